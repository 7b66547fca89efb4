"""The exact nearest samples in each quadrant or octant around a target."""

from __future__ import annotations

import math
from typing import cast

import numpy as np

from ..geometry.space import squared_distances
from ..support.arrays import Array, Flags, Indices, batches
from ..support.scipy_modules import KDTree
from .ordering import compact_runs
from .pools import Pools, gather_pools, plan_pools, squared_distances_to

# Sector s runs clockwise from edge s, which it includes, to edge s + 1. Whole numbers keep the tests exact.
_OCTANT_EDGES = np.array([(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)], dtype=float)
# A sector's share of the pool exceeds its quota by this many times the quota's root, and so is seldom short.
_SPARE = 3.0
_CACHE_ENTRIES = 250_000
# A sorting key holds the sector in its top 4 bits, then the squared distance, then the position in the pool.
_SECTOR_SHIFT, _UNUSED = 28, 8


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
        # The sample that was repeated to fill the last run counts once; its copies are marked as missing.
        leaves.flat[np.flatnonzero(leaves == tree.n - 1)[1:]] = tree.n
        self._leaves = leaves

    def find(self, targets: Array, count: int, radius: float, skip: Indices | None) -> Indices:
        """(n, count) indices: every sector's nearest, then every second nearest…

        `skip` is one sample for each target to pass over. Missing entries are `tree.n`.
        """
        sectors, quota = len(self._edges), math.ceil(count / len(self._edges))
        skip = np.full(len(targets), -1) if skip is None else skip
        size, candidates = plan_pools(self._tree, targets, int(sectors * (quota + _SPARE * math.sqrt(quota))))
        index, settled = np.empty((len(targets), quota, sectors), np.intp), np.empty((len(targets), sectors), bool)
        for part in batches(len(targets), size * max(1, _CACHE_ENTRIES // (size * candidates))):
            pools = gather_pools(self._tree, targets[part], size, candidates)
            index[part], settled[part] = self._from_pools(pools, quota, radius, skip[part])
        for sector in range(sectors):
            short = np.flatnonzero(~settled[:, sector])
            for part in batches(len(short), 500_000 / len(self._leaves)):
                rows = short[part]
                index[rows, :, sector] = self._walk(targets[rows], sector, quota, radius, skip[rows])
        if count == sectors * quota:
            return index.reshape(len(targets), -1)
        # The last round cannot serve every sector, so it serves the nearest.
        found = squared_distances_to(self._tree, targets, index.reshape(len(targets), -1)).reshape(index.shape)
        index = np.take_along_axis(index, np.lexsort((index, found), axis=2), axis=2).reshape(len(targets), -1)
        return np.take_along_axis(index, np.argsort(index == self._tree.n, axis=1, kind="stable")[:, :count], axis=1)

    def _from_pools(self, pools: Pools, quota: int, radius: float, skip: Indices) -> tuple[Indices, Flags]:
        """The (n, quota, sectors) nearest in the pools, and which sectors are sure to have their true nearest."""
        (patches, size), candidates, sectors = pools.targets.shape[:2], pools.samples.shape[1], len(self._edges)
        rows, position_bits = np.arange(patches * size)[:, None], (candidates - 1).bit_length()
        lags = [
            (np.ascontiguousarray(points)[:, None] - targets[..., None]).reshape(len(rows), -1)
            for points, targets in zip(pools.points.transpose(2, 0, 1), pools.targets.transpose(2, 0, 1))
        ]
        sector = self._sector_of(*lags[:2])
        squared = lags[0] * lags[0]
        for lag in lags[1:]:
            squared += np.square(lag, out=lag)
        if np.isfinite(radius):
            sector[squared > radius**2] = _UNUSED
        if skip.max() >= 0:
            sector[self._skipped(pools.samples.repeat(size, axis=0), skip)] = _UNUSED

        # One sort of 32-bit keys ranks every sector. The distances are rounded down to whole steps.
        step = squared.max(axis=1, keepdims=True) / (2 ** (_SECTOR_SHIFT - position_bits) - 1)
        keys = np.divide(squared, step, out=squared).astype(np.uint32)
        keys <<= position_bits
        keys |= np.arange(candidates, dtype=np.uint32)
        keys |= sector.astype(np.uint32) << _SECTOR_SHIFT
        keys.sort(axis=1)
        counts = np.stack([_row_counts(sector == each) for each in range(sectors)], axis=1)
        ranks = np.arange(quota + 1)[:, None]
        ranked = keys.take((rows * candidates + counts.cumsum(axis=1) - counts)[:, None] + ranks, mode="clip")
        index = pools.samples.take(
            (ranked[:, :-1] & (2**position_bits - 1)) + (rows // size * candidates)[..., None], mode="clip"
        )
        index[ranks[:-1] >= counts[:, None]] = self._tree.n
        steps = (ranked & (2**_SECTOR_SHIFT - 1)) >> position_bits
        tied = ((steps[:, 1:] == steps[:, :-1]) & (ranks[1:] < counts[:, None])).any(axis=1)
        needed = np.minimum(np.where(counts >= quota, np.sqrt((steps[:, -2] + 1) * step), np.inf), radius)
        return index, (needed <= pools.complete_within.reshape(-1, 1)) & ~tied

    def _walk(self, targets: Array, sector: int, quota: int, radius: float, skip: Indices) -> Indices:
        """Best-first search of one sector: visit leaves by the distance to their box, while one could still help."""
        following = (sector + 1) % len(self._edges)
        side = self._clockwise(targets)
        slack = 1e-12 * np.abs(self._high - self._low).max()
        # Off the edge of the data, where most walks start, the sector meets few leaves or none.
        first, last = side[:, sector, None] - slack, side[:, following, None] + slack
        most, least = self._most_clockwise[:, sector], self._least_clockwise[:, following]
        leaves = np.flatnonzero((most >= first.min()) & (least <= last.max()))
        rows, columns = np.nonzero((most[leaves] >= first) & (least[leaves] <= last))
        met, places = leaves[columns], targets.take(rows, axis=0)
        gap = np.maximum(np.maximum(self._low.take(met, axis=0) - places, places - self._high.take(met, axis=0)), 0)
        nearest = np.einsum("nd,nd->n", gap, gap)
        bound = np.full((len(targets), len(leaves)), np.inf)
        bound[rows, columns] = np.where(nearest <= radius**2, nearest, np.inf)
        index = np.full((len(targets), quota), self._tree.n)
        found = np.full(index.shape, np.inf)
        active = np.flatnonzero(np.bincount(rows))
        while len(active):
            leaf = bound[active].argmin(axis=1)
            closest = bound[active, leaf]
            promising = np.isfinite(closest) & (closest <= found[active, -1])
            active, leaf = active[promising], leaf[promising]
            bound[active, leaf] = np.inf
            members = self._leaves[leaves[leaf]]
            places = self._tree.data.take(members, axis=0, mode="clip")
            squared = squared_distances(targets[active, None], places)[:, 0]
            usable = self._sector_of(*(places - targets[active, None]).transpose(2, 0, 1)[:2]) == sector
            usable &= (members < self._tree.n) & ~self._skipped(members, skip[active]) & (squared <= radius**2)
            merged = np.hstack([found[active], np.where(usable, squared, np.inf)])
            index[active], found[active] = _closest(np.hstack([index[active], members]), merged, quota)
        return np.where(np.isinf(found), self._tree.n, index)

    def _skipped(self, index: Indices, skip: Indices) -> Flags:
        if self._stations is None:
            return index == skip[:, None]
        return self._stations.take(index, mode="clip") == np.where(skip < 0, -1, self._stations[skip])[:, None]

    def _clockwise(self, vectors: Array) -> Array:
        """For each edge, how far a vector lies to its clockwise side."""
        return vectors[..., 0, None] * self._edges[:, 1] - vectors[..., 1, None] * self._edges[:, 0]

    def _sector_of(self, east: Array, north: Array) -> Indices:
        """Of lags, as bytes. A lag of zero is in the first."""
        western, on_meridian = east < 0, east == 0
        if on_meridian.any():
            western |= on_meridian & (north < 0)
        # Western lags are turned half round. Each edge of the eastern half that a lag has reached adds one.
        eastward, northward = np.abs(east), north * (1 - 2 * western.view(np.int8))
        sector = western.view(np.uint8) * np.uint8(len(self._edges) // 2)
        sector += (northward <= 0).view(np.uint8)
        if len(self._edges) == 8:
            sector += (eastward >= northward).view(np.uint8)
            sector += (eastward <= np.negative(northward, out=northward)).view(np.uint8)
        if on_meridian.any():
            sector[on_meridian & (north == 0)] = 0
        return cast("Indices", sector)


def _row_counts(flags: Flags) -> Indices:
    counts: Indices = flags.view(np.uint8).sum(axis=1, dtype=np.uint8 if flags.shape[1] < 256 else np.uint16)
    return counts.astype(np.intp)


def _closest(index: Indices, squared: Array, count: int) -> tuple[Indices, Array]:
    order = np.lexsort((index, squared), axis=1)[:, :count]
    return np.take_along_axis(index, order, axis=1), np.take_along_axis(squared, order, axis=1)
