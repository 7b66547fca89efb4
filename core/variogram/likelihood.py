"""The Gaussian likelihood of a model: exact for few samples, Vecchia's approximation for many."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array, batches, subset
from ..samples import build_tree
from ..scipy_modules import linalg
from .covariance import Covariance
from .model import Variogram

IMPOSSIBLE = 1e12
_NEIGHBOURS = 20
_HEAD = 60
_SILL_LATITUDE = 0.15


class Likelihood:
    """In a fixed random order, the first samples enter exactly, and each of up to `terms` others is
    conditioned on its nearest predecessors. Coordinates are in diagonals of the data, and values in standard
    deviations. `true_sill` penalises a sill far from 1.
    """

    def __init__(
        self, points: Array, values: Array, trend: Array, exact_up_to: int, terms: int, true_sill: bool = False
    ) -> None:
        self._true_sill = true_sill
        data = np.column_stack([trend, values])
        self.exact = len(points) <= exact_up_to
        order = np.random.default_rng(0).permutation(len(points))
        points, data = points[order], data[order]
        head = len(points) if self.exact else _HEAD
        self._head_points, self._head_data = points[:head], data[:head]
        self._tail = []
        self.count = head
        if not self.exact:
            sets = _conditioning_sets(points, head + subset(len(points) - head, terms))
            self._tail = [_Terms(points[sets[part]], data[sets[part]]) for part in batches(len(sets), 500)]
            self.count += len(sets)

    def deviance(self, model: Variogram, restricted: bool = True) -> tuple[float, float]:
        """−2 log likelihood, up to a constant, at the best multiple of the model; and that multiple."""
        covariance = Covariance(model, 1.0)
        try:
            lower = linalg.cholesky(covariance.among(self._head_points), lower=True, check_finite=False)
            parts = [(_substitute(lower, self._head_data), np.diag(lower))]
            parts += [terms.whiten(covariance) for terms in self._tail]
            white, spread = map(np.concatenate, zip(*parts))
            pivots = np.diag(np.linalg.cholesky(np.einsum("ni,nj->ij", white, white)))
        except np.linalg.LinAlgError:
            return IMPOSSIBLE, 1.0
        freedom = self.count - restricted * (len(pivots) - 1)
        variance = pivots[-1] ** 2 / freedom
        deviance = freedom * math.log(variance) + 2 * np.log(spread).sum()
        if restricted:
            deviance += 2 * np.log(pivots[:-1]).sum()
        if self._true_sill and model.bounded:
            deviance += (math.log(variance) / _SILL_LATITUDE) ** 2 * max(1.0, self.count / 150)
        return float(deviance), float(variance / (covariance.scale or 1.0))


def _substitute(lower: Array, data: Array) -> Array:
    # Column by column, because the matrix version wakes OpenBLAS's threads, which costs more than it saves.
    return np.column_stack([linalg.blas.dtrsv(lower, column, lower=1) for column in data.T])


class _Terms:
    """Conditional densities of the last point of each set given the others."""

    def __init__(self, points: Array, data: Array) -> None:
        count, self._size = points.shape[:2]
        self._row, self._column = np.tril_indices(self._size, -1)
        self._lags = np.ascontiguousarray(
            (points[:, self._row] - points[:, self._column]).reshape(-1, points.shape[2]).T
        )
        self._lengths = np.linalg.norm(self._lags, axis=0)
        # Bordering the covariance with the data makes one Cholesky factorisation whiten them too.
        width = self._size + data.shape[2]
        self._constants = np.column_stack([data.reshape(count, -1), np.tile([0.0, 1.0, 1e100], (count, 1))])
        pairs, zero = len(self._row), len(self._row) + data[0].size
        self._layout = np.full((width, width), zero)
        self._layout[self._row, self._column] = np.arange(pairs)
        self._layout[self._size :, : self._size] = pairs + np.arange(data[0].size).reshape(data.shape[1:]).T
        np.fill_diagonal(self._layout, np.where(np.arange(width) < self._size, zero + 1, zero + 2))

    def whiten(self, covariance: Covariance) -> tuple[Array, Array]:
        """The last points' data less their prediction, in conditional standard deviations; and those."""
        pairs = covariance.at_lags(self._lags, self._lengths).reshape(len(self._constants), -1)
        lower = np.linalg.cholesky(np.hstack([pairs, self._constants]).take(self._layout, axis=1))
        last = self._size - 1
        return lower[:, self._size :, last].copy(), lower[:, last, last].copy()


def _conditioning_sets(points: Array, chosen: Array) -> Array:
    """For each chosen position, its nearest predecessors and then itself."""
    sets = []
    end = len(points)
    while end > _HEAD:
        # Within one halving of the order, at least half of the points found come earlier.
        group = chosen[(chosen >= end // 2) & (chosen < end)]
        if len(group):
            found = build_tree(points[:end]).query(points[group], k=min(4 * _NEIGHBOURS, end))[1]
            earlier = found < group[:, None]
            full = earlier.sum(axis=1) >= _NEIGHBOURS
            earlier &= (earlier.cumsum(axis=1) <= _NEIGHBOURS) & full[:, None]
            sets.append(np.column_stack([found[earlier].reshape(-1, _NEIGHBOURS), group[full]]))
        end //= 2
    return np.vstack(sets)
