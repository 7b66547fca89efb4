"""Exact kriging from each target's own neighbours.

Kriging needs only the products XᵀK⁻¹Y among the trend, the values and the target's covariances. Those come
from eliminating a patch's shared neighbours once, and then each target's few others.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ..search.finder import Neighbours
from ..support.arrays import Array, Indices, batches
from ..support.feedback import Feedback
from ..support.products import product
from ..support.triangular import jittered_cholesky, solve_lower, solve_lower_transposed
from .covariance import SampleCovariance
from .patches import Patches, find_patches
from .system import UNMET_CONSTRAINT, Estimate, Targets, target_covariance

# A batch with up to this many samples tabulates all their covariances once, in 18 MB at most.
_TABLE_LIMIT = 1500


class NeighbourFinder(Protocol):
    def batches(self, points: Array, feedback: Feedback, skip: Indices | None = None) -> Iterator[Neighbours]:
        """The neighbours of all the points, some at a time. `skip` names, for each, a sample that it may not use."""


class LocalSystem:
    """`values` is (n, v) and `trend` (n, q), as in `GlobalSystem`."""

    def __init__(
        self, covariance: SampleCovariance, points: Array, values: Array, trend: Array, finder: NeighbourFinder
    ) -> None:
        self.covariance, self.finder = covariance, finder
        self._points, self._trend = points, trend
        self._data = np.hstack([trend, values])
        self._columns = values.shape[1]

    def solve(self, targets: Targets, error: bool, feedback: Feedback, skip: Indices | None = None) -> Estimate:
        return self.solve_with_trend_cost(targets, feedback, skip)[0]

    def solve_with_trend_cost(
        self, targets: Targets, feedback: Feedback, skip: Indices | None = None
    ) -> tuple[Estimate, Array]:
        """Also gives the variance that estimating the trend adds to ordinary kriging's.

        It is infinite where the neighbours cannot estimate a term that the target needs. That term is then left out.
        """
        estimate, trend_cost = Estimate.empty(len(targets.points), self._columns), np.zeros(len(targets.points))
        for found in self.finder.batches(targets.centres, feedback, skip):
            if not found.enough.any():
                continue
            batch = BatchSamples(self.covariance, self._points, self._data, found)
            for patches in find_patches(batch.index):
                feedback.check()
                where = found.targets[patches.targets]
                part, trend_cost[where.ravel()] = self._solve_patches(batch, patches, targets.take(where))
                estimate.put(where.ravel(), part)
            estimate.put(found.targets[~found.enough], Estimate.empty(1, self._columns))
        return estimate, trend_cost

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Estimate:
        targets = Targets(self._points[chosen, None], np.ones(1), self._trend[chosen])
        estimate = self.solve(targets, True, feedback, skip=chosen)
        return estimate._replace(variance=estimate.variance + self.covariance.noise_at(chosen))

    def leave_out_weights(self, chosen: Indices, feedback: Feedback) -> Iterator[tuple[Indices, Indices, Array]]:
        """Positions among `chosen`, the samples that predict them, and the ordinary kriging weights."""
        for found in self.finder.batches(self._points[chosen], feedback, chosen):
            batch = BatchSamples(self.covariance, self._points, self._data, found)
            usable = np.flatnonzero(found.enough)
            for part in batches(len(usable), 500_000 / found.index.shape[1] ** 2):
                members, rows = batch.index[usable[part]], found.targets[usable[part]]
                cross = self.covariance.field.between(self._points[chosen[rows], None], batch.points[members])[:, 0]
                lower = jittered_cholesky(batch.among(members))
                real = batch.real[members]
                # λ = K⁻¹(c + m·1), with the multiplier m that makes the weights add up to 1.
                signal, ones = solve_lower(lower, np.stack([cross * real, real], axis=2)).transpose(2, 0, 1)
                multiplier = (1 - (signal * ones).sum(axis=1)) / (ones * ones).sum(axis=1)
                yield rows, batch.samples[members], solve_lower_transposed(lower, signal + multiplier[:, None] * ones)

    def _solve_patches(self, batch: BatchSamples, patches: Patches, targets: Targets) -> tuple[Estimate, Array]:
        members, shared = patches.members, patches.shared
        terms = self._trend.shape[1]
        data, target_trend = batch.data.take(members, axis=0), targets.trend
        if terms > 1:
            _orthogonalise(data[..., :terms], target_trend)
        cross = target_covariance(
            self.covariance.field, targets.points, targets.weights, batch.points.take(members, axis=0)
        )
        if batch.padded:
            cross *= batch.real[members][:, None]
        among = batch.among(members)
        right = np.concatenate([among[:, :, shared:], data, cross.transpose(0, 2, 1)], axis=2)
        white = solve_lower(jittered_cholesky(among[:, :shared, :shared]), right[:, :shared])
        products = _eliminate_extra(white, right[:, shared:], patches.extra, data.shape[2], terms)
        return _eliminate_trend(products, target_trend.reshape(patches.targets.size, terms).T)


class BatchSamples:
    """The samples that a batch of targets uses, renumbered from 0.

    Each unused neighbour becomes a dummy that is correlated with nothing, and so gets no weight.
    """

    def __init__(self, covariance: SampleCovariance, points: Array, data: Array, found: Neighbours) -> None:
        total, count = len(points), found.index.shape[1]
        index = found.index
        self.padded = bool(index.max() == total)
        if self.padded:
            index, short = index.copy(), np.flatnonzero(index.max(axis=1) == total)
            padding = np.sort(index[short], axis=1)
            index[short] = np.where(padding == total, total + np.arange(count), padding)
        # The samples are sorted by x, so a compact batch uses only a short stretch of them.
        first = int(index.min())
        index = index - first
        used = np.zeros(int(index.max()) + 1, dtype=bool)
        used[index] = True
        samples = np.flatnonzero(used)
        number = np.empty(len(used), dtype=np.intp)
        number[samples] = np.arange(len(samples))
        self.index: Indices = number.take(index)
        samples += first
        self.samples, self.real = samples, samples < total
        self.points = points.take(samples, axis=0, mode="clip")
        self.data = data.take(samples, axis=0, mode="clip") * self.real[:, None]
        self._covariance = covariance.take(np.minimum(samples, total - 1))
        self._table: Array | None = None
        if len(samples) <= _TABLE_LIMIT and len(samples) ** 2 < index.size * count / 4:
            self._table = self._computed(np.arange(len(samples)))

    def among(self, members: Indices) -> Array:
        """The (P, w, w) covariance of (P, w) samples."""
        if self._table is None:
            return self._computed(members)
        return self._table.take((members * len(self.points))[:, :, None] + members[:, None])

    def _computed(self, members: Indices) -> Array:
        matrix = self._covariance.take(members).among(self.points.take(members, axis=0))
        if self.padded:
            real = self.real[members]
            matrix *= (real[..., None] & real[..., None, :]) | np.eye(members.shape[-1], dtype=bool)
        return matrix


def _orthogonalise(trend: Array, target_trend: Array) -> None:
    """Change the trend's basis in place, patch by patch: across a small patch the columns are nearly equal."""
    before = np.einsum("pwq,pwq->pq", trend, trend)
    for column in range(trend.shape[2] - 1):
        norm = np.einsum("pw,pw->p", trend[..., column], trend[..., column])
        overlap = np.einsum("pw,pwq->pq", trend[..., column], trend[..., column + 1 :])
        overlap = (overlap / np.where(norm > 0, norm, np.inf)[:, None])[:, None]
        trend[..., column + 1 :] -= trend[..., column, None] * overlap
        target_trend[..., column + 1 :] -= target_trend[..., column, None] * overlap
        # What is left of a column that the earlier ones determine is rounding, and must not pass for a direction.
        following = trend[..., column + 1]
        following[np.einsum("pw,pw->p", following, following) <= 1e-22 * before[:, column + 1]] = 0.0


def _eliminate_extra(white: Array, rest: Array, extra: Indices, columns: int, terms: int) -> Array:
    """(terms + 1, columns + 1, n) products: [trend, target] against [trend, values, target].

    The columns of `white` (the shared rows, whitened) and `rest` (the other rows) are the unshared members,
    then `columns` of data, then the targets.
    """
    patches, size, own = extra.shape
    unshared, width = rest.shape[1:]
    count = patches * size
    white_cross = white[:, :, unshared + columns :]
    # Copying the transpose keeps numpy from calling the symmetric product, which is slower at this size.
    gram = product(np.ascontiguousarray(white[:, :, : unshared + columns].transpose(0, 2, 1)), white)
    products = np.empty((terms + 1, columns + 1, patches, size))
    products[:terms, :columns] = gram[:, unshared : unshared + terms, unshared : unshared + columns].transpose(1, 2, 0)[
        ..., None
    ]
    products[terms, :columns] = gram[:, unshared:, unshared + columns :].transpose(1, 0, 2)
    products[:terms, columns] = products[terms, :terms]
    products[terms, columns] = np.einsum("pcs,pcs->ps", white_cross, white_cross)
    products = products.reshape(terms + 1, columns + 1, count)
    if not own:
        return products

    # The Schur complement: what the shared neighbours leave of the others. Each target factors its own rows of it.
    schur = rest - gram[:, :unshared]
    # Targets run along the last axis, so every step below is one long vector operation.
    place = np.empty((own + columns + 1, count), dtype=np.intp)
    place[:own] = extra.reshape(count, own).T
    place[own:-1] = unshared + np.arange(columns)[:, None]
    place[-1] = np.tile(unshared + columns + np.arange(size), patches)
    row_start = (np.repeat(np.arange(patches) * unshared, size) + place[:own]) * width
    factor = np.empty((own, len(place), count))
    for step in range(own):
        row = schur.take(row_start[step] + place[step:])
        if step:
            row -= np.einsum("kin,kn->in", factor[:step, step:], factor[:step, step])
        # A neighbour that the others determine to within rounding adds nothing.
        np.multiply(row, 1 / np.sqrt(np.where(row[0] > 1e-14, row[0], np.inf)), out=factor[step, step:])
    tail = factor[:, own:]
    for row, column in enumerate([*range(terms), columns]):
        products[row] += np.einsum("kjn,kn->jn", tail, tail[:, column])
    return products


def _eliminate_trend(products: Array, target_trend: Array) -> tuple[Estimate, Array]:
    """Gaussian elimination of the trend's terms in turn, and the variance that those after the constant add."""
    terms = len(target_trend)
    value, variance = products[terms, terms:-1], -products[terms, -1]
    rows = products[:terms]
    rows[:, -1] = target_trend - rows[:, -1]
    lagrange, trend_cost = np.zeros((2, products.shape[2]))
    wanted = target_trend.copy()
    initial = [rows[term, term].copy() for term in range(terms)]
    for term in range(terms):
        row = rows[term]
        estimable = row[term] > 1e-11 * initial[term]
        inverse = 1 / np.where(estimable, row[term], np.inf)
        multiplier = row[-1] * inverse
        value = value + multiplier * row[terms:-1]
        variance = variance + multiplier * row[-1]
        lagrange += multiplier * wanted[term]
        if term:
            trend_cost += np.where(estimable | (np.abs(row[-1]) < UNMET_CONSTRAINT), multiplier * row[-1], np.inf)
        for later in range(term + 1, terms):
            rows[later, later:] -= row[later] * inverse * row[later:]
            wanted[later] -= row[later] * inverse * wanted[term]
    return Estimate(value.T, variance, lagrange), trend_cost
