"""Neighbours among several variables, which are numbered one variable after another."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array, Indices, batches
from ..support.feedback import Feedback
from .finder import Finder, Neighbours
from .ordering import RUN_LENGTH
from .settings import Search

_BATCH_ENTRIES = 524_288


class JointFinder:
    """Each variable has a resolved search, and the first must meet its `min_points`. Only the first is skipped.

    With `companions`, each primary neighbour also brings the nearest sample of every other variable. A secondary's
    weights add up to 0, so a dense one says next to nothing unless it is also known beside the primary samples.
    """

    def __init__(
        self, variables: Sequence[Samples], searches: Sequence[Search], metric: Array | None, companions: bool
    ) -> None:
        self._starts = np.cumsum([0, *map(len, variables)])
        self._finders = [
            Finder(variable, search, metric, by_station=variable is variables[0])
            for variable, search in zip(variables, searches)
        ]
        self._companions = [
            np.append(variable.tree.query(variables[0].points)[1], len(variable)) if companions else None
            for variable in variables[1:]
        ]

    def batches(self, points: Array, feedback: Feedback, skip: Indices | None = None) -> Iterator[Neighbours]:
        """The points' last coordinate is their variable."""
        places = points[:, :-1]
        # Every finder takes the points in the same order.
        found = list(self._finders[0].batches(places, feedback, skip))
        targets, primary, enough = (
            np.concatenate(each) for each in zip(*((f.targets, f.index, f.enough) for f in found))
        )
        columns = [primary]
        for finder, companions, count in zip(self._finders[1:], self._companions, np.diff(self._starts)[1:]):
            index = np.concatenate([each.index for each in finder.batches(places, feedback)])
            if companions is not None:
                index = np.sort(np.hstack([index, companions[primary]]), axis=1)
                index[:, 1:][index[:, 1:] == index[:, :-1]] = count
            columns.append(index)
        total = self._starts[-1]
        numbered = (
            np.where(own + start < end, own + start, total)
            for own, start, end in zip(columns, self._starts, self._starts[1:])
        )
        index = np.sort(np.hstack(list(numbered)), axis=1)
        index = index[:, : max(1, (index < total).sum(axis=1).max())]
        for part in batches(len(targets), RUN_LENGTH * max(1, _BATCH_ENTRIES // (index.shape[1] * RUN_LENGTH))):
            yield Neighbours(targets[part], index[part], enough[part], partial(np.zeros, index[part].shape))
