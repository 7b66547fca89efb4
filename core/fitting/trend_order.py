"""Chooses the degree of a polynomial trend."""

from __future__ import annotations

import math

import numpy as np

from ..data.samples import Samples, described_by_variogram
from ..data.thinning import at_every_scale
from ..data.trend import Drift, Trend
from ..support.checks import check_choice
from ..support.errors import DataError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..variogram.model import Variogram
from .form import Form
from .likelihood import Deviance
from .likelihood_fit import LikelihoodFit
from .one_fit import MIN_SAMPLES
from .standardised import Standardised

TRENDS: tuple[int | str, ...] = (0, 1, 2, "auto")
# A rough and a smooth field, so that neither kind passes for a trend.
_FORMS = Form("Exp"), Form("Mat", 1.5)
# A trend that leaves less than this share of the deviation fits the values exactly.
_EXACT = 1e-6


def chosen_trend(samples: Samples, degree: int | str, drift: Drift | None, feedback: Feedback) -> Trend:
    """Of that degree or, for "auto", of the one with the least BIC.

    The likelihood allows for correlation, with a variogram refitted to each degree. Least squares would find a trend
    in almost any correlated field.
    """
    check_choice("trend", degree, TRENDS)
    if not isinstance(degree, str):
        return Trend(samples.space, samples.xy, degree, drift)
    trends = [Trend(samples.space, samples.xy, 0, drift)]
    for higher in () if samples.constant else (1, 2):
        try:
            trend = Trend(samples.space, samples.xy, higher, drift)
        except DataError:
            break
        if len(samples) >= MIN_SAMPLES + 2 * trend.polynomial_terms:
            trends.append(trend)
    best = min(trends, key=lambda trend: _bic(samples, trend, feedback)) if len(trends) > 1 else trends[0]
    feedback.info(tr("The trend was chosen by likelihood: {trend}.", trend=next(iter(best.describe().values()))))
    return best


def _bic(samples: Samples, trend: Trend, feedback: Feedback) -> float:
    kept = described_by_variogram(samples)
    residuals = samples.with_values(trend.residuals(samples.values, kept))
    if residuals.values[kept].std() <= _EXACT * samples.values[kept].std():
        return -math.inf
    used = at_every_scale(residuals, kept)
    data = Standardised(residuals.take(used), trend.fitted_columns[used])

    def deviance(model: Variogram) -> Deviance:
        # Restricted likelihoods of different trends cannot be compared.
        return data.likelihood.deviance(model, restricted=False)

    fit, count = LikelihoodFit(deviance, data.spacing, feedback), data.likelihood.count
    least = min(deviance(fit(form)).minimum()[0] for form in _FORMS)
    return float(least + count * np.log(data.variance) + trend.polynomial_terms * math.log(count))
