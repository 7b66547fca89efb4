"""What the kriging algorithms add to a predictor: a variogram, errors and intervals."""

from __future__ import annotations

from typing import TypeVar

from ...core.predictors.kriging.settings import Kriging
from ...core.predictors.kriging.surface import KrigingSurface
from ...core.support.messages import tr
from ..inputs.samples import SampleLayer
from ..outputs.maps import RasterLook
from ..parameters.declared import Results
from ..parameters.form import Form
from ..parameters.kriging import add_block_size, add_limits, add_nugget_filter
from ..parameters.variogram import add_variogram
from ..report.document import Report
from ..report.variogram import Units, add_surface_variogram
from ..support.colours import ERRORS
from ..support.log import Log
from .predictor import PredictorAlgorithm, PredictorInputs

KrigingSurfaceType = TypeVar("KrigingSurfaceType", bound=KrigingSurface)

# In ranges of the samples. Negative weights usually overshoot by a fraction of one, so this points to a trend.
_WILD_OVERSHOOT = 2
# A real peak seldom lies at a sample, so a map may pass their range by about this much without a warning.
_USUAL_OVERSHOOT = 0.2


class KrigingAlgorithm(PredictorAlgorithm[KrigingSurfaceType]):
    GROUP = "kriging"
    ERROR_RASTERS = ("OUTPUT_STD_ERROR", "OUTPUT_LOWER", "OUTPUT_UPPER")
    HAS_BLOCK_SIZE = True

    def define_method(self, form: Form) -> None:
        add_variogram(form)
        add_nugget_filter(form)
        if self.HAS_BLOCK_SIZE:
            add_block_size(form)
        add_limits(form)

    def define_rasters(self, form: Form) -> None:
        super().define_rasters(form)
        form.raster_output(
            "OUTPUT_STD_ERROR",
            tr("Standard error"),
            tr("The likely size of the error, in the field's units."),
            by_default=True,
        )

    def define_outputs(self, form: Form) -> None:
        form.raster_output("OUTPUT_LOWER", tr("Lower limit"), tr("The lower limit of the interval at CONFIDENCE."))
        form.raster_output("OUTPUT_UPPER", tr("Upper limit"), tr("The upper limit of the interval at CONFIDENCE."))

    def looks(self, inputs: PredictorInputs[KrigingSurfaceType], surface: KrigingSurfaceType) -> dict[str, RasterLook]:
        subject, level = inputs.layer.field, 100 * (inputs.confidence or 0)
        lower = tr("{subject}: lower {level:.4g}% limit", subject=subject, level=level)
        upper = tr("{subject}: upper {level:.4g}% limit", subject=subject, level=level)
        return {
            **super().looks(inputs, surface),
            "OUTPUT_STD_ERROR": RasterLook(tr("{subject}: standard error", subject=subject), ["std_error"], ERRORS),
            "OUTPUT_LOWER": RasterLook(lower, ["lower"]),
            "OUTPUT_UPPER": RasterLook(upper, ["upper"]),
        }

    def metadata(self, surface: KrigingSurfaceType) -> dict[str, str]:
        return {"VARIOGRAM": str(surface.variogram)}

    def results(self, surface: KrigingSurfaceType) -> Results:
        return {"VARIOGRAM_USED": str(surface.variogram)}

    def check_range(self, inputs: PredictorInputs[KrigingSurfaceType], lowest: float, highest: float, log: Log) -> None:
        low, high = inputs.layer.samples.values.min(), inputs.layer.samples.values.max()
        overshoot = max(low - lowest, highest - high) / (high - low) if high > low else 0.0
        if overshoot > _WILD_OVERSHOOT:
            log.warn(
                tr(
                    "Predictions run from {low:.4g} to {high:.4g}, far beyond the samples. Use a mask, more neighbours "
                    "or SECTORS; where the method has them, a lower TREND or another TRANSFORM.",
                    low=lowest,
                    high=highest,
                )
            )
        elif overshoot > _USUAL_OVERSHOOT:
            log.warn(
                tr(
                    "Predictions run from {lowest:.4g} to {highest:.4g}, beyond the range of the samples ({low:.4g} to "
                    "{high:.4g}). No measurement supports the extremes: check them against the standard error, and use "
                    "a mask or bounds if they cannot be real.",
                    lowest=lowest,
                    highest=highest,
                    low=low,
                    high=high,
                )
            )
        bounded_below = isinstance(inputs.method, Kriging) and inputs.method.lower_bound is not None
        if lowest < 0 <= low and not bounded_below:
            log.warn(
                tr(
                    "Some predictions are negative (down to {lowest:.3g}) although no sample is. If that is "
                    "impossible, set LOWER_BOUND to 0.",
                    lowest=lowest,
                )
            )

    def report_method(self, report: Report, layer: SampleLayer, surface: KrigingSurfaceType) -> None:
        report.heading(tr("Variogram"))
        add_surface_variogram(report, surface, Units.of(layer, surface.transformed))
