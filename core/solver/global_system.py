"""Kriging from all samples: one factorisation, then matrix products."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable, NamedTuple

import numpy as np

from ..support.arrays import Array, Indices, batches
from ..support.feedback import Feedback
from ..support.large_stack import inverted
from ..support.products import matrix_product
from ..support.scipy_modules import linalg
from ..support.triangular import jittered_cholesky
from .covariance import SampleCovariance
from .inverse_factor import InverseFactor
from .system import Estimate, Targets, target_covariance

# The variance's triangular product is fastest on large batches, and covariances on pieces that stay in the cache.
_BATCH_ENTRIES = 4_000_000
_CACHE_ENTRIES = 131_072
_MANY_COLUMNS = 8  # from which the product would wake OpenBLAS's threads
_HUGE_DUALS = 1e8  # the largest diagonal entry of K⁻¹


class Addition(NamedTuple):
    """From the new samples' residuals and noise, `duals` gives their duals, and what the others' and β gain."""

    error_covariance: Array
    duals: Callable[[Array, Array], tuple[Array, Array, Array]]


class GlobalSystem:
    """Kriging in its dual form: a prediction is fᵀβ + cᵀK⁻¹(z − Fβ), with β by generalised least squares.

    K = LLᵀ is the samples' covariance and F their trend; c and f are a target's. B is the samples' block of the
    inverse of the bordered matrix [K F; Fᵀ 0], and `precision` is its diagonal.
    """

    def __init__(
        self, covariance: SampleCovariance, points: Array, values: Array, trend: Array, feedback: Feedback
    ) -> None:
        """`values` is (n, v) and `trend` (n, q); q is 0 for a known mean of zero."""
        self.covariance, self.points, self.values = covariance, points, values
        self.factor = InverseFactor(covariance, points, feedback)
        white_values, white_trend = self.factor.times(values), self.factor.times(trend)
        # With Q the orthonormal basis of L⁻¹F, the trend's normal equations are never formed.
        if trend.shape[1]:
            basis, triangle = np.linalg.qr(white_trend)
            self._to_basis = np.linalg.pinv(triangle, rcond=1e-10)
        else:
            basis, self._to_basis = white_trend, np.empty((0, 0))
        projection = basis.T @ white_values
        self.coefficients = self._to_basis @ projection
        self._dual = self.factor.transposed_times(white_values - basis @ projection)
        self._trend_dual = self.factor.transposed_times(basis)
        self.duals = np.hstack([self._dual, self._trend_dual])
        # A sum of at most one row, so that a system without a trend gets zeros.
        self._constant_row = self._to_basis[:1].sum(axis=0)
        self.inverse_diagonal = self.factor.inverse_diagonal()
        self._cancelling = self.inverse_diagonal.max() > _HUGE_DUALS
        self.precision = self.inverse_diagonal - np.einsum("nq,nq->n", self._trend_dual, self._trend_dual)

    def solve(self, targets: Targets, error: bool, feedback: Feedback) -> Estimate:
        return self.estimate(*self.sums(targets, error, feedback), targets.trend)

    def sums(self, targets: Targets, error: bool, feedback: Feedback) -> tuple[Array, Array]:
        """Each target's products with the `duals` and, if the `error` is wanted, cᵀK⁻¹c."""
        count = len(targets.points)
        products, explained = np.empty((count, self.duals.shape[1])), np.full(count, np.nan)
        entries = _BATCH_ENTRIES if error and not self.factor.small else 2 * _CACHE_ENTRIES
        step = max(1, min(count, entries // len(self.points)))
        buffer = np.empty((step, len(self.points)))
        for part in batches(count, step):
            feedback.check()
            points = targets.points[part]
            cross = buffer[: len(points)]
            for rows in batches(len(points), _CACHE_ENTRIES / len(self.points) / len(targets.weights)):
                cross[rows] = target_covariance(self.covariance.field, points[rows], targets.weights, self.points)
                products[part][rows] = self._times_duals(cross[rows])
            if error:
                explained[part] = self.factor.quadratic_form(cross)
        return products, explained

    def _times_duals(self, cross: Array) -> Array:
        if self._cancelling:
            # BLAS adds up a row in an order that depends on its position, which would then show as noise on the map.
            return np.einsum("nk,vk->nv", cross, np.ascontiguousarray(self.duals.T))
        return cross @ self.duals if self.duals.shape[1] < _MANY_COLUMNS else matrix_product(cross, self.duals)

    def weights(self, target: Targets) -> Array:
        """λ for one target."""
        return self.weights_of_each(target)[0][:, 0]

    def weights_of_each(self, targets: Targets) -> tuple[Array, Array]:
        """A column of λ for each: simple kriging's K⁻¹c, and what makes it meet the constraints. Also their m."""
        cross = target_covariance(self.covariance.field, targets.points, targets.weights, self.points).T
        constraint_gap = targets.trend @ self._to_basis - cross.T @ self._trend_dual
        weights = self.factor.transposed_times(self.factor.times(cross)) + self._trend_dual @ constraint_gap.T
        return weights, constraint_gap @ self._constant_row

    def error_covariance(self, targets: Targets) -> Array:
        """Of the signal's errors at some single points."""
        return self.addition(targets).error_covariance

    def addition(self, targets: Targets) -> Addition:
        """Prepares for further samples at some single points."""
        field, points = self.covariance.field, targets.points[:, 0]
        cross = field.between(self.points, points)
        white, constraint_gap = self.factor.times(cross), targets.trend @ self._to_basis - cross.T @ self._trend_dual
        errors = np.asarray(field.between(points, points) - white.T @ white + constraint_gap @ constraint_gap.T, float)

        def duals(residuals: Array, noise: Array) -> tuple[Array, Array, Array]:
            own = linalg.cho_solve((jittered_cholesky(np.diag(noise)[None] + errors)[0], True), residuals)
            unmet = constraint_gap.T @ own
            return own, -self.factor.transposed_times(white @ own) - self._trend_dual @ unmet, self._to_basis @ unmet

        return Addition(errors, duals)

    def estimate(self, products: Array, explained: Array, trend: Array) -> Estimate:
        """From the `sums` of targets with this (n, q) trend."""
        columns = self.values.shape[1]
        # What simple kriging's weights leave of the constraints Fᵀλ = f, in the orthonormal basis.
        constraint_gap = np.einsum("nq,qr->nr", trend, self._to_basis) - products[:, columns:]
        return Estimate(
            products[:, :columns] + np.einsum("nq,qv->nv", trend, self.coefficients),
            np.einsum("nq,nq->n", constraint_gap, constraint_gap) - explained,
            np.einsum("nq,q->n", constraint_gap, self._constant_row),
        )

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Estimate:
        """The residual is (Bz)ᵢ/Bᵢᵢ and the variance 1/Bᵢᵢ (Dubrule, 1983)."""
        precision = self._usable_precision(chosen)
        residual = self._dual[chosen] / precision[:, None]
        influence = self._trend_dual[chosen] @ self._constant_row
        return Estimate(
            self.values[chosen] - residual,
            1 / precision - self.covariance.diagonal,
            influence / precision,
        )

    def leave_stations_out(self, chosen: Indices, stations: Indices, feedback: Feedback) -> Estimate:
        """As `leave_out`, with the block of B that belongs to a sample's station in place of Bᵢᵢ."""
        estimate = Estimate.empty(len(stations), self.values.shape[1])
        for station in np.unique(stations[chosen]):
            feedback.check()
            visits = np.flatnonzero(stations == station)
            white = self.factor.columns(visits)
            block = white.T @ white - self._trend_dual[visits] @ self._trend_dual[visits].T
            # A station that alone fixes a trend term cannot be predicted from the others.
            if np.linalg.eigvalsh(block)[0] > 1e-12 * self.inverse_diagonal[visits].max():
                errors = inverted(block)
                estimate.value[visits] = self.values[visits] - errors @ self._dual[visits]
                estimate.variance[visits] = errors.diagonal() - self.covariance.diagonal
                estimate.lagrange[visits] = errors @ self._trend_dual[visits] @ self._constant_row
        return Estimate(*(array[chosen] for array in estimate))

    @property
    def coefficient_covariance(self) -> Array:
        """(FᵀK⁻¹F)⁻¹."""
        return np.einsum("qk,rk->qr", self._to_basis, self._to_basis)

    def influence(self, chosen: Indices) -> tuple[Array, Array]:
        """What leaving out each sample does to the coefficients: (n, q) u and (n, v) t.

        They fall by u·t, and their covariance grows by uuᵀ. Both are NaN where the sample alone fixes a term.
        """
        root = np.sqrt(self._usable_precision(chosen))[:, None]
        return self._trend_dual[chosen] @ self._to_basis.T / root, self._dual[chosen] / root

    def _usable_precision(self, chosen: Indices) -> Array:
        """NaN for a sample that alone fixes a trend term, and so cannot be predicted from the others."""
        precision = self.precision[chosen]
        return np.where(precision > 1e-12 * self.inverse_diagonal[chosen], precision, np.nan)

    def precision_times(self, right: Array) -> Array:
        """B · right."""
        return self.factor.transposed_times(self.factor.times(right)) - self._trend_dual @ (self._trend_dual.T @ right)

    def precision_matrix(self) -> Array:
        """B."""
        inverse = self.factor.inverse()
        if inverse is None:
            return self.precision_columns(np.arange(len(self.points)))
        return np.asarray(inverse - np.einsum("nq,kq->nk", self._trend_dual, self._trend_dual))

    def precision_columns(self, chosen: Indices) -> Array:
        """The chosen columns of B."""
        return self.precision_times((np.arange(len(self.points))[:, None] == chosen).astype(float))

    def leave_out_weights(self, chosen: Indices, feedback: Feedback) -> Iterator[tuple[Indices, Indices, Array]]:
        """Positions among `chosen`, the samples that predict them, and the ordinary kriging weights."""
        weights = self.precision_columns(chosen).T / -self.precision[chosen, None]
        rows = np.arange(len(chosen))
        weights[rows, chosen] = 0.0
        yield rows, np.arange(len(self.points)), weights
