"""The neighbours of a place at a depth."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ..data.samples import Samples, moved_to
from ..geometry.space import build_tree, transform
from ..search.finder import Finder, Neighbours
from ..search.ordering import RUN_LENGTH, compact_order
from ..search.settings import Search
from ..support.arrays import Array, Indices, batches
from ..support.feedback import Feedback
from ..support.scipy_modules import KDTree
from .covariance import HALF, MIDDLE
from .profiles import Profiles

NEIGHBOURS, _PER_HOLE = 72, 4
# The holes are ranked at so many depths, since they may be inclined or stop short.
_SLICES = 32
_BATCH = 64 * RUN_LENGTH


class NearestInSpace:
    """The plane's search, in the space where the correlation is the same in every direction."""

    def __init__(self, samples: Profiles, search: Search, metric: Array, whole_holes: bool) -> None:
        self._metric, self._groups = metric, samples.stations if whole_holes else None
        in_space: Samples = moved_to(samples, samples.space, transform(samples.located[:, :HALF], metric))
        in_space.stations = self._groups
        self._finder = Finder(in_space, search, by_station=whole_holes)

    def batches(self, points: Array, feedback: Feedback, skip: Indices | None = None) -> Iterator[Neighbours]:
        return self._finder.batches(transform(points[:, :HALF], self._metric), feedback, skip)


class NearestHoles:
    """A few samples from each of the nearest holes. The nearest samples alone would all lie in one or two."""

    def __init__(self, samples: Profiles, metric: Array, whole_holes: bool) -> None:
        self._metric, self._whole_holes, self._stations = metric, whole_holes, samples.stations
        self._points, depths = transform(samples.located[:, :HALF], metric), samples.located[:, MIDDLE]
        self._order = np.lexsort((depths, self._stations))
        self._counts = np.bincount(self._stations)
        self._starts = np.cumsum(self._counts) - self._counts
        self._low, self._span = depths.min(), float(np.ptp(depths)) or 1.0
        self._keys = self._key(self._stations, depths)[self._order]
        self._per_hole = min(_PER_HOLE, int(np.median(self._counts[self._stations])))
        self._holes = min(NEIGHBOURS // max(self._per_hole, 2), len(self._counts))
        if self._holes == len(self._counts):
            self._per_hole = min(NEIGHBOURS // self._holes, int(self._counts.max()))
        edges = np.quantile(depths, np.linspace(0, 1, _SLICES + 1))
        self._edges, self._middles = edges[1:-1], (edges[1:] + edges[:-1]) / 2
        self._trees: dict[int, KDTree] = {}

    def batches(self, points: Array, feedback: Feedback, skip: Indices | None = None) -> Iterator[Neighbours]:
        slices = np.searchsorted(self._edges, points[:, MIDDLE])
        for number in np.unique(slices).tolist():
            rows = np.flatnonzero(slices == number)
            rows = rows[compact_order(points[rows])] if len(rows) >= RUN_LENGTH else rows
            for part in batches(len(rows), _BATCH):
                feedback.check()
                targets = rows[part]
                index = self._find(number, points[targets], None if skip is None else skip[targets])
                yield Neighbours(
                    targets, index, (index < len(self._keys)).any(axis=1), self._measure(points[targets], index)
                )

    def _find(self, number: int, points: Array, skip: Indices | None) -> Indices:
        places, depths = transform(points[:, :HALF], self._metric), points[:, MIDDLE, None]
        places[:, -1] = self._middles[number] * self._metric[-1, -1]
        count = min(self._holes + (skip is not None and self._whole_holes), len(self._counts))
        holes = self._tree(number).query(places, k=list(range(1, count + 1)))[1]
        if (depths == depths[0]).all():
            used, which = np.unique(holes, return_inverse=True)
            index = self._around(used, depths[0], self._per_hole)[which.reshape(holes.shape)]
        else:
            index = self._around(holes, depths, self._per_hole)
        if skip is not None:
            index[(holes == self._stations[skip, None]) if self._whole_holes else (index == skip[:, None, None])] = len(
                self._keys
            )
        return index.reshape(len(points), -1)

    def _around(self, holes: Indices, depths: Array, count: int) -> Indices:
        """So many samples of each hole around a depth, and the number of samples where it has too few."""
        start, size = self._starts[holes], self._counts[holes]
        first = np.searchsorted(self._keys, self._key(holes, depths)) - count // 2
        position = np.clip(first, start, start + np.maximum(size - count, 0))[..., None] + np.arange(count)
        return np.where(position < (start + size)[..., None], self._order.take(position, mode="clip"), len(self._keys))

    def _key(self, holes: Indices, depths: Array) -> Array:
        return np.asarray(2 * holes + np.clip((depths - self._low) / self._span, 0, 1))

    def _tree(self, number: int) -> KDTree:
        """Of each hole's sample that is nearest to the middle of a slice."""
        if number not in self._trees:
            depth, holes = self._middles[number : number + 1], np.arange(len(self._counts))
            pair = self._around(holes, depth, 2)
            pair[:, 1] = np.where(pair[:, 1] < len(self._keys), pair[:, 1], pair[:, 0])
            nearer = np.abs(self._points[pair, -1] - depth * self._metric[-1, -1]).argmin(axis=1)
            self._trees[number] = build_tree(self._points[pair[holes, nearer]])
        return self._trees[number]

    def _measure(self, points: Array, index: Indices) -> Callable[[], Array]:
        def squared() -> Array:
            lags = self._points.take(index, axis=0, mode="clip") - transform(points[:, :HALF], self._metric)[:, None]
            return np.where(index < len(self._keys), np.sum(lags**2, axis=2), np.inf)

        return squared
