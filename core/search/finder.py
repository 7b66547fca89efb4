"""Applies a `Search` to targets, a compact batch at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Callable

import numpy as np

from ..data.samples import Samples
from ..geometry.space import build_tree, transform
from ..support.arrays import Array, Flags, Indices, batches, subset
from ..support.feedback import Feedback
from .nearest import nearest
from .ordering import RUN_LENGTH, compact_order
from .pools import TIE, squared_distances_to
from .sectors import SectorSearch
from .settings import Search

_BATCH_ENTRIES = 524_288
# Above this many neighbours, first counting those within the radius can save much of the search.
_WORTH_COUNTING = 64


@dataclass(frozen=True)
class Neighbours:
    """The neighbours of some targets. Unused entries hold the sample count and infinity."""

    targets: Indices  # (n,) positions among the targets asked for; some repeat
    index: Indices  # (n, k)
    enough: Flags  # (n,) whether there are at least `min_points`
    measure: Callable[[], Array]

    @cached_property
    def squared(self) -> Array:
        """(n, k) squared distances in the search's metric. Kriging has no use for them."""
        return self.measure()


class Finder:
    def __init__(
        self, samples: Samples, search: Search, metric: Array | None = None, *, by_station: bool = False
    ) -> None:
        """`search` is resolved. `metric` is a matrix that turns the search's ellipse into a circle.

        With `by_station`, skipping a sample skips the other visits to its station too.
        """
        self._stations = samples.stations if by_station else None
        self._metric = metric
        self._tree = samples.tree if metric is None else build_tree(transform(samples.points, metric))
        self._most, self._least = search.max_points or len(samples), search.min_points
        self._radius = np.inf if search.radius is None else search.radius * (1 + TIE)
        self._sectors = SectorSearch(self._tree, search.sectors, self._stations) if search.sectors > 1 else None

    def batches(self, points: Array, feedback: Feedback, skip: Indices | None = None) -> Iterator[Neighbours]:
        """Cover all points. `skip` names, for each, a sample that it may not use."""
        if self._metric is not None:
            points = transform(points, self._metric)
        order = compact_order(points) if len(points) >= RUN_LENGTH else np.arange(len(points))
        count = min(self._most, self._tree.n - (skip is not None))
        if np.isfinite(self._radius) and count > _WORTH_COUNTING:
            within = self._tree.query_ball_point(points, self._radius, return_length=True)
            count = count if self._sectors else int(np.clip(within.max(), 1, count))
        for part in batches(len(order), RUN_LENGTH * max(1, _BATCH_ENTRIES // (count * RUN_LENGTH))):
            feedback.check()
            targets = order[part]
            places = points[targets]
            index = self._find(places, count, None if skip is None else skip[targets])
            if self._sectors or np.isfinite(self._radius) or self._stations is not None:
                enough = (index < self._tree.n).sum(axis=1) >= self._least
            else:
                enough = np.full(len(targets), count >= self._least)
            yield Neighbours(targets, index, enough, partial(self._squared, places, index))

    def _squared(self, points: Array, index: Indices) -> Array:
        squared = squared_distances_to(self._tree, points, index)
        squared[index == self._tree.n] = np.inf
        return squared

    def _find(self, points: Array, count: int, skip: Indices | None) -> Indices:
        if self._sectors:
            return self._sectors.find(points, count, self._radius, skip)
        if skip is None:
            index = nearest(self._tree, points, count)
        elif self._stations is not None:
            index = self._beyond_station(points, count, self._stations, skip)
        else:
            index = nearest(self._tree, points, count + 1)
            index = index[index != skip[:, None]].reshape(-1, count)
        if np.isfinite(self._radius):
            index[self._squared(points, index) > self._radius**2] = self._tree.n
        return index

    def _beyond_station(self, points: Array, count: int, stations: Indices, skip: Indices) -> Indices:
        most_visits = int(np.bincount(stations)[stations[skip]].max())
        index = nearest(self._tree, points, min(count + most_visits, self._tree.n))
        index[stations[index] == stations[skip, None]] = self._tree.n
        kept = np.sort(np.argsort(self._squared(points, index), axis=1, kind="stable")[:, :count], axis=1)
        return np.take_along_axis(index, kept, axis=1)


def nearest_in_order(
    samples: Samples, points: Array, count: int, feedback: Feedback, skip: Indices | None = None
) -> Indices:
    """Each point's `count` nearest samples (or all there are), nearest first."""
    count = min(count, len(samples) - (skip is not None))
    index = np.empty((len(points), count), dtype=np.intp)
    for found in Finder(samples, Search(count)).batches(points, feedback, skip):
        # Single precision makes near ties real ties, which the stable sort then leaves in index order.
        order = np.argsort((found.squared / samples.spacing**2).astype(np.float32), axis=1, kind="stable")
        index[found.targets] = np.take_along_axis(found.index, order, axis=1)
    return index


def typical_count(search: Search, samples: Samples) -> int:
    """About how many samples a resolved search uses for each prediction."""
    most = search.max_points or len(samples)
    if search.radius is None:
        return most
    within = samples.tree.query_ball_point(samples.points[subset(len(samples), 50)], search.radius, return_length=True)
    return min(most, int(within.mean()))
