"""Corrects the shape of the predictive distributions by the samples' own histogram.

An area above a threshold depends on that shape, which no root or logarithm gets quite right. Pooled over the samples,
the held-out distributions should give the samples' histogram, however those are placed. A rising curve makes them.
"""

from __future__ import annotations

import numpy as np

from ..data.limits import Limits
from ..support.arrays import Array

_LEVELS = np.linspace(0.1, 0.9, 9)
# Beyond the outer levels the curve is straight. Its slope is drawn towards 1 as if by this many samples.
_PRIOR_SAMPLES = 2.0


class HistogramCurve:
    """From the (k, n) held-out `quantiles` with their (k,) `shares`, to the `observed` values with their `weights`."""

    def __init__(self, quantiles: Array, shares: Array, observed: Array, weights: Array, limits: Limits) -> None:
        pooled, masses, self._limits = quantiles.ravel(), np.outer(shares, weights).ravel(), limits
        levels, targets = _levels_of(observed, weights)
        knots, slopes = _weighted_quantiles(pooled, masses, levels), []
        for side, end in ((-1, 0), (1, -1)):
            expected = masses @ np.maximum(side * (pooled - knots[end]), 0)
            seen, prior = weights @ np.maximum(side * (observed - targets[end]), 0), _PRIOR_SAMPLES / _LEVELS[0]
            slopes.append((seen / expected * len(observed) + prior) / (len(observed) + prior) if expected > 0 else 1.0)
        far = 1e3 * (np.ptp(pooled) or 1.0)
        self._knots = np.r_[knots[0] - far, knots, knots[-1] + far]
        self._targets = np.r_[targets[0] - slopes[0] * far, targets, targets[-1] + slopes[1] * far]
        # The mean is the map's, and its error is kriging's, so the curve leaves it alone. Values on a bound stay there.
        room = np.minimum(self._targets - limits.low, limits.high - self._targets).clip(0, np.ptp(observed))
        if (reach := masses @ np.interp(pooled, self._knots, room)) > 0:
            self._targets += room * np.clip(masses @ (pooled - self(pooled)) / reach, -0.9, 0.9)

    def __call__(self, values: Array) -> Array:
        return self._limits.clip(np.interp(values, self._knots, self._targets))


def _levels_of(observed: Array, weights: Array) -> tuple[Array, Array]:
    """The deciles with their values, and the inner edge of any tie at either end, such as that of dry gauges."""
    pairs = list(zip(_LEVELS, _weighted_quantiles(observed, weights, _LEVELS)))
    for end, start in ((observed.min(), 0), (observed.max(), 1)):
        if np.count_nonzero(tied := observed == end) > 2:
            pairs.append((abs(start - weights[tied].sum()), end))
    levels, values = np.sort(pairs, axis=0).T
    return levels, values


def _weighted_quantiles(values: Array, weights: Array, levels: Array) -> Array:
    order = np.argsort(values, kind="stable")
    return np.interp(levels, np.cumsum(weights[order]) - weights[order] / 2, values[order])


def histogram_curves(
    quantiles: Array, shares: Array, observed: Array, limits: Limits, count: int, rng: np.random.Generator
) -> list[HistogramCurve]:
    """The curve of the samples, and then `count` that other samples might have given (Rubin's bootstrap, 1981)."""
    weights = [np.full(len(observed), 1 / len(observed)), *rng.dirichlet(np.ones(len(observed)), count)]
    return [HistogramCurve(quantiles, shares, observed, each, limits) for each in weights]
