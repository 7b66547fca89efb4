from __future__ import annotations

from typing import Any

from ...core.data.samples import Samples
from ...core.predictors.kriging.indicator import IndicatorKriging
from ...core.support.messages import tr
from ..base.colours import ERRORS
from ..base.form import Form
from ..base.predictor import Job, PredictorAlgorithm
from ..base.run import Run
from ..inputs.points import Points
from ..inputs.variogram import add_nugget_filter, add_variogram, read_kriging
from ..outputs.contours import check_interval
from ..outputs.maps import RasterLook, read_interval
from ..report.document import Report
from ..report.variogram import add_surface_variogram


class IndicatorKrigingAlgorithm(PredictorAlgorithm):
    ID = "indicatorkriging"
    GROUP = "kriging"

    def displayName(self) -> str:
        return tr("Indicator kriging (probabilities)")

    def keywords(self) -> str:
        return tr("kriging, probability, threshold, exceedance, legal limit, risk, contamination")

    def explanation(self) -> str:
        return tr(
            "Maps the probability that the value lies above or below a threshold. Use it for legal limits, and "
            "for data with many zeros or no usual distribution.\n"
            "Each threshold, in ascending order, gives one band of the raster and one field of the targets. Each "
            "gets its own variogram, unless you give one for all, or one each separated by semicolons."
        )

    def define_method(self, form: Form) -> None:
        form.text(
            "THRESHOLDS",
            tr("Thresholds (field units)"),
            tr("Separated by semicolons, such as 200; 500. Blank: the quartiles."),
        )
        form.choice(
            "PROBABILITY",
            tr("Probability of being"),
            tr("Which side of each threshold to map."),
            [tr("At or below"), tr("Above")],
        )
        add_variogram(form)
        add_nugget_filter(form)

    def define_rasters(self, form: Form) -> None:
        form.raster_output("OUTPUT", tr("Probability"), tr("One band for each threshold, from 0 to 1."), usual=True)

    def predictor(self, run: Run, points: Points) -> IndicatorKriging:
        return IndicatorKriging(
            run.numbers("THRESHOLDS"), run.choice("PROBABILITY", (False, True)), **read_kriging(run)
        )

    def check_interval(self, run: Run, samples: Samples) -> None:
        check_interval(read_interval(run), 0, 1)

    def value_fields(self, surface: Any) -> list[str]:
        return [f"p_{number}" for number in range(1, len(surface.thresholds) + 1)]

    def looks(self, job: Job) -> dict[str, RasterLook]:
        labels = job.surface.labels
        return {"OUTPUT": RasterLook(f"{job.points.field}: {labels[0]}", labels, ERRORS, limits=(0.0, 1.0))}

    def metadata(self, job: Job) -> dict[str, str]:
        return {**super().metadata(job), "VARIOGRAM": _models(job)}

    def write_outputs(self, job: Job) -> None:
        job.run.result("VARIOGRAM_USED", _models(job))

    def report_method(self, report: Report, job: Job) -> None:
        for label, part in list(zip(job.surface.labels, job.surface.parts))[:6]:
            report.heading(tr("Variogram for {label}", label=label))
            add_surface_variogram(report, part, job.run.log)


def _models(job: Job) -> str:
    models = [str(model) for model in job.surface.variograms]
    return models[0] if len(set(models)) == 1 else "; ".join(models)
