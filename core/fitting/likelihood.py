"""The Gaussian likelihood of a model: exact for few samples, Vecchia's approximation for many."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry.space import build_tree
from ..solver.covariance import SampleCovariance
from ..support.arrays import Array, Indices, batches, subset
from ..support.scipy_modules import linalg
from ..variogram.covariance import VariogramCovariance
from ..variogram.model import Variogram

# Vecchia's (1988) approximation changes little beyond 20 to 30 neighbours, and its cost is their cube.
_NEIGHBOURS = 20
# The samples that enter exactly: enough for each later one to have its neighbours among them.
_HEAD = 60
# Enough terms to fix a handful of parameters. More cost time and barely move them.
VECCHIA_TERMS = 2000
_MANY_COLUMNS = 16


class Deviance(NamedTuple):
    """−2 log likelihood of s times a model, up to a constant: `weight`·log s + `squares`/s + `rest`."""

    weight: float
    squares: float
    rest: float

    def minimum(self) -> tuple[float, float]:
        """The least deviance (less `weight`), and the multiple s that gives it."""
        multiple = self.squares / self.weight
        return self.weight * math.log(multiple) + self.rest, multiple

    def plus(self, prior: float) -> Deviance:
        return self._replace(rest=self.rest + prior)


def weighted_sum(*parts: tuple[float, Deviance]) -> Deviance:
    return Deviance(*np.sum([np.multiply(factor, deviance) for factor, deviance in parts], axis=0).tolist())


IMPOSSIBLE = Deviance(1.0, 1.0, 1e12)


class Likelihood:
    """In a fixed random order, the first samples enter exactly, and each of up to `terms` others is
    conditioned on its nearest predecessors. Coordinates are in diagonals of the data.

    Several columns of `values` are draws of one field, and their deviances are averaged.
    """

    def __init__(
        self, points: Array, values: Array, trend: Array, exact_up_to: int, terms: int = VECCHIA_TERMS
    ) -> None:
        data = np.column_stack([trend, values])
        # For each column of values, its products with itself and the trend, as positions in the matrix of them all.
        own = np.array([[*range(trend.shape[1]), column] for column in range(trend.shape[1], data.shape[1])])
        self._blocks = own[:, :, None] * data.shape[1] + own[:, None]
        self.exact = len(points) <= exact_up_to
        order = np.random.default_rng(0).permutation(len(points))
        points, data = points[order], data[order]
        head = len(points) if self.exact else _HEAD
        self._head_points, self._head_data = points[:head], data[:head]
        self._tail = []
        self.count = head
        if not self.exact:
            sets = _conditioning_sets(points, _chosen_terms(len(points), terms))
            self._tail = [_Terms(points[sets[part]], data[sets[part]]) for part in batches(len(sets), 2000)]
            self.count += len(sets)

    def deviance(self, model: Variogram, restricted: bool = True) -> Deviance:
        covariance = VariogramCovariance(model, 1.0)
        try:
            among = SampleCovariance(covariance).among(self._head_points)
            parts = [whitened(among, self._head_data)]
            with np.errstate(over="ignore", invalid="ignore"):
                parts += [terms.whiten(covariance) for terms in self._tail]
            white, spread = map(np.concatenate, zip(*parts))
            products = np.einsum("ni,nj->ij", white, white)
            pivots = np.linalg.cholesky(products.take(self._blocks)).diagonal(axis1=1, axis2=2)
        except np.linalg.LinAlgError:
            return IMPOSSIBLE
        # The last pivot is the root of the generalised residual sum of squares; the others give det(FᵀK⁻¹F).
        freedom, log_determinant = self.count, 2 * np.log(spread).sum()
        if restricted:
            freedom -= pivots.shape[1] - 1
            log_determinant += 2 * np.log(pivots[0, :-1]).sum()
        scale = covariance.scale or 1.0
        squares = float(pivots[:, -1] @ pivots[:, -1]) / len(pivots)
        return Deviance(freedom, squares / scale, float(log_determinant + freedom * math.log(scale)))


def whitened(covariance: Array, data: Array) -> tuple[Array, Array]:
    """L⁻¹ times the columns of `data`, and L's diagonal of conditional deviations. Overwrites the `covariance`."""
    lower = linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
    if data.shape[1] >= _MANY_COLUMNS:
        return linalg.solve_triangular(lower, data, lower=True, check_finite=False), lower.diagonal()
    # Column by column, because the matrix version wakes OpenBLAS's threads, which costs more than it saves.
    return np.column_stack([linalg.blas.dtrsv(lower, column, lower=1) for column in data.T]), lower.diagonal()


class _Terms:
    """Conditional densities of the last point of each set given the others."""

    def __init__(self, points: Array, data: Array) -> None:
        # The sets run along the last axis, so that each step of the factorisation is one long vector operation.
        first, second = np.triu_indices(points.shape[1], 1)
        lags = np.ascontiguousarray((points[:, first] - points[:, second]).T)
        self._lags = lags[0], lags[1], np.linalg.norm(lags, axis=0)
        self._data = np.ascontiguousarray(data.transpose(1, 2, 0))

    def whiten(self, covariance: VariogramCovariance) -> tuple[Array, Array]:
        """The last points' data less their prediction, in conditional standard deviations; and those."""
        size, columns, count = self._data.shape
        pairs, start = covariance.at_lags(*self._lags), 0
        factor = np.empty((size, size + columns, count))
        for step in range(size):
            row, end = factor[step, step:], start + size - step - 1
            row[0] = 1.0
            row[1:-columns] = pairs[start:end]
            row[-columns:] = self._data[step]
            start = end
            row -= np.einsum("kin,kn->in", factor[:step, step:], factor[:step, step])
            row /= np.sqrt(np.maximum(row[0], 1e-14))
        if not factor[-1, size - 1].min() > 1e-7:
            raise np.linalg.LinAlgError
        return factor[-1, size:].T.copy(), factor[-1, size - 1].copy()


def _chosen_terms(count: int, terms: int) -> Indices:
    """Early positions have distant predecessors. Half the terms favour them, to inform every scale alike."""
    if count - _HEAD <= terms:
        return np.arange(_HEAD, count)
    every_scale = np.unique(np.geomspace(_HEAD, count - 1, terms // 2).astype(np.intp))
    return np.union1d(every_scale, _HEAD + subset(count - _HEAD, terms - len(every_scale)))


def _conditioning_sets(points: Array, chosen: Indices) -> Indices:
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
