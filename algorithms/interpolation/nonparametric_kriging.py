from __future__ import annotations

from ...core.predictors.nonparametric.predictor import NonparametricKriging
from ...core.predictors.nonparametric.weights import KERNELS, METHODS, WITH_VALUE_BANDWIDTH
from ...core.support.messages import tr
from ..base.form import Form
from ..base.predictor import Job, PredictorAlgorithm
from ..base.run import Run
from ..inputs.points import Points
from ..inputs.search import read_search
from ..report.document import Report


class NonparametricKrigingAlgorithm(PredictorAlgorithm):
    ID = "nonparametrickriging"
    GROUP = "interpolation"

    def displayName(self) -> str:
        return tr("Non-parametric kriging")

    def keywords(self) -> str:
        return tr("kernel regression, Nadaraya-Watson, prices, heteroscedastic, no variogram, interpolation")

    def explanation(self) -> str:
        return tr(
            "Averages the samples with kernel weights that can favour those in similar surroundings. Use it for "
            "prices and other data whose variability changes from zone to zone, where one variogram cannot fit.\n"
            "The variant and its bandwidths are chosen by cross-validation. The map does not pass through the "
            "samples, and has no standard error."
        )

    def define_method(self, form: Form) -> None:
        form.choice(
            "METHOD",
            tr("Variant"),
            tr("K1S weighs by distance alone, K2IM also by local Moran, and the others also by local medians."),
            [tr("Automatic"), *METHODS],
        )
        advanced = form.advanced
        names = [tr("Gaussian"), "Epanechnikov", tr("Triangular"), tr("Uniform")]
        advanced.choice(
            "KERNEL", tr("Kernel"), tr("Where a compact kernel reaches no sample, the map shows their mean."), names
        )
        advanced.distance(
            "BANDWIDTH", tr("Bandwidth"), tr("For K1M, a distance times a value. Blank: by cross-validation.")
        )
        advanced.number(
            "VALUE_BANDWIDTH", tr("Value bandwidth (field units)"), tr("For K2ME and K1A. Blank: by cross-validation.")
        )
        advanced.integer(
            "NEIGHBOURS",
            tr("Neighbours of each sample"),
            tr("How many make a local median or Moran index. Blank: 8 or 12, by cross-validation."),
        )
        form.text_result("METHOD_USED", tr("Variant used"))
        form.number_result("BANDWIDTH_USED", tr("Bandwidth used"))

    def predictor(self, run: Run, points: Points) -> NonparametricKriging:
        return NonparametricKriging(
            run.choice("METHOD", (None, *METHODS)),
            run.choice("KERNEL", KERNELS),
            search=read_search(run),
            **run.settings("BANDWIDTH", "VALUE_BANDWIDTH", "NEIGHBOURS"),
        )

    def write_outputs(self, job: Job) -> None:
        job.run.result("METHOD_USED", job.surface.rule.method)
        job.run.result("BANDWIDTH_USED", job.surface.rule.bandwidth)

    def report_method(self, report: Report, job: Job) -> None:
        if job.surface.ranking:
            report.heading(tr("Tuning by five-fold cross-validation"))
            report.table(
                [
                    tr("Variant"),
                    tr("Mean absolute error"),
                    tr("Bandwidth"),
                    tr("Value bandwidth"),
                    tr("Neighbours of each sample"),
                ],
                (
                    (
                        r.method,
                        error,
                        r.bandwidth,
                        r.value_bandwidth if r.method in WITH_VALUE_BANDWIDTH else None,
                        None if r.method == "K1S" else r.neighbours,
                    )
                    for error, r in job.surface.ranking
                ),
            )
