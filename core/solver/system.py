"""What the global and the local kriging system have in common."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices, Selection
from .covariance import Covariance

# Trend columns have a deviation of 1, so weights that miss a constraint by less than this miss it only by rounding.
UNMET_CONSTRAINT = 1e-6


class Targets(NamedTuple):
    """n targets, each the weighted mean over m points (one, for point kriging)."""

    points: Array  # (n, m, d)
    weights: Array  # (m,), summing to 1
    trend: Array  # (n, q) trend columns, averaged over the points

    def take(self, chosen: Indices) -> Targets:
        return Targets(self.points[chosen], self.weights, self.trend[chosen])

    @property
    def centres(self) -> Array:
        return self.points[:, 0] if len(self.weights) == 1 else np.einsum("nmd,m->nd", self.points, self.weights)


class Estimate(NamedTuple):
    """The solution of Σλ − Fm = c, Fᵀλ = f for each target."""

    value: Array  # (n, v): λᵀz for each column of values
    variance: Array  # (n,): from a system, only the part mᵀf − λᵀc that it adds to the target's own variance
    lagrange: Array  # (n,): the multiplier m of the target's own constant, where the trend has no other terms

    @classmethod
    def empty(cls, count: int, columns: int) -> Estimate:
        return cls(np.full((count, columns), np.nan), *np.full((2, count), np.nan))

    def put(self, where: Selection, part: Estimate) -> None:
        for whole, piece in zip(self, part):
            whole[where] = piece


def target_covariance(covariance: Covariance, points: Array, weights: Array, samples: Array) -> Array:
    """(..., n, k) covariances between (..., n, m, d) targets and (..., k, d) samples."""
    if len(weights) == 1:
        return covariance.between(points[..., 0, :], samples)
    *lead, count, parts, dimensions = points.shape
    each = covariance.between(points.reshape(*lead, count * parts, dimensions), samples)
    return np.einsum("...mk,m->...k", each.reshape(*lead, count, parts, -1), weights)
