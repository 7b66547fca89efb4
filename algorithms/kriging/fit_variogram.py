from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...core.data.samples import Samples
from ...core.data.transforms import TRANSFORMS, make_transform
from ...core.data.trend import Trend
from ...core.fitting.fit import VariogramFit, check_count, fit_validated, method_name
from ...core.fitting.settings import ANISOTROPY_RULES, FIT_METHODS, FitSettings
from ...core.support.messages import tr
from ...core.variogram.diagnostics import Cloud
from ...core.variogram.empirical import Lags, empirical_variogram
from ...core.variogram.settings import ESTIMATORS, MAX_DIRECTIONS, LagSettings
from ..base.algorithm import Algorithm
from ..base.form import TABLE, Form
from ..base.run import Run
from ..inputs.drift import add_drift, read_rasters
from ..inputs.samples import add_samples, describe_samples, read_samples
from ..inputs.variogram import add_estimator, add_family, add_transform, add_trend, estimator_names, read_family
from ..outputs.vectors import column_table
from ..report import variogram as sections
from ..report.document import Report

_LAG_FIELDS = ("direction", "distance", "pairs", "semivariance", "covariance", "correlation")


class FitVariogram(Algorithm):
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
        add_estimator(
            form, tr("Matheron's is the classical one. The others resist outliers; Genton's Qn is a good choice.")
        )
        add_family(form)
        form.distance("CUTOFF", tr("Longest lag"), tr("Blank: a third of the diagonal of the samples' extent."))
        form.distance("LAG_WIDTH", tr("Lag width"), tr("Blank: a fifteenth of the longest lag."))
        advanced = form.advanced
        advanced.integer("MIN_PAIRS", tr("Fewest pairs in a lag"), tr("Lags with fewer are left out. Blank: keep all."))
        advanced.text(
            "DIRECTIONS",
            tr("Directions (degrees from north)"),
            tr(
                "Angles such as 0, 45, 90, 135; or one number from 1 to 12, for that many evenly spaced. Blank: all "
                "together."
            ),
        )
        advanced.integer(
            "STRUCTURES", tr("Nested structures"), tr("1 to 3, besides the nugget. Blank: as many as earn their place.")
        )
        advanced.choice(
            "FIT",
            tr("Fitting method"),
            tr("Automatic is REML, which uses the samples themselves. The least-squares methods follow the lags."),
            [
                tr("Automatic"),
                tr("Ordinary least squares"),
                tr("Weights N/h²"),
                tr("Cressie's weights"),
                tr("Generalised least squares"),
                tr("Maximum likelihood"),
                "REML",
            ],
        )
        advanced.choice(
            "ANISOTROPY",
            tr("Anisotropy"),
            tr(
                "Automatic keeps it only where it predicts better; a least-squares fit then needs three or more "
                "directions."
            ),
            [tr("Automatic"), tr("None"), tr("Fit")],
        )
        add_trend(advanced)
        add_drift(advanced)
        add_transform(advanced)
        form.vector_output(
            "OUTPUT_LAGS", tr("Lags"), tr("A table with one row per direction and lag class."), TABLE, usual=True
        )
        form.report_output(tr("The lags, the model, the candidates compared and diagnostic plots, as one HTML page."))
        form.text_result("VARIOGRAM", tr("Variogram"))
        form.number_result("NUGGET", tr("Nugget"))
        form.number_result("SILL", tr("Total sill"))
        form.number_result("RANGE", tr("Practical range"))

    def execute(self, run: Run) -> None:
        settings = _read_settings(run)
        points, samples = read_samples(run)
        facts = describe_samples(points, samples)
        transform = make_transform(run.choice("TRANSFORM", TRANSFORMS), samples.values, run.number("LAMBDA"), run.log)
        if transform:
            run.log.info(tr("The variogram is that of the transformed values: {transform}.", transform=transform))
            samples, settings = (
                samples.with_values(transform.forward(samples.values)),
                replace(settings, true_sill=True),
            )
        trend = Trend(samples.space, samples.xy, run.choice("TREND", (0, 1, 2)), read_rasters(run, "DRIFT", points.crs))
        check_count(samples, trend, run.log)
        detrend = trend.residuals if settings.lags.estimator == "matheron" else trend.resistant_residuals
        residuals = samples.with_values(detrend(samples.values))
        lags = empirical_variogram(residuals, settings.lags, run.log.part(0.05, 0.3))
        run.log.facts({tr("Longest lag"): f"{lags.cutoff:g}", tr("Lag width"): f"{lags.width:g}"})
        fit = fit_validated(samples, trend, settings, lags, run.log.part(0.3, 0.9))
        run.result("VARIOGRAM", str(fit.model))
        run.result("NUGGET", fit.model.nugget)
        run.result("SILL", fit.model.sill)
        run.result("RANGE", fit.model.practical_range)
        if run.outputs.wanted("OUTPUT_LAGS"):
            run.outputs.write("OUTPUT_LAGS", column_table({name: getattr(lags, name) for name in _LAG_FIELDS}))
            run.outputs.present("OUTPUT_LAGS", tr("{subject}: variogram lags", subject=points.field))
        if run.outputs.wanted("OUTPUT_REPORT"):
            _write_report(run, points.field, {**facts, **trend.describe()}, residuals, settings.lags, lags, fit)


def _read_settings(run: Run) -> FitSettings:
    directions = run.numbers("DIRECTIONS")
    if len(directions) == 1 and directions[0] in range(1, MAX_DIRECTIONS + 1):
        count = int(directions[0])
        directions = [180 * step / count for step in range(count)] if count > 1 else []
    lags = LagSettings(
        run.choice("ESTIMATOR", ESTIMATORS),
        width=run.number("LAG_WIDTH"),
        directions=tuple(directions),
        **run.settings("CUTOFF", "MIN_PAIRS"),
    )
    method, anisotropy = run.choice("FIT", FIT_METHODS), run.choice("ANISOTROPY", ANISOTROPY_RULES)
    return FitSettings(read_family(run), run.integer("STRUCTURES"), method, anisotropy, lags)


def _write_report(
    run: Run,
    subject: str,
    given: dict[str, str],
    samples: Samples,
    settings: LagSettings,
    lags: Lags,
    fit: VariogramFit,
) -> None:
    model, report = fit.model, Report(run, subject, lead=str(fit.model))
    estimator = run.choice("ESTIMATOR", estimator_names())
    facts: dict[str, Any] = {
        tr("Variogram estimator"): estimator,
        tr("Fitted by"): method_name(fit.method),
        tr("Nugget"): model.nugget,
    }
    facts[tr("Total sill")] = model.sill if model.bounded else tr("none: the model is unbounded")
    if model.bounded:
        facts[tr("Range parameter")] = ", ".join(f"{term.range:g}" for term in model.structures)
        facts[tr("Practical range")] = model.practical_range
    report.heading(tr("Model"))
    report.facts({**given, **facts})
    sections.add_model_figure(report, lags, model)
    sections.add_candidates(report, fit.candidates)
    report.heading(tr("Diagnostics"))
    if settings.estimator != "matheron":
        classical = empirical_variogram(samples, replace(settings, estimator="matheron"), run.log.muted())
        sections.add_estimator_figure(report, lags, classical, estimator)
    sections.add_diagnostics(report, Cloud(samples, lags.cutoff, run.log), lags.width)
    report.heading(tr("Lags"))
    sections.add_lag_table(report, lags)
    report.save()
