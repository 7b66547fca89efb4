"""Hawkins and Cressie's (1984) edit: each value is held within some standard errors of its neighbours' median."""

from __future__ import annotations

import numpy as np

from ...data.ties import tie_weights, weighted_quantiles
from ...solver.global_system import GlobalSystem
from ...solver.solver import Solver
from ...support.arrays import Array, batches
from ...support.feedback import Feedback
from ...support.parallel import collect_threaded
from ...support.weighted_median import weighted_median

_MEDIAN_SIZE = 0.6745  # of a standard normal variable


def winsorised(solver: Solver, width: float, spare_slopes: bool, feedback: Feedback) -> Array:
    """The solver's values, with the median weighted as in leave-one-out kriging.

    A median cannot follow a slope, so where the errors are smaller than the steps between neighbours, it would edit
    much of a clean field. `spare_slopes` widens each limit to reach as far around the kriged value too.
    """
    values, everyone = solver.samples.values, np.arange(len(solver.samples))

    def judge(part: slice) -> Array:
        estimate = solver.leave_out(everyone[part], feedback)
        median = np.full(part.stop - part.start, np.nan)
        for rows, index, weights in solver.system.leave_out_weights(everyone[part], feedback):
            median[rows] = weighted_median(values.take(index, mode="clip"), np.maximum(weights, 0))
        return np.array([median, estimate.value[:, 0], np.sqrt(estimate.variance)])

    pieces = list(batches(len(values), 256 if isinstance(solver.system, GlobalSystem) else 2048))
    median, kriged, error = np.hstack(collect_threaded(judge, pieces, feedback))
    reach = width * error * _tie_allowance(values, (values - median) / np.where(error > 0, error, np.nan))
    other = kriged if spare_slopes else median
    edited = np.clip(values, np.minimum(median, other) - reach, np.maximum(median, other) + reach)
    return np.where(np.isnan(edited), values, edited)


def _tie_allowance(values: Array, scores: Array) -> float:
    """Widens the limits as a tie grows, until the samples off it are judged against each other."""
    weights, known = tie_weights(values), np.isfinite(scores)
    if not known.any():
        return 1.0
    usual = weighted_quantiles(np.abs(scores[known]), weights[known] ** 2, [0.5])[0] / _MEDIAN_SIZE
    return float(np.interp(1 - weights.mean(), (0, 0.25), (1, max(usual, 1))))
