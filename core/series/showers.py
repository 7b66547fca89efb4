"""Honest intervals for a series that rests on a floor, as rain does on zero.

One sill for a date is too large where it is dry, and too small in a shower. A series has many held-out errors, so
their size and their skew can be read off directly, for each level of the prediction.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.limits import Limits
from ..data.ties import Floor
from ..predictor import Prediction
from ..support.arrays import Array, subset

# Each level has at least so many readings above the floor, of which two or three lie beyond each limit.
_READINGS_IN_A_LEVEL, _MOST_LEVELS = 100, 12
# The model's own interval counts as so many of those.
_PRIOR_READINGS = 20
_MOST_READINGS = 200_000


def unseen_shower_variance(values: Array, floor: Floor) -> float:
    """Of a reading on a date when all the others lie on the floor, from a (stations, dates) table."""
    above = np.nan_to_num(values - floor.value)
    wet, readings = np.count_nonzero(above, axis=0), np.isfinite(values).sum(axis=0)
    wet = np.where(readings > 1, wet, -1)
    trials = readings[wet == 0].sum() + np.sum(wet == 1)
    return floor.weight * float(np.sum(above[:, wet == 1] ** 2) / max(trials, 1))


class Showers:
    """From the (stations, dates) `values` and their `held_out` predictions.

    A prediction's level is its height above the floor in its own standard errors, so all dates and places compare.
    """

    def __init__(self, values: Array, held_out: Prediction, floor: Floor, limits: Limits) -> None:
        self._floor, self._limits, errors = floor, limits, np.asarray(held_out.std_error)
        known = np.flatnonzero(np.isfinite(values + held_out.value) & (errors > 0))
        chosen = known[subset(len(known), _MOST_READINGS)]
        observed, predicted, errors = (each.ravel()[chosen] for each in (values, held_out.value, errors))
        levels, wet, residuals = self._level(predicted, errors), observed > floor.value, observed - predicted
        self._trust = floor.weight * wet.sum() / (wet.sum() + _PRIOR_READINGS)
        if not self._trust:
            return
        count, tail = int(np.clip(wet.sum() // _READINGS_IN_A_LEVEL, 2, _MOST_LEVELS)), (1 - limits.confidence) / 2
        group = np.searchsorted(np.quantile(levels[wet], np.arange(1, count) / count), levels)
        self._table = np.transpose(
            [
                (
                    levels[rows].mean(),
                    np.linalg.norm(residuals[rows]) / np.linalg.norm(errors[rows]),
                    *np.quantile(residuals[rows] / errors[rows], [tail, 1 - tail]),
                )
                for rows in (group == number for number in np.unique(group))
            ]
        )

    def adjusted(self, found: Prediction, of_means: bool = False) -> Prediction:
        """The errors are those of points, so the interval of a mean is only ever widened."""
        if found.std_error is None or found.lower is None or found.upper is None or not self._trust:
            return found
        levels = self._level(found.value, found.std_error)
        size, below, above = (np.interp(levels, self._table[0], row) for row in self._table[1:])
        lower = self._limits.clip(found.value + np.minimum(below, 0) * found.std_error)
        upper = self._limits.clip(found.value + np.maximum(above, 0) * found.std_error)
        if of_means:
            lower, upper = np.minimum(lower, found.lower), np.maximum(upper, found.upper)
        return replace(
            found,
            std_error=found.std_error * (1 + self._trust * (size - 1)),
            # A limit that reaches the floor stays on it, or dry ground would lie just outside.
            lower=np.where(lower <= self._floor.value, lower, found.lower + self._trust * (lower - found.lower)),
            upper=found.upper + self._trust * (upper - found.upper),
        )

    def of_transformed_mean(self, mean: Prediction, points: Prediction, weights: Array, remaining: Array) -> Prediction:
        """A back-transform spreads drizzle over dry ground, which does not average out as `remaining` variance says.

        So towards the floor the points' errors do not cancel, and away from it by the root of that factor.
        """
        if mean.lower is None or mean.upper is None:
            return mean
        lower = np.minimum(mean.lower, weights @ np.asarray(points.lower))
        above = (weights @ np.asarray(points.upper) - mean.value) * np.minimum(remaining, 1) ** 0.25
        return replace(
            mean,
            lower=mean.lower + self._trust * (lower - mean.lower),
            upper=np.maximum(mean.upper, mean.value + above),
        )

    def _level(self, predicted: Array, std_errors: Array) -> Array:
        return np.sqrt(np.maximum(predicted - self._floor.value, 0) / np.maximum(std_errors, 1e-150))
