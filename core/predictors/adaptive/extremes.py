"""Keeps the effect of an outlier local.

Kriged with the rest, one extreme value turns the variogram into noise: the map goes flat, and loses the hot spot too.
So the members krige each value only up to the outlier limit, and the excess is spread over the ground that is nearest
to its sample, by inverse distance that falls to zero at the edge of the neighbourhood (Franke and Nielson, 1980, but
unsquared, which gives a peak rather than a plateau). How far a hot spot really reaches is unknown,
so the share of the excess at a place is uncertain too.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...data.samples import Samples
from ...geometry.space import build_tree
from ...search.finder import Finder
from ...search.settings import Search
from ...support.arrays import Array, Indices
from ...support.feedback import Feedback
from ...support.scipy_modules import special

# The samples that share a place's weight. The excess fades out between one and two distances of the fourth nearest.
_NEIGHBOURS, _REACH_NEIGHBOUR = 8, 4


class Excess(NamedTuple):
    """At n places, for the high and the low outliers near them: (2, n) sizes, and the expected shares of those."""

    size: Array
    share: Array

    @property
    def mean(self) -> Array:
        return np.asarray(np.sum(self.size * self.share, axis=0))

    def quantile(self, deviations: Array | float) -> Array:
        """The share is the normal probability of a variable with unit variance, so it lies between 0 and 1."""
        near = self.share.any(axis=0)
        total = np.zeros(np.broadcast(deviations, near).shape)
        deviates = np.array([[1], [-1]]) * np.broadcast_to(deviations, total.shape)[..., None, near]
        shares = special.ndtr(math.sqrt(2) * special.ndtri(self.share[:, near]) + deviates)
        total[..., near] = np.sum(self.size[:, near] * shares, axis=-2)
        return total


class Extremes:
    """The `excess` of each sample, which is 0 for nearly all."""

    def __init__(self, samples: Samples, excess: Array) -> None:
        rows = np.flatnonzero(excess)
        self.excess, self._reach = excess, np.ones(len(samples))
        self._reach[rows] = samples.tree.query(samples.points[rows], k=[_REACH_NEIGHBOUR + 1])[0][:, 0]
        self._tree, self._farthest = build_tree(samples.points[rows]), 2 * float(self._reach[rows].max())
        self._finder = Finder(samples, Search(min(_NEIGHBOURS + 1, len(samples) - 1)), by_station=True)

    def at(self, points: Array, feedback: Feedback, skip: Indices | None = None) -> Excess:
        """`skip` names, for each point, a sample that may not count."""
        (total, share), near = (
            np.zeros((2, 2, len(points))),
            self._tree.query(points, distance_upper_bound=self._farthest)[0],
        )
        rows = np.flatnonzero(np.isfinite(near))
        for found in (
            self._finder.batches(points[rows], feedback, None if skip is None else skip[rows]) if len(rows) else ()
        ):
            apart, excess = np.sqrt(found.squared), self.excess.take(found.index, mode="clip")
            radius = np.max(apart, axis=1, where=np.isfinite(apart), initial=0.0, keepdims=True)
            weights = np.maximum(radius / np.maximum(apart, 1e-9 * radius) - 1, 1e-9 * np.isfinite(apart))
            fading = np.clip(2 - apart / self._reach.take(found.index, mode="clip"), 0, 1)
            weights *= fading**2 * (3 - 2 * fading) / weights.sum(axis=1, keepdims=True)
            for side, members in enumerate((excess > 0, excess < 0)):
                share[side, rows[found.targets]] = np.sum(weights * members, axis=1)
                total[side, rows[found.targets]] = np.sum(weights * members * excess, axis=1)
        return Excess(total / np.where(share > 0, share, 1.0), np.minimum(share, 1.0))
