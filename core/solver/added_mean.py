"""Kriging of what a mean leaves, with that mean added back."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array
from ..support.feedback import Feedback
from .solver import Solver
from .system import Estimate


class AddedMeanSolver(Solver):
    """Its samples are the residuals, which are the first column of its values."""

    def mean_over(self, xy: Array, weights: Array) -> Array:
        """The (n,) weighted averages of the mean over (n, m, 2) coordinates."""
        raise NotImplementedError

    def at_points(self, xy: Array, filter_nugget: bool, error: bool, feedback: Feedback) -> Estimate:
        return self._with_mean(super().at_points(xy, filter_nugget, error, feedback), xy[:, None], np.ones(1))

    def at_blocks(self, xy: Array, size: float, error: bool, feedback: Feedback) -> Estimate:
        return self._with_mean(super().at_blocks(xy, size, error, feedback), *self.block_points(xy, size))

    def over_area(self, xy: Array, weights: Array, feedback: Feedback) -> Estimate:
        return self._with_mean(super().over_area(xy, weights, feedback), xy[None], weights)

    def _with_mean(self, estimate: Estimate, xy: Array, weights: Array) -> Estimate:
        mean = self.mean_over(xy, weights)
        variance = np.where(np.isnan(mean), np.nan, estimate.variance)
        return Estimate(estimate.value[:, :1] + mean[:, None], variance, estimate.lagrange)
