"""Sums of inverse-distance weights, and of weighted values, between groups of targets and groups of samples."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Flags, Indices, batches
from ..support.feedback import Feedback
from ..support.scipy_modules import distance

# |t|² − 2t·s + |s|² is a quick matrix product, but keeps only eight digits at this share of the largest |t|².
_CLOSEST = 1e-7
_BLOCK_PAIRS = 52_000  # in the cache, and too few for BLAS to start threads


class Groups(NamedTuple):
    """Points in consecutive groups, each measured from its own origin."""

    offsets: Array  # (d, n)
    counts: Indices


class InverseWeights(NamedTuple):
    """Distances count in `unit`s, so that no power overflows. `terms` are (2, n): the samples' values, and ones."""

    power: float
    unit: float

    def __call__(self, squared: Array) -> Array:
        """From squared distances, in place."""
        return self._of_units(np.maximum(squared, 1e-18 * self.unit**2, out=squared), self.unit)

    def exact_sums(
        self, targets: Array, points: Array, terms: Array, feedback: Feedback, skip: Indices | None = None
    ) -> Array:
        """(n, 2) sums at (n, d) targets over (m, d) points, but for the one that each target must `skip`."""
        sums = np.empty((len(targets), 2))
        for part in batches(len(sums), 100_000 / max(1, len(points))):
            feedback.check()
            weights = self(distance.cdist(targets[part], points, "sqeuclidean"))
            if skip is not None:
                weights[np.arange(len(weights)), skip[part]] = 0.0
            sums[part] = weights @ terms.T
        return sums

    def quick_sums(
        self,
        targets: Groups,
        samples: Groups,
        terms: Array,
        feedback: Feedback,
        skip: Indices | None = None,
        dtype: type = np.float64,
    ) -> Array:
        """(n, 2) sums at each group of targets over its group of samples. They hold except where `too_close`."""
        at, of = targets.offsets / self.unit, samples.offsets / self.unit
        left: Array = np.ones((len(at) + 2, at.shape[1]), dtype)
        right: Array = np.ones((len(of) + 2, of.shape[1]), dtype)
        left[:-2], left[-2], right[:-2], right[-1] = -2 * at, squared_lengths(at), of, squared_lengths(of)
        values: Array = terms.astype(dtype, copy=False)
        sums, first_row, first_column = np.zeros((at.shape[1], 2)), 0, 0
        with np.errstate(all="ignore"):
            for height, width in zip(targets.counts.tolist(), samples.counts.tolist()):
                for columns in batches(width, max(256, _BLOCK_PAIRS / height), first_column):
                    feedback.check()
                    for rows in batches(height, _BLOCK_PAIRS / (columns.stop - columns.start), first_row):
                        weights = self._of_units(right[:, columns].T @ left[:, rows], 1.0)
                        if skip is not None:
                            own = np.flatnonzero((columns.start <= skip[rows]) & (skip[rows] < columns.stop))
                            weights[skip[rows][own] - columns.start, own] = 0.0
                        sums[rows] += np.dot(values[:, columns], weights).T
                first_row, first_column = first_row + height, first_column + width
        return sums

    def too_close(self, targets: Groups, sums: Array) -> Flags:
        """The targets that may be too close to a sample for their `quick_sums`: its weight is huge, or meaningless."""
        heavy = self(_CLOSEST * squared_lengths(targets.offsets).max(keepdims=True))
        return ~((sums[:, 1] >= 0) & (sums[:, 1] < heavy / 2))

    def _of_units(self, squared: Array, unit: float) -> Array:
        np.divide(unit**2, squared, out=squared)
        if self.power == 2:
            return squared
        return np.sqrt(squared, out=squared) if self.power == 1 else np.power(squared, self.power / 2, out=squared)


def squared_lengths(vectors: Array) -> Array:
    return np.einsum("d...,d...->...", vectors, vectors)
