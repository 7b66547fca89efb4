from __future__ import annotations

from dataclasses import replace
from typing import cast

from ...core.evaluation.validation import Validation
from ...core.predictors.kriging.cokriging import (
    JOINT_TRANSFORMS,
    Cokriging,
    CokrigingSurface,
    gain_on_the_map,
    kriging_alone,
    survey_sites,
)
from ...core.support.feedback import Feedback
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..base.evaluation import validate
from ..base.kriging import KrigingAlgorithm
from ..base.predictor import Method, Predicted, PredictorInputs
from ..inputs.points import Points
from ..inputs.samples import SampleLayer
from ..parameters.arguments import Arguments
from ..parameters.form import Form
from ..parameters.grid import add_clip, add_grid
from ..parameters.kriging import (
    add_block_size,
    add_limits,
    add_nugget_filter,
    add_statistic,
    kriging_options_from,
    limits_from,
)
from ..parameters.search import add_search
from ..parameters.secondaries import add_secondaries, secondaries_from
from ..parameters.variogram import add_variogram
from ..report.cokriging import add_coregionalisation
from ..report.document import Report
from ..support.option_labels import transform_labels


class CokrigingAlgorithm(KrigingAlgorithm[CokrigingSurface]):
    ID = "cokriging"

    def displayName(self) -> str:
        return tr("Cokriging")

    def keywords(self) -> str:
        return tr("co-kriging, multivariate, secondary variable, cross-variogram, coregionalisation, undersampled")

    def explanation(self) -> str:
        return tr(
            "Kriges a variable with the help of others that it follows. Use it for a costly measurement at few sites "
            "and a cheap one at many, in the same layer or another.\n"
            "The direct and cross-variograms are fitted together, and are valid by construction. A secondary that is "
            "constant, a copy or unrelated is left out. For skewed values choose the logarithm. If a secondary is a "
            "raster, use it as a drift in adaptive or universal kriging instead."
        )

    def define_method(self, form: Form) -> None:
        add_secondaries(form)
        labels = [transform_labels()[name] for name in JOINT_TRANSFORMS]
        form.choice("TRANSFORM", tr("Transform"), tr("Of every variable. The map is in the field's own units."), labels)
        add_statistic(form)
        add_variogram(
            form.advanced,
            tr(
                "Each sill is a matrix with the primary first, as in [0.05 0.04; 0.04 0.05] Nug + [0.5 0.52; 0.52 "
                "0.59] Sph(900)."
            ),
        )
        add_nugget_filter(form)
        add_block_size(form)
        add_limits(form)

    def define_area(self, form: Form) -> None:
        add_grid(form)
        add_clip(form, by_default=True)
        add_search(form)

    def sites(self, method: Method[CokrigingSurface], points: Points) -> Points:
        return replace(points, xy=survey_sites(points.xy, cast(Cokriging, method).secondaries))

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> Cokriging:
        return Cokriging(
            secondaries_from(arguments, points, feedback),
            **kriging_options_from(arguments),
            **limits_from(arguments),
            transform=arguments.choice("TRANSFORM", JOINT_TRANSFORMS),
            median=arguments.choice("STATISTIC", (False, True)),
            block_size=arguments.optional_number("BLOCK_SIZE"),
        )

    def remarks(
        self, inputs: PredictorInputs[CokrigingSurface], outcome: Predicted[CokrigingSurface], log: Log
    ) -> list[str]:
        surface = outcome.surface
        if not surface.secondaries:
            return [tr("No secondary variable takes part, so this is kriging alone.")]
        gain = gain_on_the_map(surface, outcome.mapped, log.muted())
        if gain < 0.02:
            return [
                tr(
                    "The secondaries hardly lower that error. They help where they were measured and the primary was "
                    "not."
                )
            ]
        return [tr("The secondaries lower that error by {gain:.0%}.", gain=gain)]

    def log_validation(self, log: Log, surface: CokrigingSurface, validation: Validation) -> None:
        super().log_validation(log, surface, validation)
        if surface.secondaries:
            alone = validate(kriging_alone(surface, log), len(validation.rows) == len(surface.samples), log.muted())
            log.info(
                tr(
                    "Where the secondaries are measured, the error is {joint:.3g} with them and {alone:.3g} by kriging "
                    "alone. Validation leaves out the primary value only, so it does not hold between those sites.",
                    joint=validation.rmse,
                    alone=alone.rmse,
                )
            )

    def notation(self, surface: CokrigingSurface) -> str:
        return surface.coregionalisation

    def report_method(self, report: Report, layer: SampleLayer, surface: CokrigingSurface) -> None:
        add_coregionalisation(report, layer, surface)
