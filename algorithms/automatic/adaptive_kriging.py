from __future__ import annotations

from ...core.predictors.adaptive.predictor import OUTLIER_RULES, AdaptiveKriging
from ...core.predictors.adaptive.surface import AdaptiveSurface
from ...core.support.feedback import Feedback
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..base.intervals import IntervalAlgorithm
from ..base.predictor import Predicted, PredictorInputs
from ..inputs.points import Points
from ..inputs.samples import SampleLayer
from ..outputs.maps import RasterLook
from ..parameters.arguments import Arguments
from ..parameters.drift import add_drift, drift_from
from ..parameters.form import POINTS, Form
from ..parameters.grid import add_clip, add_grid
from ..parameters.kriging import add_limits, limits_from
from ..parameters.maps import add_layers, add_threshold, threshold_from
from ..parameters.samples import samples_from
from ..parameters.search import add_search, search_from
from ..parameters.variogram import add_anisotropy, anisotropy_from
from ..report.adaptive import add_calibration, add_importance, add_models, add_roughness
from ..report.document import Report
from ..report.edits import add_edits
from ..report.methods import fitted_by_likelihood
from ..support.colours import ERRORS
from ..support.crs import distance_unit


class AdaptiveKrigingAlgorithm(IntervalAlgorithm[AdaptiveSurface]):
    ID = "adaptivekriging"
    GROUP = "automatic"

    def displayName(self) -> str:
        return tr("Adaptive kriging")

    def keywords(self) -> str:
        return tr(
            "kriging, automatic, interpolation, empirical Bayesian kriging, EBK, model averaging, covariates, "
            "random forest, probability, contours"
        )

    def explanation(self) -> str:
        return tr(
            "Makes the best map that it can from a layer and a field, with honest intervals. Use it first, unless you "
            "must quote a single variogram.\n"
            "It averages several kriging models of the values, their root and their logarithm, by how well each "
            "predicts held-out samples. Intervals are wider where the field is rough, and keep to the sign that all "
            "the samples have. Every measurement is kept: one far from its neighbours is named, and changes the map "
            "only around it. Covariates are used if they help, and their effect need not be a straight line."
        )

    def define_method(self, form: Form) -> None:
        add_drift(form)
        add_threshold(form)
        form.advanced.choice(
            "OUTLIERS",
            tr("Outliers"),
            tr(
                "Automatic keeps every sample, and names those far from their neighbours. Keep all does not check. "
                "Screen leaves those suspects out, real hot spots included."
            ),
            [tr("Automatic"), tr("Keep all"), tr("Screen")],
        )
        add_anisotropy(form.advanced)
        add_limits(form, assumed=True)

    def define_area(self, form: Form) -> None:
        add_grid(form)
        add_clip(form, by_default=True)
        add_search(form)

    def define_outputs(self, form: Form) -> None:
        super().define_outputs(form)
        add_layers(form, "probability")
        help_text = tr("Every sample with its observed and edited value, its outlier score and its status.")
        form.vector_output("OUTPUT_OUTLIERS", tr("Outliers"), help_text, POINTS)

    def read_samples(self, arguments: Arguments, log: Log) -> SampleLayer:
        """A sample with a blank covariate is kept."""
        return samples_from(arguments, log, needs_extras=False)

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> AdaptiveKriging:
        threshold = threshold_from(arguments, points.values)
        return AdaptiveKriging(
            **limits_from(arguments),
            search=search_from(arguments),
            drift=drift_from(arguments, points, feedback),
            outliers=arguments.choice("OUTLIERS", OUTLIER_RULES),
            threshold=threshold,
            anisotropy=anisotropy_from(arguments),
        )

    def looks(self, inputs: PredictorInputs[AdaptiveSurface], surface: AdaptiveSurface) -> dict[str, RasterLook]:
        label = f"P(> {getattr(inputs.method, 'threshold', None) or 0:g})"
        probability = RasterLook(
            f"{inputs.layer.field}: {label}", [label], ERRORS, limits=(0.0, 1.0), quantity="probability"
        )
        return {**super().looks(inputs, surface), "OUTPUT_PROBABILITY": probability}

    def report_facts(self, surface: AdaptiveSurface) -> dict[str, str]:
        return dict(list(surface.describe().items())[len(surface.models) :])

    def method_details(self, inputs: PredictorInputs[AdaptiveSurface], surface: AdaptiveSurface) -> list[str]:
        used = any(model.uses_covariates for model in surface.models)
        names = ", ".join(getattr(getattr(inputs.method, "drift", None), "names", ()))
        covariates = tr("The covariates were {names}.", names=names) if used else ""
        return [fitted_by_likelihood(), covariates, *super().method_details(inputs, surface)]

    def report_method(self, report: Report, layer: SampleLayer, surface: AdaptiveSurface) -> None:
        add_models(report, surface.models, distance_unit(layer.points.crs))
        add_importance(report, surface.importance(report.log.muted()))
        add_roughness(report, surface, layer.points.crs)
        if (surface.edits.status != "kept").any():
            add_edits(report, surface.edits, layer.points)

    def report_validation(
        self, report: Report, inputs: PredictorInputs[AdaptiveSurface], outcome: Predicted[AdaptiveSurface]
    ) -> None:
        super().report_validation(report, inputs, outcome)
        add_calibration(report, outcome.surface)
