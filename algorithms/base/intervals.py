"""What a predictor with errors adds: their rasters."""

from __future__ import annotations

from ...core.support.messages import tr
from ..outputs.maps import RasterLook
from ..parameters.form import Form
from ..parameters.maps import add_contours, add_layers
from ..support.colours import ERRORS
from .predictor import PredictorAlgorithm, PredictorInputs, SurfaceType


class IntervalAlgorithm(PredictorAlgorithm[SurfaceType]):
    def define_rasters(self, form: Form) -> None:
        add_layers(form, "value", "std_error")
        add_contours(form)

    def define_outputs(self, form: Form) -> None:
        add_layers(form, "lower", "upper")

    def looks(self, inputs: PredictorInputs[SurfaceType], surface: SurfaceType) -> dict[str, RasterLook]:
        subject, level = inputs.layer.field, 100 * surface.traits.limits.confidence
        lower = tr("{subject}: lower {level:.4g}% limit", subject=subject, level=level)
        upper = tr("{subject}: upper {level:.4g}% limit", subject=subject, level=level)
        return {
            **super().looks(inputs, surface),
            "OUTPUT_STD_ERROR": RasterLook(tr("{subject}: standard error", subject=subject), ["std_error"], ERRORS),
            "OUTPUT_LOWER": RasterLook(lower, ["lower"]),
            "OUTPUT_UPPER": RasterLook(upper, ["upper"]),
        }
