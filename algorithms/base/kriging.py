"""What the kriging algorithms add to a predictor: a variogram, errors and intervals."""

from __future__ import annotations

from ...core.support.messages import tr
from ..inputs.variogram import add_limits, add_nugget_filter, add_variogram
from ..outputs.maps import RasterLook
from ..report.document import Report
from ..report.variogram import add_surface_variogram
from .colours import ERRORS
from .form import Form
from .predictor import Job, PredictorAlgorithm


class KrigingAlgorithm(PredictorAlgorithm):
    GROUP = "kriging"
    BLOCKS = True

    def define_method(self, form: Form) -> None:
        add_variogram(form)
        add_nugget_filter(form)
        if self.BLOCKS:
            help_text = tr("Predicts the mean over a square of this side around each cell or point. Blank: points.")
            form.advanced.distance("BLOCK_SIZE", tr("Block size"), help_text)
        add_limits(form)

    def define_rasters(self, form: Form) -> None:
        super().define_rasters(form)
        form.raster_output(
            "OUTPUT_STD_ERROR", tr("Standard error"), tr("The likely size of the error, in the field's units."), True
        )

    def define_outputs(self, form: Form) -> None:
        form.raster_output("OUTPUT_LOWER", tr("Lower limit"), tr("The lower limit of the interval at CONFIDENCE."))
        form.raster_output("OUTPUT_UPPER", tr("Upper limit"), tr("The upper limit of the interval at CONFIDENCE."))

    def looks(self, job: Job) -> dict[str, RasterLook]:
        subject, level = job.points.field, 100 * (job.run.number("CONFIDENCE") or 0)
        return {
            **super().looks(job),
            "OUTPUT_STD_ERROR": RasterLook(tr("{subject}: standard error", subject=subject), ["std_error"], ERRORS),
            "OUTPUT_LOWER": RasterLook(
                tr("{subject}: lower {level:.4g}% limit", subject=subject, level=level), ["lower"]
            ),
            "OUTPUT_UPPER": RasterLook(
                tr("{subject}: upper {level:.4g}% limit", subject=subject, level=level), ["upper"]
            ),
        }

    def metadata(self, job: Job) -> dict[str, str]:
        return {**super().metadata(job), "VARIOGRAM": str(job.surface.variogram)}

    def write_outputs(self, job: Job) -> None:
        job.run.result("VARIOGRAM_USED", str(job.surface.variogram))
        low, high = job.samples.values.min(), job.samples.values.max()
        if high > low and max(low - job.lowest, job.highest - high) > 2 * (high - low):
            job.run.log.warn(
                tr(
                    "Predictions run from {low:.4g} to {high:.4g}, far beyond the samples. A trend is probably being "
                    "extrapolated: use a mask, more neighbours, SECTORS or a lower TREND.",
                    low=job.lowest,
                    high=job.highest,
                )
            )
        if job.lowest < 0 <= job.samples.values.min() and not job.run.given("LOWER_BOUND"):
            job.run.log.warn(
                tr(
                    "Some predictions are negative (down to {lowest:.3g}) although no sample is. If that is "
                    "impossible, set LOWER_BOUND to 0.",
                    lowest=job.lowest,
                )
            )

    def report_method(self, report: Report, job: Job) -> None:
        report.heading(tr("Variogram"))
        add_surface_variogram(report, job.surface, job.run.log)
