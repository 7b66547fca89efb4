"""What a predictor with errors adds: their rasters."""

from __future__ import annotations

from ...core.support.messages import tr
from ..outputs.layers import map_layers
from ..outputs.maps import RasterLook
from ..parameters.form import Form
from ..parameters.maps import add_contours, add_layers
from ..support.colours import ERRORS, VALUES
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
        looks = super().looks(inputs, surface)
        for name, title in {
            "std_error": tr("{subject}: standard error", subject=subject),
            "lower": lower,
            "upper": upper,
        }.items():
            layer, colours = map_layers()[name], ERRORS if name == "std_error" else VALUES
            looks[layer.output] = RasterLook(
                title, [name], colours, units=inputs.layer.units, quantity=name, legend=layer.label
            )
        return looks
