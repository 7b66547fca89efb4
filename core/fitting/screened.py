"""Fitting that resists outliers: a likelihood sees only the samples whose outlier score is within a limit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.outliers import USUAL_LIMIT, score_outliers
from ..data.samples import Samples
from ..data.trend import Trend
from ..support.arrays import Flags
from ..support.feedback import Feedback
from ..support.messages import tr
from ..variogram.empirical import empirical_variogram
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram, rescaled, rounded
from ..variogram.settings import LagSettings
from .form import Form
from .lag_fit import LagFit
from .one_fit import FEW_SAMPLES, NO_VARIATION, VariogramFit, announced, check_count, fit_kept
from .settings import FitSettings

# In sample spacings. Winsorising uses only near neighbours, so its model need not reach farther.
_PILOT_REACH = 30


def fit_screened(
    samples: Samples,
    trend: Trend,
    settings: FitSettings,
    feedback: Feedback,
    kept: Flags | None = None,
    most: int | None = None,
) -> tuple[VariogramFit, Flags]:
    """The fit, and the samples that it saw: by default those within the usual limit."""
    check_count(samples, trend, feedback)
    if kept is None:
        residuals = samples.with_values(trend.resistant_residuals(samples.values))
        kept = np.abs(score_outliers(residuals, feedback).score) <= USUAL_LIMIT
    if not kept.all():
        feedback.info(tr("The likelihood leaves out {count:,} outlying samples.", count=(~kept).sum()))
    return announced(fit_kept(samples, trend, kept, settings, feedback, most=most), settings, feedback), kept


def pilot_model(samples: Samples, estimator: str, feedback: Feedback) -> Variogram:
    """A rough exponential model of the robust lags, good enough to winsorise with."""
    if samples.constant:
        return NO_VARIATION
    cutoff = min(samples.diagonal / (3 if len(samples) > FEW_SAMPLES else 1), _PILOT_REACH * samples.spacing)
    lags = empirical_variogram(samples, LagSettings(estimator, cutoff), feedback)
    top = float(np.median(lags.semivariance))
    if len(lags) < 3 or top == 0:
        return Variogram((Term(top or float(samples.values.var()), NUGGET),))
    scaled = replace(lags, distance=lags.distance / cutoff, semivariance=lags.semivariance / top)
    return rounded(rescaled(LagFit(scaled, "cressie", feedback)(Form("Exp")), cutoff, top))
