"""From samples to a fitted model, by way of screening where the estimator is robust."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.samples import Samples
from ..data.trend import Drift, Trend
from ..search.settings import SMALL_DATA, USUAL_NEIGHBOURS, Search
from ..solver.hot_spots import warn_of_hot_spots
from ..solver.screening import screen
from ..support.arrays import Flags, subset
from ..support.errors import DataError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..variogram.empirical import Lags, empirical_variogram
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram, rescaled, rounded
from ..variogram.settings import LagSettings
from .automatic import AutomaticFit
from .candidates import Candidate
from .form import Form
from .lag_fit import LagFit
from .named_methods import fit_by_named_method
from .pooled_lags import check_against_lags
from .selection import VALIDATED_MODELS, select_model
from .settings import FitSettings
from .symmetrising import LogScale, symmetrising_scale
from .verdict import Verdict, judge

# A nugget, a sill and a range cannot be told apart on fewer.
MIN_SAMPLES = 10
# Below this the fit is known to be loose, and a warning says so.
_FEW_SAMPLES = 30
# Gaussian errors pass 4 standard errors once in 16,000 samples, so clean data of usual size lose none.
USUAL_REJECTION = 4.0
# In sample spacings. Screening uses only near neighbours, so the pilot model need not reach farther.
_PILOT_REACH = 30
# Enough to settle the one number of a symmetrising scale, at a cost that does not grow with the data.
_SCALE_SAMPLES = 2000
_GREATEST_INDICATOR_VARIANCE = 0.25  # p(1 − p), at p = ½
_NO_VARIATION = Variogram((Term(0.0, NUGGET),))


@dataclass(frozen=True)
class VariogramFit:
    """The outcome of `fit_variogram`.

    Attributes
    ----------
    model : Variogram
        The chosen model.
    method : str
        How it was fitted, as `FitSettings` names the methods. The automatic fit counts as "reml".
    candidates : tuple of Candidate
        Every model that was compared, best first. Empty where the values do not vary.
    """

    model: Variogram
    method: str
    candidates: tuple[Candidate, ...]


def ranked_models(fit: VariogramFit) -> list[Variogram]:
    return [candidate.model for candidate in fit.candidates] or [fit.model]


def fit_variogram(
    samples: Samples,
    settings: FitSettings | None = None,
    feedback: Feedback = SILENT,
    *,
    trend: int = 0,
    drift: Drift | None = None,
) -> VariogramFit:
    """Fit a variogram model to samples.

    Parameters
    ----------
    samples : Samples
        Ten or more, and one more for each term of a trend.
    settings : FitSettings or None
        What to fit and how. None gives the automatic fit.
    feedback : Feedback
        Told what was chosen and how far the work is, and asked whether to cancel.
    trend : int
        The degree, 0 to 2, of a polynomial mean. The variogram is that of what the mean leaves.
    drift : callable or None
        Further terms of the mean, as in `UniversalKriging`.

    Returns
    -------
    VariogramFit
        The model, and the candidates that it was chosen from.

    Examples
    --------
    >>> grid = Grid.covering((0, 0, 1000, 1000), 60)
    >>> truth = Simulation("1 Sph(300)", realisations=1, conditional=False)
    >>> values = truth.realise(Samples([(0, 0), (1, 1)], [-1, 1]), grid).ravel()
    >>> fit = fit_variogram(Samples(grid.centres(), values), FitSettings("Sph", anisotropy="none"))
    >>> 200 < fit.model.practical_range < 400
    True
    """
    return fit_validated(
        samples, Trend(samples.space, samples.xy, trend, drift), settings or FitSettings(), None, feedback
    )


def fit_validated(
    samples: Samples, trend: Trend, settings: FitSettings, lags: Lags | None, feedback: Feedback
) -> VariogramFit:
    """As `fit_variogram`. `lags`, if they are at hand, are those of the residuals under these settings."""
    kept = samples
    if settings.lags.estimator == "matheron":
        fit = fit_model(samples, trend, settings, feedback.part(0.0, 0.8), lags)
    else:
        fit, verdict = fit_screened(samples, trend, settings, Search(), USUAL_REJECTION, feedback.part(0.0, 0.8))
        announce_verdict(samples, verdict, feedback)
        kept = samples.with_values(trend.residuals(samples.values, verdict.kept)).take(verdict.kept)
        trend = Trend(kept.space, kept.xy)
    if settings.method == "auto":
        # Any size will do for the search: giving one only saves choosing it.
        choice = select_model(kept, trend, ranked_models(fit), Search(USUAL_NEIGHBOURS), None, feedback.part(0.8, 1.0))
        fit = replace(fit, model=choice.variogram)
    check_against_lags(kept, trend, fit.model, feedback, settings.lags.cutoff)
    return fit


def fit_indicators(
    samples: Samples, indicators: Sequence[Samples], settings: FitSettings, feedback: Feedback
) -> Iterator[VariogramFit]:
    """A few exceedances cannot show a geometry, so every indicator takes that of the variable's normal scores."""
    constant = Trend(samples.space, samples.xy)
    check_count(samples, constant, feedback)
    if samples.constant:
        yield from (VariogramFit(_NO_VARIATION, "reml", ()) for _ in indicators)
        return
    geometry = AutomaticFit(
        samples, constant.fitted_columns, replace(settings, true_sill=True), feedback, for_indicators=True
    )
    for indicator in indicators:
        fitted = geometry.candidates(indicator, 1 if len(samples) <= SMALL_DATA else VALIDATED_MODELS)
        candidates = tuple(each._replace(model=_capped(each.model, _GREATEST_INDICATOR_VARIANCE)) for each in fitted)
        yield _announced(VariogramFit(candidates[0].model, "reml", candidates), settings, feedback)


def _capped(model: Variogram, sill: float) -> Variogram:
    """Scaling a model changes no prediction. The margin keeps rounding from passing the cap again."""
    return rounded(rescaled(model, variance=0.99999 * sill / model.sill)) if sill < model.sill < math.inf else model


def fit_model(
    samples: Samples, trend: Trend, settings: FitSettings, feedback: Feedback, lags: Lags | None = None
) -> VariogramFit:
    """The variogram of what a trend leaves."""
    if settings.lags.estimator != "matheron":
        return fit_screened(samples, trend, settings, Search(), USUAL_REJECTION, feedback)[0]
    check_count(samples, trend, feedback)
    return _announced(
        _fit(samples, trend, np.ones(len(samples), dtype=bool), settings, feedback, lags), settings, feedback
    )


def fit_screened(
    samples: Samples, trend: Trend, settings: FitSettings, search: Search, limit: float, feedback: Feedback
) -> tuple[VariogramFit, Verdict]:
    """A likelihood is not robust, so it sees only the samples that pass a screening. The fit is of the raw values."""
    check_count(samples, trend, feedback)
    scale = screening_scale(_resistant_residuals(samples, trend), settings.lags.estimator, feedback)
    fit, fitted_to, verdict = screen_by_fit(samples, trend, scale, settings, search, limit, feedback.part(0.0, 0.7))
    if scale or not settings.by_likelihood or (verdict.kept != fitted_to).any():
        fit = _fit(samples, trend, verdict.kept, settings, feedback.part(0.7, 1.0))
    if not verdict.kept.all():
        feedback.info(tr("The likelihood leaves out {count:,} outlying samples.", count=(~verdict.kept).sum()))
    return _announced(fit, settings, feedback), verdict


def screening_scale(samples: Samples, estimator: str, feedback: Feedback) -> LogScale | None:
    """Only samples that pass a screening of the raw values have a say, so errors cannot choose a scale that hides them.

    That trims a long tail and understates the bend. Choosing again after a screening on the new scale would let each
    error that it readmits bend it further.
    """
    if len(samples) < MIN_SAMPLES:
        return None
    samples, quiet = samples.take(subset(len(samples), _SCALE_SAMPLES)), feedback.muted()
    screening = screen(
        samples, pilot_model(samples, estimator, quiet), Search(USUAL_NEIGHBOURS), USUAL_REJECTION, quiet
    )
    return symmetrising_scale(samples.take(screening.kept))


def screen_by_fit(
    samples: Samples,
    trend: Trend,
    scale: LogScale | None,
    settings: FitSettings,
    search: Search,
    limit: float,
    feedback: Feedback,
) -> tuple[VariogramFit, Flags, Verdict]:
    """A fit on the `scale`, the samples that it saw, and its verdict on them all.

    The first screening uses a rough model of the robust lags. The second starts afresh with the model
    fitted to the survivors, so that it can both readmit samples and catch subtler outliers.
    """
    residuals = _resistant_residuals(samples, trend)
    by_likelihood = settings if settings.by_likelihood else FitSettings(settings.family, anisotropy=settings.anisotropy)
    fitting = feedback.part(0.35, 0.8)
    if scale:
        samples = residuals = samples.with_values(scale.forward(residuals.values))
        # What the settings say of a model is in the raw units, and a fit in others would confuse the log.
        by_likelihood, fitting = FitSettings(settings.family, anisotropy=settings.anisotropy), fitting.muted()
    pilot = pilot_model(residuals, settings.lags.estimator, feedback.part(0.0, 0.15))
    first = screen(residuals, pilot, search, limit, feedback.part(0.15, 0.35)).kept
    fit = _fit(samples, trend, first, by_likelihood, fitting)
    if not fit.model.sill:
        return fit, first, judge(residuals, pilot, scale, search, limit, feedback.part(0.8, 1.0))
    if trend.varies:
        residuals = samples.with_values(trend.residuals(samples.values, first))
    return fit, first, judge(residuals, fit.model, scale, search, limit, feedback.part(0.8, 1.0))


def announce_verdict(samples: Samples, verdict: Verdict, feedback: Feedback) -> None:
    if verdict.scale:
        feedback.info(
            tr(
                "The values are skewed, so outliers are judged on the scale {scale}, where a long tail is not taken "
                "for errors. The variogram is still that of the values themselves.",
                scale=str(verdict.scale),
            )
        )
    warn_of_hot_spots(samples, verdict.hot_spots, feedback)


def _resistant_residuals(samples: Samples, trend: Trend) -> Samples:
    return samples.with_values(trend.resistant_residuals(samples.values)) if trend.varies else samples


def pilot_model(samples: Samples, estimator: str, feedback: Feedback) -> Variogram:
    """A rough exponential model of the robust lags, good enough to find gross outliers with."""
    if samples.constant:
        return _NO_VARIATION
    cutoff = min(samples.diagonal / (3 if len(samples) > _FEW_SAMPLES else 1), _PILOT_REACH * samples.spacing)
    lags = empirical_variogram(samples, LagSettings(estimator, cutoff), feedback)
    top = float(np.median(lags.semivariance))
    if len(lags) < 3 or top == 0:
        return Variogram((Term(top or float(samples.values.var()), NUGGET),))
    scaled = replace(lags, distance=lags.distance / cutoff, semivariance=lags.semivariance / top)
    return rounded(rescaled(LagFit(scaled, "cressie", feedback)(Form("Exp")), cutoff, top))


def _fit(
    samples: Samples, trend: Trend, kept: Flags, settings: FitSettings, feedback: Feedback, lags: Lags | None = None
) -> VariogramFit:
    method = "reml" if settings.method == "auto" else settings.method
    residuals = samples.with_values(trend.residuals(samples.values - np.median(samples.values), kept))
    if samples.take(kept).constant or residuals.values[kept].std() <= 1e-10 * samples.values[kept].std():
        return VariogramFit(_NO_VARIATION, method, ())
    if settings.method == "auto":
        usable = residuals.take(kept)
        candidates = AutomaticFit(usable, trend.fitted_columns[kept], settings, feedback).candidates(usable)
    else:
        candidates = fit_by_named_method(residuals, trend.fitted_columns, kept, settings, lags, feedback)
    return VariogramFit(candidates[0].model, method, candidates)


def _announced(fit: VariogramFit, settings: FitSettings, feedback: Feedback) -> VariogramFit:
    if fit.candidates:
        feedback.info(
            tr(
                "Fitted {model} by {method}. Candidates compared: {count}.",
                model=fit.model,
                method=method_name(settings.method),
                count=len(fit.candidates),
            )
        )
    return fit


def method_name(method: str) -> str:
    return {
        "auto": tr("REML with priors, held to the lags"),
        "ols": tr("ordinary least squares"),
        "wls": tr("least squares with weights N/h²"),
        "cressie": tr("least squares with Cressie's weights"),
        "gls": tr("generalised least squares"),
        "ml": tr("maximum likelihood"),
        "reml": tr("restricted maximum likelihood (REML)"),
    }[method]


def check_count(samples: Samples, trend: Trend, feedback: Feedback) -> None:
    count = len(samples)
    if samples.constant:
        return
    needed = MIN_SAMPLES + trend.fitted_columns.shape[1] - 1
    if count < needed:
        raise DataError(
            tr(
                "Fitting a variogram needs at least {needed} points, and there are {count}. Krige with a known "
                "model in VARIOGRAM, or use inverse distance weighting (IDW), which needs none.",
                needed=needed,
                count=count,
            )
        )
    if count < _FEW_SAMPLES:
        feedback.warn(tr("With only {count} samples the fitted variogram and its errors are uncertain.", count=count))
