"""The exact nearest samples in each quadrant or octant around a target."""

from __future__ import annotations

import math

import numpy as np

from ..geometry.space import squared_distances
from ..support.arrays import Array, Flags, Indices, batches
from ..support.scipy_modules import KDTree
from .nearest import nearest
from .ordering import compact_runs

# Sector s runs clockwise from edge s, which it includes, to edge s + 1. Whole numbers keep the tests exact.
_OCTANT_EDGES = np.array([(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)], dtype=float)


class SectorSearch:
    """Looks among the overall nearest first, then walks leaves of samples for the sectors still short."""

    def __init__(self, tree: KDTree, sectors: int, stations: Indices | None = None) -> None:
        self._tree, self._stations = tree, stations
        self._edges = _OCTANT_EDGES[:: 8 // sectors]
        leaves = compact_runs(tree.data, max(16, int(np.sqrt(tree.n) / 2)))
        members = tree.data[leaves]
        self._low, self._high = members.min(axis=1), members.max(axis=1)
        side = self._clockwise(members)
        self._most_clockwise, self._least_clockwise = side.max(axis=1), side.min(axis=1)
        leaves.sort(axis=1)
        # The sample that was repeated to fill the last run counts once; its copies are marked as missing.
        leaves[:, 1:][leaves[:, 1:] == leaves[:, :-1]] = tree.n
        self._leaves = leaves

    def find(self, targets: Array, count: int, radius: float, skip: Indices) -> tuple[Indices, Array]:
        """(n, count) indices and squared distances: every sector's nearest, then every second nearest…

        `skip` is one sample for each target to pass over. Missing entries are `tree.n` and infinity.
        """
        sectors, quota = len(self._edges), math.ceil(count / len(self._edges))
        pool, squared = nearest(self._tree, targets, min(3 * count, self._tree.n))
        exhausted = (squared.max(axis=1) > radius**2) | (pool.shape[1] == self._tree.n)
        sector = self._sector_of(self._tree.data[pool] - targets[:, None])
        squared[self._skipped(pool, skip) | (squared > radius**2)] = np.inf
        index = np.empty((len(targets), quota, sectors), dtype=np.intp)
        found = np.empty(index.shape)
        for s in range(sectors):
            index[..., s], found[..., s] = _closest(pool, np.where(sector == s, squared, np.inf), quota)
            short = np.flatnonzero(np.isinf(found[:, -1, s]) & ~exhausted)
            for part in batches(len(short), 500_000 / len(self._leaves)):
                rows = short[part]
                index[rows, :, s], found[rows, :, s] = self._walk(targets[rows], s, quota, radius, skip[rows])
        order = np.lexsort((index, found), axis=2)
        index = np.take_along_axis(index, order, axis=2).reshape(len(targets), -1)
        found = np.take_along_axis(found, order, axis=2).reshape(len(targets), -1)
        first = np.argsort(np.isinf(found), axis=1, kind="stable")[:, :count]
        index, found = np.take_along_axis(index, first, axis=1), np.take_along_axis(found, first, axis=1)
        return np.where(np.isinf(found), self._tree.n, index), found

    def _walk(self, targets: Array, sector: int, quota: int, radius: float, skip: Indices) -> tuple[Indices, Array]:
        """Best-first search of one sector: visit leaves by the distance to their box, while one could still help."""
        following = (sector + 1) % len(self._edges)
        side = self._clockwise(targets)
        gap = np.maximum(np.maximum(self._low - targets[:, None], targets[:, None] - self._high), 0)
        bound = np.einsum("nld,nld->nl", gap, gap)
        slack = 1e-12 * np.abs(self._high - self._low).max()
        outside = self._most_clockwise[:, sector] < side[:, sector, None] - slack
        outside |= self._least_clockwise[:, following] > side[:, following, None] + slack
        bound[outside | (bound > radius**2)] = np.inf
        index = np.full((len(targets), quota), self._tree.n)
        found = np.full(index.shape, np.inf)
        active = np.arange(len(targets))
        while len(active):
            leaf = bound[active].argmin(axis=1)
            closest = bound[active, leaf]
            promising = np.isfinite(closest) & (closest <= found[active, -1])
            active, leaf = active[promising], leaf[promising]
            bound[active, leaf] = np.inf
            members = self._leaves[leaf]
            places = self._tree.data.take(members, axis=0, mode="clip")
            squared = squared_distances(targets[active, None], places)[:, 0]
            usable = self._sector_of(places - targets[active, None]) == sector
            usable &= (members < self._tree.n) & ~self._skipped(members, skip[active]) & (squared <= radius**2)
            merged = np.hstack([found[active], np.where(usable, squared, np.inf)])
            index[active], found[active] = _closest(np.hstack([index[active], members]), merged, quota)
        return index, found

    def _skipped(self, index: Indices, skip: Indices) -> Flags:
        if self._stations is None:
            return index == skip[:, None]
        return self._stations.take(index, mode="clip") == np.where(skip < 0, -1, self._stations[skip])[:, None]

    def _clockwise(self, vectors: Array) -> Array:
        """For each edge, how far a vector lies to its clockwise side."""
        return vectors[..., 0, None] * self._edges[:, 1] - vectors[..., 1, None] * self._edges[:, 0]

    def _sector_of(self, lags: Array) -> Indices:
        east, north = lags[..., 0], lags[..., 1]
        western = (east < 0) | ((east == 0) & (north < 0))
        east, north = np.where(western, -east, east), np.where(western, -north, north)
        # Western lags were turned half round. Each edge of the eastern half that a lag has reached adds one.
        octant = 4 * western + (east >= north) + (north <= 0) + (east <= -north)
        octant[(east == 0) & (north == 0)] = 0
        return octant // (8 // len(self._edges))


def _closest(index: Indices, squared: Array, count: int) -> tuple[Indices, Array]:
    order = np.lexsort((index, squared), axis=1)[:, :count]
    return np.take_along_axis(index, order, axis=1), np.take_along_axis(squared, order, axis=1)
