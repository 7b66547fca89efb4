from __future__ import annotations

from ...core.predictors.kriging.robust import RobustKriging, RobustSurface
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.variogram.settings import ESTIMATORS
from ..base.kriging import KrigingAlgorithm
from ..inputs.points import Points
from ..inputs.samples import SampleLayer
from ..parameters.arguments import Arguments
from ..parameters.form import POINTS, Form
from ..parameters.kriging import kriging_options_from, limits_from
from ..parameters.variogram import add_estimator
from ..report.document import Report
from ..report.edits import add_edits


class RobustKrigingAlgorithm(KrigingAlgorithm[RobustSurface]):
    ID = "robustkriging"

    def displayName(self) -> str:
        return tr("Robust kriging")

    def keywords(self) -> str:
        return tr("kriging, robust, outliers, errors, winsorise, interpolation, quality control")

    def explanation(self) -> str:
        return tr(
            "Kriging that resists typing errors and faulty readings. Use it on data that have not been checked.\n"
            "Samples far from what their neighbours predict are rejected, milder ones are pulled in, and the "
            "rest is ordinary kriging. Skewed values are judged on a logarithmic scale. Three or more adjacent samples "
            "that agree are usually kept as a hot spot. A smaller one looks like an error and is removed, so look at "
            "the outliers layer: it shows every edit."
        )

    def define_method(self, form: Form) -> None:
        super().define_method(form)
        advanced = form.advanced
        add_estimator(
            advanced,
            tr("The robust variogram that gives the standard errors for winsorising."),
            default=ESTIMATORS.index("qn"),
        )
        advanced.number(
            "REJECT",
            tr("Reject beyond (standard errors)"),
            tr("Samples further from the median of their neighbours are left out. 0 switches this off."),
            4.0,
        )
        advanced.number(
            "WINSOR",
            tr("Winsorise at (standard errors)"),
            tr("Other samples are held this close to the weighted median of their neighbours."),
            2.5,
        )

    def define_outputs(self, form: Form) -> None:
        help_text = tr("Every sample with its observed and edited value, its outlier score and its status.")
        form.vector_output("OUTPUT_OUTLIERS", tr("Outliers"), help_text, POINTS, by_default=True)
        super().define_outputs(form)

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> RobustKriging:
        return RobustKriging(
            **kriging_options_from(arguments),
            **limits_from(arguments),
            block_size=arguments.optional_number("BLOCK_SIZE"),
            estimator=arguments.choice("ESTIMATOR", ESTIMATORS),
            reject=arguments.number("REJECT"),
            winsor=arguments.number("WINSOR"),
        )

    def report_method(self, report: Report, layer: SampleLayer, surface: RobustSurface) -> None:
        add_edits(report, surface.edits, layer.points)
        super().report_method(report, layer, surface)
