"""Kriging with a trend or external drift: universal, or of the residuals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...data.samples import Samples
from ...data.trend import Drift, Trend
from ...search.settings import Search
from ...solver.solver import Solver
from ...solver.system import Estimate
from ...support.arrays import Array
from ...support.errors import SettingsError
from ...support.feedback import SILENT, Feedback
from ...support.messages import tr
from ...variogram.model import Variogram
from .base import KrigingSurface, LinearKriging


@dataclass(frozen=True)
class UniversalKriging(LinearKriging):
    """The mean is a polynomial of degree `trend` (0 to 2) plus multiples of `drift(xy)`, an (n, q) array.

    `residual` fits that mean by least squares and kriges what is left; its errors omit the mean's own.
    """

    trend: int = 1
    drift: Drift | None = None
    residual: bool = False

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> KrigingSurface:
        trend = Trend(samples.space, samples.xy, self.trend, self.drift)
        if self.residual:
            residuals = samples.with_values(trend.residuals(samples.values))
            model, search = self._model(samples, trend, feedback.part(0.0, 0.8))
            solver = _ResidualSolver(
                residuals, trend, trend.coefficients(samples.values), model, search, feedback.part(0.8, 1.0)
            )
            return KrigingSurface(self, samples, solver, {**trend.describe(), tr("Approach"): tr("residual kriging")})
        terms = trend.fitted_columns.shape[1]
        if (self.search.max_points or terms + 1) <= terms:
            raise SettingsError(
                tr("A trend of {terms} terms needs more neighbours than that. Raise MAX_POINTS.", terms=terms)
            )
        return KrigingSurface(self, samples, self._solver(samples, trend, feedback), trend.describe())


class _ResidualSolver(Solver):
    """Kriges the trend's columns along with the residuals, so that validation can refit the trend."""

    def __init__(
        self,
        residuals: Samples,
        trend: Trend,
        coefficients: Array,
        model: Variogram,
        search: Search,
        feedback: Feedback,
    ) -> None:
        values = np.column_stack([residuals.values, trend.fitted_columns[:, 1:]])
        super().__init__(residuals, values, model, Trend(residuals.space, residuals.xy), search, feedback)
        self._removed, self._coefficients = trend, coefficients

    def at_points(self, xy: Array, filter_nugget: bool, error: bool, feedback: Feedback) -> Estimate:
        return self._restored(super().at_points(xy, filter_nugget, error, feedback), xy[:, None], np.ones(1))

    def at_blocks(self, xy: Array, size: float, error: bool, feedback: Feedback) -> Estimate:
        return self._restored(super().at_blocks(xy, size, error, feedback), *self.block_points(xy, size))

    def over_area(self, xy: Array, weights: Array, feedback: Feedback) -> Estimate:
        return self._restored(super().over_area(xy, weights, feedback), xy[None], weights)

    def leave_out(self, chosen: Array, feedback: Feedback) -> Estimate:
        estimate, design = super().leave_out(chosen, feedback), self._removed.fitted_columns
        rows = design[chosen]
        influence = rows @ np.linalg.inv(design.T @ design)
        room = 1 - np.einsum("nq,nq->n", influence, rows)
        change = -influence * (self.samples.values[chosen] / np.where(room > 1e-9, room, np.nan))[:, None]
        refit = np.einsum("nq,nq->n", rows[:, 1:] - estimate.value[:, 1:], change[:, 1:])
        return estimate._replace(value=estimate.value[:, :1] + (rows @ self._coefficients + refit)[:, None])

    def _restored(self, estimate: Estimate, xy: Array, weights: Array) -> Estimate:
        mean = self._removed.averaged(xy, weights) @ self._coefficients
        return Estimate(estimate.value[:, :1] + mean[:, None], estimate.variance + 0 * mean, estimate.lagrange)
