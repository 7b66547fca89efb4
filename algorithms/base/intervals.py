"""What a predictor with errors adds: their rasters, and a warning of predictions far beyond the samples."""

from __future__ import annotations

from ...core.support.messages import tr
from ..outputs.maps import RasterLook
from ..parameters.form import Form
from ..support.colours import ERRORS
from ..support.log import Log
from .predictor import PredictorAlgorithm, PredictorInputs, SurfaceType

# In ranges of the samples. Negative weights usually overshoot by a fraction of one, so this points to a trend.
_WILD_OVERSHOOT = 2
# A real peak seldom lies at a sample, so a map may pass their range by about this much without a warning.
_USUAL_OVERSHOOT = 0.2


class IntervalAlgorithm(PredictorAlgorithm[SurfaceType]):
    ERROR_RASTERS: tuple[str, ...] = ("OUTPUT_STD_ERROR", "OUTPUT_LOWER", "OUTPUT_UPPER")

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

    def looks(self, inputs: PredictorInputs[SurfaceType], surface: SurfaceType) -> dict[str, RasterLook]:
        subject, level = inputs.layer.field, 100 * (inputs.confidence or 0)
        lower = tr("{subject}: lower {level:.4g}% limit", subject=subject, level=level)
        upper = tr("{subject}: upper {level:.4g}% limit", subject=subject, level=level)
        return {
            **super().looks(inputs, surface),
            "OUTPUT_STD_ERROR": RasterLook(tr("{subject}: standard error", subject=subject), ["std_error"], ERRORS),
            "OUTPUT_LOWER": RasterLook(lower, ["lower"]),
            "OUTPUT_UPPER": RasterLook(upper, ["upper"]),
        }

    def check_range(self, inputs: PredictorInputs[SurfaceType], lowest: float, highest: float, log: Log) -> None:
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
        bounded_below = getattr(inputs.method, "lower_bound", None) is not None
        if lowest < 0 <= low and not bounded_below:
            log.warn(
                tr(
                    "Some predictions are negative (down to {lowest:.3g}) although no sample is. If that is "
                    "impossible, set LOWER_BOUND to 0.",
                    lowest=lowest,
                )
            )
