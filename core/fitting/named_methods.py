"""Fits by the method that the user named, with no priors: least squares, ML or REML. Candidates are ranked by BIC."""

from __future__ import annotations

import math
from dataclasses import replace

from ..data.samples import Samples
from ..support.arrays import Array, Flags
from ..support.errors import DataError, SettingsError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..variogram.empirical import LagClasses, Lags, empirical_variogram
from ..variogram.model import Variogram
from .candidates import USUAL_FORMS, Candidate, FormSearch
from .form import Form
from .lag_fit import LagFit, gaussian_lag_covariance
from .likelihood import Deviance, weighted_sum
from .likelihood_fit import LikelihoodFit
from .priors import sill_prior
from .settings import FitSettings
from .standardised import EXACT_AUTOMATIC, EXACT_ON_REQUEST, Standardised

_FOUR_DIRECTIONS = (0.0, 45.0, 90.0, 135.0)


def fit_by_named_method(
    residuals: Samples, trend_columns: Array, kept: Flags, settings: FitSettings, lags: Lags | None, feedback: Feedback
) -> tuple[Candidate, ...]:
    """The lags use all the samples, and the likelihood those that are `kept`."""
    if settings.method == "ml" and settings.family in ("Pow", "Lin"):
        raise SettingsError(tr("Pow and Lin have no sill, so they have no full likelihood. Set FIT to REML."))
    exact_up_to = EXACT_ON_REQUEST if settings.by_likelihood else EXACT_AUTOMATIC
    data = Standardised(residuals.take(kept), trend_columns[kept], exact_up_to)
    count = data.likelihood.count

    def criterion(model: Variogram) -> Deviance:
        deviance = data.likelihood.deviance(model, restricted=settings.method != "ml")
        return weighted_sum((1.0, deviance), sill_prior(model, count)) if settings.true_sill else deviance

    def bic(form: Form, model: Variogram) -> float:
        return criterion(model).minimum()[0] + form.parameter_count * math.log(count)

    fit = (
        LikelihoodFit(criterion, data.spacing, feedback)
        if settings.by_likelihood
        else _lag_fit(residuals, data, settings, lags, feedback)
    )
    # The exact likelihood runs on OpenBLAS's threads, and ours would only get in their way.
    search = FormSearch(fit, bic, threaded=not data.likelihood.exact)
    ranked = search.run(settings, len(residuals), USUAL_FORMS, feedback)
    if settings.by_likelihood:
        data.report_on(search.models[ranked[0]], feedback)
    best = search.scores[ranked[0]]
    return tuple(Candidate(str(f), data.in_data_units(search.models[f]), search.scores[f] - best) for f in ranked)


def _lag_fit(
    samples: Samples, data: Standardised, settings: FitSettings, lags: Lags | None, feedback: Feedback
) -> LagFit:
    classes = settings.lags
    if settings.anisotropy == "fit" and len(classes.directions) < 3:
        classes, lags = replace(classes, directions=_FOUR_DIRECTIONS), None
    lags = lags or empirical_variogram(samples, classes, feedback.muted())
    if not lags.semivariance.any():
        raise DataError(tr("The values do not differ within the cutoff, so there is nothing to fit. Raise CUTOFF."))
    covariance = None
    if settings.method == "gls":
        covariance = gaussian_lag_covariance(samples.points, LagClasses(samples, classes), lags, data.length)
    scaled = replace(lags, distance=lags.distance / data.length, semivariance=lags.semivariance / data.variance)
    return LagFit(scaled, settings.method, feedback, covariance)
