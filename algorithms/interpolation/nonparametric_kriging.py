from __future__ import annotations

from ...core.predictors.nonparametric.predictor import NonparametricKriging, NonparametricSurface
from ...core.predictors.nonparametric.weights import KERNELS, METHODS
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..base.predictor import PredictorAlgorithm
from ..inputs.points import Points
from ..inputs.samples import SampleLayer
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.form import Form
from ..parameters.search import search_from
from ..report.document import Report
from ..report.tuning import add_tuning


class NonparametricKrigingAlgorithm(PredictorAlgorithm[NonparametricSurface]):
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

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> NonparametricKriging:
        return NonparametricKriging(
            method=arguments.choice("METHOD", (None, *METHODS)),
            kernel=arguments.choice("KERNEL", KERNELS),
            bandwidth=arguments.optional_number("BANDWIDTH"),
            value_bandwidth=arguments.optional_number("VALUE_BANDWIDTH"),
            neighbours=arguments.optional_integer("NEIGHBOURS"),
            search=search_from(arguments),
        )

    def results(self, surface: NonparametricSurface) -> Results:
        return {"METHOD_USED": surface.rule.method, "BANDWIDTH_USED": surface.rule.bandwidth}

    def report_method(self, report: Report, layer: SampleLayer, surface: NonparametricSurface) -> None:
        add_tuning(report, surface)
