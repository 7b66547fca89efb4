from __future__ import annotations

from dataclasses import dataclass, replace

from ...core.data.samples import Samples
from ...core.data.transforms import TRANSFORMS
from ...core.data.trend import Drift, Trend
from ...core.evaluation.assessment import Verdict, assess
from ...core.evaluation.mapped import Mapped
from ...core.fitting.fit import drawing_trend, fit_validated
from ...core.fitting.one_fit import VariogramFit, check_count
from ...core.fitting.scores import completed_with_transform, transformed_samples
from ...core.fitting.settings import FitSettings
from ...core.fitting.trend_order import chosen_trend
from ...core.predictors.kriging.universal import UniversalKriging
from ...core.search.settings import SMALL_DATA, USUAL_NEIGHBOURS, Search
from ...core.support.findings import Log
from ...core.support.messages import format_number, tr
from ...core.variogram.axes import axes_of, lags_along_axes
from ...core.variogram.diagnostics import Cloud
from ...core.variogram.empirical import Lags, empirical_variogram
from ...core.variogram.model import Variogram
from ..base.algorithm import Algorithm
from ..base.evaluation import validate
from ..inputs.samples import SampleLayer
from ..outputs.destinations import Destinations
from ..outputs.loading import Appearance
from ..outputs.vectors import column_table
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.drift import add_drift, drift_from
from ..parameters.fitting import add_fit_settings, fit_settings_from
from ..parameters.form import TABLE, Form
from ..parameters.samples import add_samples, samples_from
from ..parameters.validation import add_verdict
from ..parameters.variogram import add_transform, add_trend, trend_degree_from
from ..report.document import Report
from ..report.variogram import Units, add_lag_table, add_model_figure
from ..report.variogram_fit import (
    add_candidates,
    add_diagnostics,
    add_directions_figure,
    add_estimator_figure,
    add_model_facts,
    describe_model,
)
from ..support.crs import distance_unit
from ..support.option_labels import estimator_labels

_LAG_FIELDS = ("direction", "distance", "pairs", "semivariance", "covariance", "correlation")


@dataclass(frozen=True)
class VariogramInputs:
    settings: FitSettings
    layer: SampleLayer
    transform: str
    box_cox_power: float | None
    trend_degree: int | str
    drift: Drift | None


@dataclass(frozen=True)
class FittedVariogram:
    trend: Trend
    residuals: Samples
    lags: Lags
    fit: VariogramFit
    verdict: Verdict


class FitVariogram(Algorithm[VariogramInputs, FittedVariogram]):
    ID = "fitvariogram"
    GROUP = "kriging"

    def displayName(self) -> str:
        return tr("Fit variogram")

    def keywords(self) -> str:
        return tr("variogram, semivariogram, covariogram, correlogram, anisotropy, nugget, sill, range, geostatistics")

    def explanation(self) -> str:
        return tr(
            "Measures how values grow apart with distance, and fits a model to that. Use it to study or control "
            "the variogram before kriging, which otherwise fits one by itself.\n"
            "The model comes out as one line of text, such as 0.05 Nug + 0.59 Sph(900), which every kriging "
            "algorithm takes as its variogram."
        )

    def define(self, form: Form) -> None:
        add_samples(form)
        add_fit_settings(form)
        add_trend(form.advanced)
        add_drift(form.advanced)
        add_transform(form.advanced)
        form.vector_output(
            "OUTPUT_LAGS", tr("Lags"), tr("A table with one row per direction and lag class."), TABLE, by_default=True
        )
        form.report_output(tr("The lags, the model, the candidates compared and diagnostic plots, as one HTML page."))
        form.text_result("VARIOGRAM", tr("Variogram"))
        form.number_result("NUGGET", tr("Nugget"))
        form.number_result("SILL", tr("Total sill"))
        form.number_result("RANGE", tr("Practical range"))
        add_verdict(form)

    def read(self, arguments: Arguments, log: Log) -> VariogramInputs:
        settings, layer = fit_settings_from(arguments), samples_from(arguments, log)
        return VariogramInputs(
            settings=settings,
            layer=layer,
            transform=arguments.choice("TRANSFORM", TRANSFORMS),
            box_cox_power=arguments.optional_number("LAMBDA"),
            trend_degree=trend_degree_from(arguments),
            drift=drift_from(arguments, layer.points, log),
        )

    def compute(self, inputs: VariogramInputs, log: Log) -> FittedVariogram:
        samples, settings = inputs.layer.samples, inputs.settings
        around = drawing_trend(samples, inputs.trend_degree, inputs.drift)
        samples, transform = completed_with_transform(
            samples, inputs.transform, inputs.box_cox_power, log.part(0.05, 0.05), around
        )
        if transform:
            log.info(tr("The variogram is that of the transformed values: {transform}.", transform=transform))
            samples = transformed_samples(samples, transform, log)
        trend = chosen_trend(samples, inputs.trend_degree, inputs.drift, log)
        check_count(samples, trend, log)
        # An outlier would tilt a least-squares trend, and so undo a robust estimator.
        detrend = trend.residuals if settings.lags.estimator == "matheron" else trend.resistant_residuals
        residuals = samples.with_values(detrend(samples.values))
        lags = empirical_variogram(residuals, settings.lags, log.part(0.05, 0.3))
        log.facts({tr("Longest lag"): format_number(lags.cutoff, 6), tr("Lag width"): format_number(lags.width, 6)})
        fit = fit_validated(samples, trend, settings, lags, log.part(0.3, 0.9))
        verdict = _verdict(inputs, samples, fit.model, trend, log)
        log.facts({tr("Verdict"): verdict.text})
        return FittedVariogram(trend, residuals, lags, fit, verdict)

    def write(self, inputs: VariogramInputs, outcome: FittedVariogram, destinations: Destinations, log: Log) -> Results:
        subject, model = inputs.layer.field, outcome.fit.model
        if destinations.wanted("OUTPUT_LAGS"):
            table = column_table({name: getattr(outcome.lags, name) for name in _LAG_FIELDS})
            destinations.write("OUTPUT_LAGS", table, Appearance(tr("{subject}: variogram lags", subject=subject)))
        if destinations.wanted("OUTPUT_REPORT"):
            with self.report(destinations, subject, log, outcome.verdict.text) as report:
                _fill_report(report, inputs, outcome)
        numbers = {"NUGGET": model.nugget, "SILL": model.sill, "RANGE": model.practical_range}
        return {
            "VARIOGRAM": str(model),
            **numbers,
            "VERDICT": outcome.verdict.text,
            "VERDICT_LEVEL": outcome.verdict.level,
        }


def _verdict(inputs: VariogramInputs, samples: Samples, model: Variogram, trend: Trend, log: Log) -> Verdict:
    """The model in words, and how kriging fares with it. The `samples` are already transformed."""
    layer, transformed = inputs.layer, inputs.transform != "none"
    search = Search(len(samples) if len(samples) <= SMALL_DATA else USUAL_NEIGHBOURS + trend.fitted_columns.shape[1])
    kriging = UniversalKriging(model, search, trend=trend.degree, drift=inputs.drift)
    surface = kriging.fit(samples, log.muted())
    field = tr("transformed {field}", field=layer.field) if transformed else layer.field
    subject, validation = (
        layer.subject._replace(field=field, units="" if transformed else layer.units, bounds=layer.samples.bounds),
        validate(surface, False, log.muted()),
    )
    verdict = assess(surface, kriging.fit, validation, Mapped.among(samples), subject, log)
    return verdict._replace(text=f"{describe_model(model, distance_unit(layer.points.crs))} {verdict.text}")


def _fill_report(report: Report, inputs: VariogramInputs, fitted: FittedVariogram) -> None:
    settings, lags = inputs.settings.lags, fitted.lags
    estimator = estimator_labels()[settings.estimator]
    facts = {**inputs.layer.describe(), **fitted.trend.describe(), tr("Variogram estimator"): estimator}
    model, units = fitted.fit.model, Units.of(inputs.layer, inputs.transform != "none")
    add_model_facts(report, model, inputs.settings.method, facts)
    if axes_of(model):
        add_model_figure(report, lags_along_axes(fitted.residuals, model, settings, report.log.muted()), model, units)
    if settings.directions:
        add_directions_figure(report, lags, model, units)
    elif not axes_of(model):
        add_model_figure(report, lags, model, units)
    add_candidates(report, fitted.fit.candidates)
    report.heading(tr("Diagnostics"))
    if settings.estimator != "matheron":
        classical = empirical_variogram(fitted.residuals, replace(settings, estimator="matheron"), report.log.muted())
        add_estimator_figure(report, lags, classical, estimator, units)
    add_diagnostics(report, Cloud(fitted.residuals, lags.cutoff, report.log), lags.width, units)
    report.heading(tr("Lags"))
    add_lag_table(report, lags, units)
