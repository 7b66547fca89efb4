"""The distance to a shore, and the profile by which the depth vanishes there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.polygon import Polygon
from ..geometry.space import Space, build_tree, longitude_shift
from ..support.arrays import Array, Flags
from ..support.scipy_modules import fft
from .lattice import Lattice
from .paths import Paths, distance_to_segments

_CELLS_ALONG = 640
# In cells. The lattice is too coarse for the nearest of these, and takes over until the farthest.
_EXACT, _SMOOTHED = 1.5, 8.0


class Profile(NamedTuple):
    """w = (1 − exp(−d / `width`))^`power` at a distance d from the shore."""

    width: float
    power: float

    def __call__(self, distance: Array) -> Array:
        return np.asarray((-np.expm1(-distance / self.width)) ** self.power)


class Shore:
    """`side` is 1 where the values lie above the shore's `level`, as depths do, and −1 where they lie below."""

    side = 1.0

    def __init__(self, water: Polygon, level: float, space: Space) -> None:
        self.water, self.level, self._in_degrees = water, level, space.ellipsoid is not None
        rings = [np.column_stack([ring, np.full(len(ring), level)]) for part in water.parts for ring in part]
        self.rings = paths = Paths(rings, space)
        self._lattice = Lattice(paths.plane, float(np.ptp(paths.plane, axis=0).max()) / _CELLS_ALONG)
        along = np.union1d(paths.evenly(self._lattice.cell / 2, paths.is_level)[0], paths.along)
        points, ring = paths.points_at(along), np.searchsorted(paths.starts, along, side="right")
        joined = np.diff(ring) == 0
        self._start, self._end = points[:-1][joined], points[1:][joined]
        self._tree = build_tree((self._start + self._end) / 2)
        self._smooth = self._smooth_distance()

    def holds(self, xy: Array) -> Flags:
        if self._in_degrees:
            middle = (self.water.extent[0] + self.water.extent[2]) / 2
            xy = xy + np.outer(longitude_shift(xy[:, 0], towards=middle), (1, 0))
        return self.water.contains(xy)

    def distance(self, points: Array) -> Array:
        """Exact near the shore. Farther out it is rounded, or the bed would have a crease midway between the banks."""
        cell, found = self._lattice.cell, self._lattice.read(self._smooth, points)
        nearest = self._tree.query(points, k=2, distance_upper_bound=(_SMOOTHED + 1) * cell)[1]
        near = np.flatnonzero((nearest < len(self._start)).all(axis=1))
        exact = np.minimum(*(distance_to_segments(points[near], self._start[n], self._end[n]) for n in nearest[near].T))
        share = np.clip((exact / cell - _EXACT) / (_SMOOTHED - _EXACT), 0, 1)
        found[near] = exact + share * share * (3 - 2 * share) * (found[near] - exact)
        return found

    def _smooth_distance(self) -> Array:
        """(½ ∮ r⁻³ ds)^−½, which beside a straight shore is the distance itself."""
        lattice, shape = self._lattice, [fft.next_fast_len(2 * side) for side in self._lattice.shape]
        where = ((self._start + self._end) / 2 - lattice.origin) / lattice.cell
        corner, lengths = np.floor(where).astype(np.intp), np.hypot(*(self._end - self._start).T) / lattice.cell
        drawn = np.zeros(shape)
        for offset in np.ndindex(2, 2):
            np.add.at(drawn, tuple((corner + offset).T), lengths * np.prod(1 - np.abs(where - corner - offset), axis=1))
        east, north = (np.minimum(np.arange(side), side - np.arange(side)) for side in shape)
        kernel = np.maximum(np.hypot(east[:, None], north), 1.0) ** -3
        total = fft.irfft2(fft.rfft2(drawn) * fft.rfft2(kernel), shape)[: lattice.shape[0], : lattice.shape[1]]
        return np.asarray(lattice.cell * np.sqrt(2 / np.maximum(total, 1e-12)))
