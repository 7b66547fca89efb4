"""The expected error of a map. Leave-one-out predicts a sample from its neighbours, which is not what a cell has.

A method with standard errors is taken at its word, as far as validation bears that out. For one without, the error
grows from leave-one-out's by as much as IDW's does when each sample is predicted across a gap like a cell's.
"""

from __future__ import annotations

import math

import numpy as np

from ..data.samples import Samples
from ..geometry.space import build_tree
from ..predictor import Surface, observed_values
from ..support.arrays import Array, Indices, finite_mean, subset
from ..support.feedback import Feedback
from .mapped import Mapped
from .validation import Validation

# The samples that IDW averages, and those that are searched for them outside a gap.
_AVERAGED, _SEARCHED = 12, 48
_TRIALS = 1000


def map_rmse(surface: Surface, scores: Validation, mapped: Mapped, feedback: Feedback) -> float:
    """`scores` is the validation as one list."""
    if scores.prediction.std_error is not None:
        return mapped.stated_error(surface, feedback) * _understatement(scores)
    samples, places = surface.samples, mapped.probes(_TRIALS)
    if not len(places):
        return math.nan
    feedback.check()
    values = observed_values(surface).reshape(len(samples), -1)
    # A non-detect can leave an indicator open.
    values = np.where(np.isnan(values), finite_mean(values, 0), values)
    gaps, nearest = samples.tree.query(samples.space.embed(places))
    chosen = subset(len(samples), _TRIALS)
    in_gaps, left_out = (
        _squared_error(samples, values, nearest, gaps),
        _squared_error(samples, values, chosen, np.zeros(len(chosen))),
    )
    if in_gaps < left_out:
        return scores.rmse * math.sqrt(in_gaps / left_out)
    return math.sqrt(scores.rmse**2 + in_gaps - left_out)


def _understatement(scores: Validation) -> float:
    """The real error over the stated one in validation, less two standard errors of that ratio, and at least 1."""
    stated = np.full(len(scores.rows), np.nan) if scores.prediction.std_error is None else scores.prediction.std_error
    known = np.isfinite(stated + scores.residual)
    real, stated = scores.residual[known] ** 2, stated[known] ** 2
    if not (real.any() and stated.any()):
        return 1.0
    chance = 2 * np.std(real / real.mean() - stated / stated.mean()) / math.sqrt(len(real))
    return math.exp(max(math.log(real.mean() / stated.mean()) - chance, 0.0) / 2)


def _squared_error(samples: Samples, values: Array, tested: Indices, gaps: Array) -> float:
    """IDW's mean, for each tested sample from those beyond its gap and of other stations (compare Milà et al., 2022).

    Where a gap holds more than are searched, every fourth sample is searched instead, and so on.
    """
    stations = np.arange(len(samples)) if samples.stations is None else samples.stations
    squares, pending, used = np.empty(len(tested)), np.arange(len(tested)), np.arange(len(samples))
    while len(pending):
        tree = samples.tree if len(used) == len(samples) else build_tree(samples.points[used])
        apart, index = tree.query(samples.points[tested[pending]], k=min(_SEARCHED, len(used)))
        others = stations[used[index]] != stations[tested[pending], None]
        # A gap wider than the survey leaves the farthest samples.
        depth = (
            np.minimum(gaps[pending], apart[:, -min(_AVERAGED, len(used) // 2)])
            if len(used) <= _SEARCHED
            else gaps[pending]
        )
        usable = others & (apart >= depth[:, None])
        done = (usable.sum(axis=1) >= _AVERAGED) | (len(used) <= _SEARCHED)
        weights = np.where(usable & (usable.cumsum(axis=1) <= _AVERAGED), 1 / np.where(usable, apart, 1) ** 2, 1e-300)[
            done
        ]
        predicted = np.einsum("nk,nkv->nv", weights / weights.sum(axis=1, keepdims=True), values[used[index[done]]])
        squares[pending[done]] = np.mean((predicted - values[tested[pending[done]]]) ** 2, axis=1)
        pending, used = pending[~done], used[subset(len(used), max(len(used) // 4, _SEARCHED))]
    return float(squares.mean())
