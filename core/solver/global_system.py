"""Kriging from all samples: one factorisation, then matrix products."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..support.arrays import Array, batches
from ..support.feedback import Feedback
from ..variogram.covariance import Covariance
from .inverse_factor import InverseFactor
from .system import Estimate, Targets, target_covariance

_BATCH_ENTRIES = 4_000_000
_CACHE_ENTRIES = 65_536


class GlobalSystem:
    def __init__(self, covariance: Covariance, points: Array, values: Array, trend: Array, feedback: Feedback) -> None:
        """`values` is (n, v) and `trend` (n, q); q is 0 for a known mean of zero."""
        self.covariance, self._points, self.values = covariance, points, values
        self._factor = InverseFactor(covariance, points, feedback)
        white_values, white_trend = self._factor.times(values), self._factor.times(trend)
        # With Q the orthonormal basis of L⁻¹F, the trend's normal equations are never formed.
        if trend.shape[1]:
            basis, triangle = np.linalg.qr(white_trend)
            self._to_basis = np.linalg.pinv(triangle, rcond=1e-10)
        else:
            basis, self._to_basis = white_trend, np.empty((0, 0))
        projection = basis.T @ white_values
        self._coefficients = self._to_basis @ projection
        self._dual = self._factor.transposed_times(white_values - basis @ projection)
        self._trend_dual = self._factor.transposed_times(basis)
        self._first = self._to_basis[:1].sum(axis=0)
        self.mean = float(self._coefficients[:1, 0].sum())
        self.inverse_diagonal = self._factor.inverse_diagonal()
        self.precision = self.inverse_diagonal - np.einsum("nq,nq->n", self._trend_dual, self._trend_dual)

    def solve(self, targets: Targets, error: bool, feedback: Feedback) -> Estimate:
        count, columns = len(targets.points), self.values.shape[1]
        estimate = Estimate.empty(count, columns)
        duals = np.hstack([self._dual, self._trend_dual])
        step = max(1, min(count, (_BATCH_ENTRIES if error else 2 * _CACHE_ENTRIES) // len(self._points)))
        buffer = np.empty((step, len(self._points)))
        for part in batches(count, step):
            feedback.check()
            points, trend = targets.points[part], targets.trend[part]
            cross = buffer[: len(points)]
            products = np.empty((len(points), duals.shape[1]))
            for rows in batches(len(points), _CACHE_ENTRIES / len(self._points) / len(targets.weights)):
                cross[rows] = target_covariance(self.covariance, points[rows], targets.weights, self._points)
                products[rows] = cross[rows] @ duals
            estimate.value[part] = products[:, :columns] + trend @ self._coefficients
            unmet = trend @ self._to_basis - products[:, columns:]
            estimate.lagrange[part] = unmet @ self._first
            if error:
                estimate.variance[part] = np.einsum("nq,nq->n", unmet, unmet) - self._factor.quadratic_form(cross)
        return estimate

    def leave_out(self, chosen: Array, feedback: Feedback) -> Estimate:
        """From the bordered matrix's inverse B: the residual is (Bz)ᵢ/Bᵢᵢ and the variance 1/Bᵢᵢ."""
        precision = self.precision[chosen]
        # A sample that alone fixes a trend term cannot be predicted from the others.
        precision = np.where(precision > 1e-12 * self.inverse_diagonal[chosen], precision, np.nan)
        residual = self._dual[chosen] / precision[:, None]
        influence = self._trend_dual[chosen] @ self._first
        return Estimate(
            self.values[chosen] - residual,
            1 / precision - self.covariance.diagonal,
            influence / precision,
        )

    def precision_times(self, right: Array) -> Array:
        """B · right."""
        return self._factor.transposed_times(self._factor.times(right)) - self._trend_dual @ (
            self._trend_dual.T @ right
        )

    def precision_columns(self, chosen: Array) -> Array:
        return self.precision_times((np.arange(len(self._points))[:, None] == chosen).astype(float))

    def leave_out_weights(self, chosen: Array, feedback: Feedback) -> Iterator[tuple[Array, Array, Array]]:
        """Positions among `chosen`, the samples that predict them, and the ordinary kriging weights."""
        weights = self.precision_columns(chosen).T / -self.precision[chosen, None]
        rows = np.arange(len(chosen))
        weights[rows, chosen] = 0.0
        yield rows, np.arange(len(self._points)), weights
