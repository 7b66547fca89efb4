"""Corrects the kriged values in a station's gaps by its residuals on other dates.

Kriging from the other stations misses a station in much the same way each time: by an offset, by a share of the date's
spread, or by a slope. What those leave also persists from one date to the next.
"""

from __future__ import annotations

import math

import numpy as np

from ..support.arrays import Array, Indices
from ..support.feedback import Feedback
from ..support.large_stack import inverted

# The pooled variance counts as this many dates beside a station's own.
_PRIOR_DATES = 8
_LAGS, _MOST_AUTOCORRELATION = 4, 0.98


def corrected(observed: Array, kriged: Array, variance: Array, feedback: Feedback) -> tuple[Array, Array]:
    """Better estimates and variances for the gaps of (stations, dates) tables that were kriged without each station."""
    error = np.sqrt(np.where(variance > 0, variance, np.nan))
    scores = (observed - kriged) / error
    known = np.isfinite(scores)
    if known.sum(axis=1).max() < 2:
        return kriged, variance
    counts, filled = known.sum(axis=1), np.where(known, scores, 0.0)
    # The mean product of a station's scores on two different dates is the variance of its offset.
    offset_variance = float(
        np.sum(filled.sum(axis=1) ** 2 - np.sum(filled**2, axis=1)) / np.sum(counts * (counts - 1.0))
    )
    total = float(np.nanmean(scores**2)) or 1.0
    offset_variance = min(max(offset_variance, 1e-3 * total), 0.999 * total)
    first, decay = _autocorrelation(scores - (filled.sum(axis=1) / np.maximum(counts, 1))[:, None])
    # So many dates are worth one independent date.
    correlated_dates = 1 + 2 * first * decay / (1 - decay)
    value, variance = kriged.copy(), variance.copy()
    for station in np.flatnonzero((counts > 0) & (np.isnan(observed) & np.isfinite(error)).any(axis=1)):
        feedback.check()
        reported, gaps = (
            np.flatnonzero(known[station]),
            np.flatnonzero(np.isnan(observed[station]) & np.isfinite(error[station])),
        )
        usual, anomaly = (
            np.median(error[station, reported]) / error[station],
            (kriged[station] - kriged[station, reported].mean()) / error[station],
        )
        terms = np.column_stack([usual, np.ones(len(usual)), anomaly / (np.nanstd(anomaly) or 1.0)])
        # Dates with almost no variance would otherwise decide the offset.
        terms[:, 0] = np.minimum(terms[:, 0], 3)
        noise = (total - offset_variance) * min(correlated_dates, len(reported))
        covariance = inverted(
            terms[reported].T @ terms[reported] / noise + np.diag(np.array([2, 2, 4]) / offset_variance)
        )
        expected = terms @ covariance @ (terms[reported].T @ scores[station, reported]) / noise
        rest = scores[station, reported] - expected[reported]
        own = (np.sum(rest**2) + _PRIOR_DATES * (total - offset_variance)) / (len(reported) + _PRIOR_DATES)
        carried, explained = _from_either_side(reported, rest, gaps, first, decay)
        value[station, gaps] += error[station, gaps] * (expected[gaps] + carried)
        variance[station, gaps] *= own * (1 - explained) + np.einsum(
            "nq,qr,nr->n", terms[gaps], covariance, terms[gaps]
        )
    return value, variance


def _autocorrelation(scores: Array) -> tuple[float, float]:
    """The a and φ of an autocorrelation a·φᵏ, pooled over the stations."""
    products = [scores[:, lag:] * scores[:, : scores.shape[1] - lag] for lag in range(min(_LAGS + 1, scores.shape[1]))]
    means = np.array([np.nanmean(each) if np.isfinite(each).any() else 0.0 for each in products])
    if len(means) <= _LAGS or means[1] <= 0:
        return 0.0, 0.0
    correlation = means[1] / means[0]
    decay = min(max(max(means[-1] / means[1], 0) ** (1 / (_LAGS - 1)), correlation), _MOST_AUTOCORRELATION)
    return min(correlation / decay, 1.0), decay


def _from_either_side(reported: Indices, rest: Array, gaps: Indices, first: float, decay: float) -> tuple[Array, Array]:
    """Simple kriging in time, from the last date before each gap and the first after: the estimate, and its R²."""
    times, values = np.r_[-math.inf, reported, math.inf], np.r_[0.0, rest, 0.0]
    after = np.searchsorted(times, gaps)
    early, late, both = (
        first * decay**lag for lag in (gaps - times[after - 1], times[after] - gaps, times[after] - times[after - 1])
    )
    weights = np.array([early - both * late, late - both * early]) / (1 - both**2)
    return weights[0] * values[after - 1] + weights[1] * values[after], weights[0] * early + weights[1] * late
