"""Fitting that resists outliers: a likelihood sees only the samples that pass a screening."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.samples import Samples
from ..data.trend import Trend
from ..search.settings import USUAL_NEIGHBOURS, Search
from ..solver.hot_spots import warn_of_hot_spots
from ..solver.screening import screen
from ..support.arrays import Flags, subset
from ..support.feedback import Feedback
from ..support.messages import tr
from ..variogram.empirical import empirical_variogram
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram, rescaled, rounded
from ..variogram.settings import LagSettings
from .form import Form
from .lag_fit import LagFit
from .one_fit import (
    FEW_SAMPLES,
    MIN_SAMPLES,
    NO_VARIATION,
    VariogramFit,
    announced,
    check_count,
    fit_kept,
)
from .screened_samples import ScreenedSamples, judge
from .settings import FitSettings
from .symmetrising import LogScale, symmetrising_scale

# Gaussian errors pass 4 standard errors once in 16,000 samples, so clean data of usual size lose none.
USUAL_REJECTION = 4.0
# In sample spacings. Screening uses only near neighbours, so the pilot model need not reach farther.
_PILOT_REACH = 30
# Enough to settle the one number of a symmetrising scale, at a cost that does not grow with the data.
_SCALE_SAMPLES = 2000


def fit_screened(
    samples: Samples, trend: Trend, settings: FitSettings, search: Search, limit: float, feedback: Feedback
) -> tuple[VariogramFit, ScreenedSamples]:
    """A likelihood is not robust, so it sees only the samples that pass a screening. The fit is of the raw values."""
    check_count(samples, trend, feedback)
    scale = screening_scale(_resistant_residuals(samples, trend), settings.lags.estimator, feedback)
    fit, fitted_to, screened = screen_by_fit(samples, trend, scale, settings, search, limit, feedback.part(0.0, 0.7))
    if scale or not settings.by_likelihood or (screened.kept != fitted_to).any():
        fit = fit_kept(samples, trend, screened.kept, settings, feedback.part(0.7, 1.0))
    if not screened.kept.all():
        feedback.info(tr("The likelihood leaves out {count:,} outlying samples.", count=(~screened.kept).sum()))
    return announced(fit, settings, feedback), screened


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
) -> tuple[VariogramFit, Flags, ScreenedSamples]:
    """A fit on the `scale`, the samples that it saw, and its screened on them all.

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
    fit = fit_kept(samples, trend, first, by_likelihood, fitting)
    if not fit.model.sill:
        return fit, first, judge(residuals, pilot, scale, search, limit, feedback.part(0.8, 1.0))
    if trend.varies:
        residuals = samples.with_values(trend.residuals(samples.values, first))
    return fit, first, judge(residuals, fit.model, scale, search, limit, feedback.part(0.8, 1.0))


def announce_screening(samples: Samples, screened: ScreenedSamples, feedback: Feedback) -> None:
    if screened.scale:
        feedback.info(
            tr(
                "The values are skewed, so outliers are judged on the scale {scale}, where a long tail is not taken "
                "for errors. The variogram is still that of the values themselves.",
                scale=str(screened.scale),
            )
        )
    warn_of_hot_spots(samples, screened.hot_spots, feedback)


def _resistant_residuals(samples: Samples, trend: Trend) -> Samples:
    return samples.with_values(trend.resistant_residuals(samples.values)) if trend.varies else samples


def pilot_model(samples: Samples, estimator: str, feedback: Feedback) -> Variogram:
    """A rough exponential model of the robust lags, good enough to find gross outliers with."""
    if samples.constant:
        return NO_VARIATION
    cutoff = min(samples.diagonal / (3 if len(samples) > FEW_SAMPLES else 1), _PILOT_REACH * samples.spacing)
    lags = empirical_variogram(samples, LagSettings(estimator, cutoff), feedback)
    top = float(np.median(lags.semivariance))
    if len(lags) < 3 or top == 0:
        return Variogram((Term(top or float(samples.values.var()), NUGGET),))
    scaled = replace(lags, distance=lags.distance / cutoff, semivariance=lags.semivariance / top)
    return rounded(rescaled(LagFit(scaled, "cressie", feedback)(Form("Exp")), cutoff, top))
