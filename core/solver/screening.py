"""Finds gross outliers by their leave-one-out z-scores, and winsorises what is left."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..search.settings import Search
from ..support.arrays import Array, Flags, Indices, batches
from ..support.feedback import Feedback
from ..support.parallel import collect_threaded
from ..support.weighted_median import weighted_median
from ..variogram.model import Variogram
from .from_variogram import ordinary_solver
from .global_system import GlobalSystem
from .solver import Solver

# If more than a quarter of the samples look wrong, the model is more likely at fault than they are.
_MOST_REJECTED = 0.25
# With this share tied, over half the pairs hold a tied value, and robust scales begin to describe the tie.
_DOMINANT_SHARE = 0.3
_MEDIAN_ABSOLUTE_NORMAL = 0.6745
_PIECE = 2048


class Screening(NamedTuple):
    kept: Flags
    z_score: Array  # of a rejected sample, as it stood when it was rejected
    limit: float  # as it was applied: wider than asked where many values are tied


def dominant_value(values: Array) -> float | None:
    """A value so common, like the zeros of rainfall, that a robust scale says nothing about the others."""
    distinct, counts = np.unique(values, return_counts=True)
    # Among a dozen rounded values, three or four can tie by chance.
    common = counts.max() >= max(5, _DOMINANT_SHARE * len(values))
    return float(distinct[counts.argmax()]) if common and len(distinct) > 1 else None


def _tie_allowance(values: Array, scores: Array) -> float:
    """How much to widen the limits so that samples off a dominant value are judged against each other."""
    common = dominant_value(values)
    others = np.abs(scores[(values != common) & np.isfinite(scores)])
    return 1.0 if common is None or not len(others) else max(1.0, float(np.median(others)) / _MEDIAN_ABSOLUTE_NORMAL)


def screen(samples: Samples, model: Variogram, search: Search, limit: float, feedback: Feedback) -> Screening:
    """Reject the worst sample and score the rest again, for as long as a z-score exceeds `limit`."""
    solver = ordinary_solver(samples, model, search, feedback.muted())
    everyone = np.arange(len(samples))
    scores = _z_scores(solver, everyone, feedback)
    result = Screening(np.ones(len(samples), dtype=bool), scores, limit * _tie_allowance(samples.values, scores))
    if limit and model.sill > 0:
        budget = min(int(_MOST_REJECTED * len(samples)), len(samples) - search.min_points)
        if isinstance(solver.system, GlobalSystem):
            _reject_in_turn(solver.system, result, budget, feedback)
        else:
            _reject_in_rounds(solver, model, result, budget, feedback)
    return result


def _z_scores(solver: Solver, chosen: Indices, feedback: Feedback) -> Array:
    def score(part: slice) -> Array:
        estimate = solver.leave_out(chosen[part], feedback)
        residual = solver.samples.values[chosen[part]] - estimate.value[:, 0]
        return residual / np.sqrt(np.where(estimate.variance == 0, np.inf, estimate.variance))

    return np.concatenate([np.empty(0), *collect_threaded(score, batches(len(chosen), _PIECE), feedback)])


def _reject_in_turn(system: GlobalSystem, result: Screening, budget: int, feedback: Feedback) -> None:
    """Removing a sample changes the bordered matrix's inverse by rank one."""
    kept, scores, limit = result
    precision, values = system.precision.copy(), system.values[:, 0].copy()
    updates = np.empty((0, len(kept)))
    for _ in range(budget):
        feedback.check()
        worst = int(np.argmax(np.abs(scores) * kept))
        if not abs(scores[worst]) > limit:
            return
        column = system.precision_columns(np.array([worst]))[:, 0] - updates[:, worst] @ updates
        updates = np.vstack([updates, column / np.sqrt(column[worst])])
        precision -= updates[-1] ** 2
        # Starting again from the values, less the outlier, keeps a huge one from leaving its rounding behind.
        kept[worst], values[worst] = False, 0.0
        dual = system.precision_times(values[:, None])[:, 0] - (updates @ values) @ updates
        scores[kept] = dual[kept] / np.sqrt(precision[kept] * system.covariance.field.scale)


def _reject_in_rounds(solver: Solver, model: Variogram, result: Screening, budget: int, feedback: Feedback) -> None:
    """Outliers far apart do not interact, so each round rejects the worst of every neighbourhood."""
    samples, (kept, scores, limit) = solver.samples, result
    # Twice the neighbourhood holds about every sample whose own neighbourhood has the rejected one in it. Beyond 64
    # neighbours, weights are too small to move a z-score.
    influenced = min(len(samples), 2 * min(solver.search.max_points or 0, 64))
    # The nearer half of a neighbourhood carries nearly all the weight, so only there can one outlier fake another.
    rivals = max(2, influenced // 4)
    while budget > 0:
        severity = np.nan_to_num(np.abs(scores)) * kept
        suspects = np.flatnonzero(severity > limit)
        if not len(suspects):
            return
        around = samples.tree.query(samples.points[suspects], k=influenced)[1].reshape(len(suspects), -1)
        worst = np.flatnonzero(severity[suspects] >= severity[around[:, :rivals]].max(axis=1))
        worst = worst[np.argsort(-severity[suspects[worst]], kind="stable")[:budget]]
        kept[suspects[worst]] = False
        budget -= len(worst)
        affected = np.union1d(around[worst], suspects)
        affected = affected[kept[affected]]
        rest = ordinary_solver(samples.take(kept), model, solver.search, feedback.muted())
        scores[affected] = _z_scores(rest, np.cumsum(kept)[affected] - 1, feedback.muted())


def winsorise(solver: Solver, width: float, spare_slopes: bool, feedback: Feedback) -> Array:
    """Hawkins and Cressie's (1984) edit: each value is held within `width` errors of its neighbours' median.

    A median cannot follow a slope, so under a smooth model, whose errors are far smaller than the steps
    between neighbours, it would edit most of a clean field. `spare_slopes` widens each limit to reach as
    far around the kriged value too.
    """
    values, everyone = solver.samples.values, np.arange(len(solver.samples))

    def judge(part: slice) -> Array:
        estimate = solver.leave_out(everyone[part], feedback)
        median = np.full(part.stop - part.start, np.nan)
        for rows, index, weights in solver.system.leave_out_weights(everyone[part], feedback):
            median[rows] = weighted_median(values.take(index, mode="clip"), np.maximum(weights, 0))
        return np.array([median, estimate.value[:, 0], np.sqrt(estimate.variance)])

    pieces = list(batches(len(values), 256 if isinstance(solver.system, GlobalSystem) else _PIECE))
    median, kriged, error = np.hstack(collect_threaded(judge, pieces, feedback))
    reach = width * error * _tie_allowance(values, (values - median) / np.where(error > 0, error, np.nan))
    other = kriged if spare_slopes else median
    edited = np.clip(values, np.minimum(median, other) - reach, np.maximum(median, other) + reach)
    return np.where(np.isnan(edited), values, edited)
