from __future__ import annotations

from typing import cast

from ...core.data.samples import Samples
from ...core.evaluation.probability import probability_scores
from ...core.evaluation.validation import Validation
from ...core.predictors.kriging.indicator import (
    INDICATOR_METHODS,
    IndicatorKriging,
    IndicatorSurface,
    indicator_method_names,
)
from ...core.support.feedback import Feedback
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..base.predictor import Method, Predicted, PredictorAlgorithm, PredictorInputs
from ..inputs.points import Points
from ..inputs.samples import SampleLayer
from ..outputs.maps import RasterLook
from ..parameters.arguments import Arguments
from ..parameters.form import Form
from ..parameters.kriging import add_nugget_filter, kriging_options_from
from ..parameters.maps import add_contours
from ..parameters.variogram import add_variogram
from ..report.document import Report
from ..report.probability import add_probability_section, log_probability_scores
from ..report.variogram import Units, add_surface_variogram
from ..support.colours import ERRORS
from ..support.crs import distance_unit

_REPORTED_VARIOGRAMS = 6  # a figure for each of up to 50 thresholds would swamp the report


class IndicatorKrigingAlgorithm(PredictorAlgorithm[IndicatorSurface]):
    ID = "indicatorkriging"
    GROUP = "kriging"

    def displayName(self) -> str:
        return tr("Indicator kriging (probabilities)")

    def keywords(self) -> str:
        return tr(
            "simple indicator kriging, probability kriging, disjunctive kriging, threshold, exceedance, legal limit, "
            "risk, contamination"
        )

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
        form.choice(
            "METHOD",
            tr("Method"),
            tr(
                "Simple returns to the samples' share far from them. Probability kriging also uses how far each sample "
                "is from the threshold. Disjunctive needs one variogram for all thresholds, that of the normal scores."
            ),
            indicator_method_names().values(),
            optional=True,
        )
        add_variogram(form)
        add_nugget_filter(form)

    def define_rasters(self, form: Form) -> None:
        form.raster_output(
            "OUTPUT", tr("Probability"), tr("One band for each threshold, from 0 to 1."), by_default=True
        )
        add_contours(form)

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> IndicatorKriging:
        above = arguments.choice("PROBABILITY", (False, True))
        return IndicatorKriging(
            arguments.numbers("THRESHOLDS"),
            above,
            method=arguments.choice("METHOD", INDICATOR_METHODS),
            **kriging_options_from(arguments),
        )

    def least_span(self, samples: Samples) -> tuple[float, float]:
        return 0.0, 1.0

    def band_count(self, method: Method[IndicatorSurface], layer: SampleLayer) -> int:
        # Without thresholds it takes the quartiles.
        return len(cast(IndicatorKriging, method).thresholds) or 3

    def value_fields(self, surface: IndicatorSurface) -> list[str]:
        return [f"p_{number}" for number in range(1, len(surface.thresholds) + 1)]

    def looks(self, inputs: PredictorInputs[IndicatorSurface], surface: IndicatorSurface) -> dict[str, RasterLook]:
        title = f"{inputs.layer.field}: {surface.labels[0]}"
        return {
            "OUTPUT": RasterLook(
                title, surface.labels, ERRORS, limits=(0.0, 1.0), quantity="probability", legend=tr("Probability")
            )
        }

    def notation(self, surface: IndicatorSurface) -> str:
        """As VARIOGRAM takes them: one for all, or one each."""
        models = surface.notations
        return models[0] if len(set(models)) == 1 else "; ".join(models)

    def variant(self, surface: IndicatorSurface) -> str:
        return surface.method if surface.method == "disjunctive" else ""

    def method_details(self, inputs: PredictorInputs[IndicatorSurface], surface: IndicatorSurface) -> list[str]:
        mapped = tr("The maps show {probabilities}.", probabilities=", ".join(surface.labels))
        return [mapped, *super().method_details(inputs, surface)]

    def report_method(self, report: Report, layer: SampleLayer, surface: IndicatorSurface) -> None:
        labels = [tr("the normal scores")] if surface.method == "disjunctive" else surface.labels[:_REPORTED_VARIOGRAMS]
        for label, part in zip(labels, surface.parts):
            report.heading(tr("Variogram for {label}", label=label))
            add_surface_variogram(report, part, Units(distance_unit(layer.points.crs), ""))

    def log_validation(self, log: Log, surface: IndicatorSurface, validation: Validation) -> None:
        super().log_validation(log, surface, validation)
        log_probability_scores(log, probability_scores(validation), surface.labels)

    def report_validation(
        self, report: Report, inputs: PredictorInputs[IndicatorSurface], outcome: Predicted[IndicatorSurface]
    ) -> None:
        add_probability_section(report, probability_scores(outcome.validation), outcome.surface.labels)


def is_disjunctive(arguments: Arguments) -> bool:
    """Of any algorithm's arguments."""
    return "THRESHOLDS" in arguments.names and arguments.choice("METHOD", INDICATOR_METHODS) == "disjunctive"
