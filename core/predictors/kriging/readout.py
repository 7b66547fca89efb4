"""From the solver's estimates to the predictions that users get: with an interval, and within the bounds."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...data.limits import Limits
from ...predictor import Prediction
from ...solver.solver import Solver
from ...solver.system import Estimate
from ...support.arrays import Array, Indices
from ...support.feedback import Feedback
from ...support.messages import tr

_NOTABLE_WIDENING = 1.005  # less would be shown as 0%


class Readout:
    """For kriging on the values' own scale. A back-transform overrides `unbounded`, and the means over areas."""

    linear = True

    def __init__(self, limits: Limits, freedom: float) -> None:
        """`freedom` is that of `ModelChoice`."""
        self.limits, self.filter_nugget = limits, limits.filter_nugget
        self.quantile = limits.half_width(freedom)

    def describe(self) -> dict[str, str]:
        facts, widening = self.limits.describe(), self.quantile / self.limits.half_width(math.inf)
        if widening >= _NOTABLE_WIDENING:
            text = tr("{share:.0%} wider, for the uncertainty of the fitted variogram", share=widening - 1)
            facts[tr("Intervals")] = text
        return facts

    def at_points(self, solver: Solver, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        estimate = solver.at_points(xy, self.filter_nugget, self.needs_variance(error), feedback)
        return self(estimate, error, self.filter_nugget)

    def at_blocks(self, solver: Solver, xy: Array, size: float, error: bool, feedback: Feedback) -> Prediction:
        return self(solver.at_blocks(xy, size, error, feedback), error)

    def over_area(self, solver: Solver, xy: Array, weights: Array, feedback: Feedback) -> Prediction:
        return self(solver.over_area(xy, weights, feedback), True)

    def over_points(self, solver: Solver, xy: Array, feedback: Feedback) -> Prediction:
        return self(solver.over_points(xy, self.filter_nugget, feedback), True)

    def leave_out(self, solver: Solver, chosen: Indices, feedback: Feedback) -> Prediction:
        return self(solver.leave_out(chosen, feedback), True)

    def __call__(self, estimate: Estimate, error: bool, nugget_filtered: bool = False) -> Prediction:
        return self.bounded(self.unbounded(estimate, error, nugget_filtered))

    def bounded(self, prediction: Prediction) -> Prediction:
        if self.limits.lower_bound is None and self.limits.upper_bound is None:
            return prediction
        clipped = prediction.apply(self.limits.clip)
        return replace(prediction, value=clipped.value, lower=clipped.lower, upper=clipped.upper)

    def needs_variance(self, error: bool) -> bool:
        return error

    def unbounded(self, estimate: Estimate, error: bool, nugget_filtered: bool) -> Prediction:
        value = estimate.value[:, 0]
        if not error:
            return Prediction(value)
        std_error = np.sqrt(estimate.variance)
        return Prediction(value, std_error, value - self.quantile * std_error, value + self.quantile * std_error)
