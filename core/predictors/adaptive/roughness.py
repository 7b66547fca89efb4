"""How much larger or smaller the errors are around a place than a stationary model says."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data.samples import Samples
from ...geometry.space import squared_distances
from ...search.finder import Finder
from ...search.settings import Search
from ...support.arrays import Array, Indices, batches, subset
from ...support.feedback import Feedback
from ...support.large_stack import solution

# The kernel spans this many samples, an effective sample size of about 27. Fewer give too noisy a variance.
_NEIGHBOURS = 48
# z-scores are capped at this, so that one outlier cannot inflate the errors all around it.
_LARGEST_Z = 4.0
# Once the nearest sample is this share of the way to the farthest, they all lie on one side, and their weight halves.
_HALF_WEIGHT_RATIO = 0.55
# The variance is a power of the local mean square. Its prior is worth about 20 samples.
_USUAL_POWER, _PRIOR_WEIGHT = 0.8, 10.0
_FREEDOM = 10  # of the Student's t that the power is fitted under
_MOST_FITTED, _POINTS_AT_ONCE = 5000, 8192


class LocalVariance(NamedTuple):
    """What the leave-one-out errors around each of n places show of its variance."""

    factors: Array  # (n, columns): the local variance over the overall one, tending to 1 far from the samples
    gap: Array  # (n,): the distance to the nearest sample


class Roughness:
    """From columns of leave-one-out z-scores. The kernel ends at zero, so the result is continuous."""

    def __init__(self, samples: Samples, scores: Array, feedback: Feedback) -> None:
        self._samples, self.columns = samples, scores.shape[1]
        squares = np.nan_to_num(scores, nan=1.0) ** 2
        squares = _with_mean_of_one(np.minimum(_with_mean_of_one(squares), _LARGEST_Z**2))
        # Absolute scores rather than squares, which one large score would dominate.
        self._sizes = np.ascontiguousarray(_with_mean_of_one(np.sqrt(squares)).T)
        self._finder = Finder(samples, Search(min(_NEIGHBOURS + 1, len(samples) - 1)), by_station=True)
        chosen = subset(len(samples), _MOST_FITTED)
        levels = self._levels(samples.points[chosen], chosen, feedback)[0]
        self._law = np.array([_fit_power_law(*columns) for columns in zip(levels.T, squares[chosen].T)]).T

    def at(self, points: Array, feedback: Feedback, skip: Indices | None = None) -> LocalVariance:
        """`skip` names, for each point, a sample whose score may not count."""
        return self._local_variance(*self._levels(points, skip, feedback))

    def from_pools(self, rows: Indices, pools: Indices) -> LocalVariance:
        """At some samples, if each had only its own pool of others, nearest first."""
        points, index = self._samples.points, pools[:, : _NEIGHBOURS + 1]
        return self._local_variance(*self._smooth(index, squared_distances(points[rows, None], points[index])[:, 0]))

    def _local_variance(self, levels: Array, weight: Array, gap: Array) -> LocalVariance:
        return LocalVariance(1 + weight[:, None] * np.expm1(self._law[0] + self._law[1] * levels), gap)

    def _levels(self, points: Array, skip: Indices | None, feedback: Feedback) -> tuple[Array, Array, Array]:
        levels, (weight, gap) = np.empty((len(points), self.columns)), np.empty((2, len(points)))
        for part in batches(len(points), _POINTS_AT_ONCE):
            for found in self._finder.batches(points[part], feedback, None if skip is None else skip[part]):
                rows = part.start + found.targets
                levels[rows], weight[rows], gap[rows] = self._smooth(found.index, found.squared)
        return levels, weight, gap

    def _smooth(self, index: Indices, squared: Array) -> tuple[Array, Array, Array]:
        """The log mean square of these neighbours' scores, its weight, and the distance to the nearest."""
        nearest, reach = squared.min(axis=1), squared.max(axis=1)
        if not np.isfinite(reach).all():
            reach = np.max(squared, axis=1, where=np.isfinite(squared), initial=0.0)
        weights = np.minimum(squared / reach[:, None], 1.0)
        weights -= 1.0
        weights *= weights
        sums = np.column_stack(
            [np.einsum("nk,nk->n", weights, sizes.take(index, mode="clip")) for sizes in self._sizes]
        )
        # The overall mean counts as one more sample.
        levels = 2 * np.log((sums + 1) / (weights.sum(axis=1, keepdims=True) + 1))
        return levels, 1 / (1 + (nearest / reach / _HALF_WEIGHT_RATIO**2) ** 2), np.sqrt(nearest)


def _with_mean_of_one(columns: Array) -> Array:
    mean = columns.mean(axis=0)
    return np.where(mean > 0, columns / np.where(mean > 0, mean, 1.0), 1.0)


def _fit_power_law(levels: Array, squares: Array) -> Array:
    """a and b of the variance exp(a + b·level), by Fisher scoring. Where the field is evenly rough, b falls to 0."""
    design = np.column_stack([np.ones(len(levels)), levels])
    prior, weight = np.array([0.0, _USUAL_POWER]), np.diag([0.01, _PRIOR_WEIGHT])
    law = prior
    for _ in range(12):
        ratio = squares / np.exp(design @ law)
        gradient = design.T @ (ratio * (_FREEDOM + 1) / (_FREEDOM - 2 + ratio) - 1) / 2 - weight @ (law - prior)
        # Where nearly all scores are nil, as among zeros, the level would fall without end.
        law = np.clip(law + solution(design.T @ design / 2 + weight, gradient), (-1.0, 0.0), (1.0, 1.5))
    return law
