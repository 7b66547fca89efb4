"""The water and its barriers, on the plane where the lattice is laid."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..data.samples import Samples
from ..geometry.polygon import Polygon, cut_segments
from ..geometry.space import as_coordinates, build_tree, longitude_shift, unwrapped
from ..support.arrays import Array, ArrayLike, Flags
from ..support.errors import DataError
from ..support.messages import tr

# Degrees. The lattice follows parallels and meridians, so it neither closes round the globe nor reaches a pole.
_WIDEST, _HIGHEST_SAMPLE, _HIGHEST_NODE = 300, 85, 89
_SQUARE = 25


class Plane:
    """Coordinates from the samples' centre. Degrees become metres, true at the centre and elsewhere by `stretch`."""

    def __init__(self, samples: Samples) -> None:
        self._ellipsoid = samples.space.ellipsoid
        xy = unwrapped(samples.xy) if self._ellipsoid else samples.xy
        self._centre, self._scale = (xy.min(axis=0) + xy.max(axis=0)) / 2, np.ones(2)
        self.limits = np.array([[-np.inf] * 2, [np.inf] * 2])
        if self._ellipsoid:
            if np.ptp(xy[:, 0]) > _WIDEST or np.abs(xy[:, 1]).max() > _HIGHEST_SAMPLE:
                raise DataError(
                    tr("The samples circle the globe or lie near a pole. Reproject them to a projected CRS first.")
                )
            self._scale = np.array(self._ellipsoid.metres_per_degree(self._centre[1]))
            self.limits = (np.outer([-1, 1], [180, _HIGHEST_NODE]) - [0, self._centre[1]]) * self._scale

    def places(self, xy: Array) -> Array:
        return self._turned(xy, xy[:, 0])

    def path(self, xy: Array, beside: Array) -> Array:
        """Unlike separate places, its vertices all move by the same turns: those that bring `beside` nearest."""
        return self._turned(xy, np.full(len(xy), (beside[:, 0].min() + beside[:, 0].max()) / 2))

    def polygon(self, polygon: Polygon) -> Polygon:
        return Polygon([[self.path(ring, part[0]) for ring in part] for part in polygon.parts])

    def stretch(self, y: Array) -> Array:
        """The true length of a unit of x."""
        if not self._ellipsoid:
            return np.ones(len(y))
        return np.asarray(self._ellipsoid.metres_per_degree(self._centre[1] + y / self._scale[1])[0] / self._scale[0])

    def _turned(self, xy: Array, longitude: Array) -> Array:
        offsets = xy - self._centre
        if self._ellipsoid:
            offsets[:, 0] += longitude_shift(longitude, towards=self._centre[0])
        return np.asarray(offsets * self._scale)


class Shapes:
    """`shores` run with the water on their left, and nothing crosses them. `lines` have water on both sides."""

    def __init__(
        self, plane: Plane, mask: Polygon | None, lines: Sequence[ArrayLike], land: Polygon | None, permeability: float
    ) -> None:
        self.plane, self.permeability = plane, permeability
        self.water = plane.polygon(mask) if mask else None
        paths = [plane.path(line, line) for line in map(as_coordinates, lines)]
        paths, self._land = acting_barriers(paths, plane.polygon(land) if land else None, permeability)
        self.lines = [line for line in map(_without_repeats, paths) if len(line) > 1]
        self.shores = [*_rings(self.water), *(ring[::-1] for ring in _rings(self._land))]
        self.barriers = [*self.lines, *_rings(self._land)]

    def on_land(self, points: Array) -> Flags:
        """Within a barrier polygon."""
        return self._land.contains(points) if self._land else np.zeros(len(points), dtype=bool)

    def wet(self, points: Array) -> Flags:
        return ~self.on_land(points) & (self.water.contains(points) if self.water else True)

    def distance_inland(self, points: Array, limit: float) -> Array:
        """From dry places to the nearest shore, to a hundredth of the `limit`; infinity beyond that."""
        start, end = np.vstack([ring[:-1] for ring in self.shores]), np.vstack([ring[1:] for ring in self.shores])
        distance = np.full(len(points), np.inf)
        # Square by square, so that a long shore is sampled finely only near the places.
        squares, square = np.unique(np.floor(points / (_SQUARE * limit)), axis=0, return_inverse=True)
        for number, corner in enumerate(squares * _SQUARE * limit):
            box, within = corner + np.array([[-1], [_SQUARE + 1]]) * limit, square.ravel() == number
            near = ((np.maximum(start, end) >= box[0]) & (np.minimum(start, end) <= box[1])).all(axis=1)
            first, last = start[near], end[near]
            for axis in (0, 1) if near.any() else ():
                first, last, _ = cut_segments(first, last, axis, np.arange(box[0, axis], box[1, axis], limit / 100))
            distance[within] = build_tree(first).query(points[within], distance_upper_bound=limit)[0]
        return distance


def acting_barriers(
    lines: Sequence[ArrayLike], land: Polygon | None, permeability: float
) -> tuple[list[Array], Polygon | None]:
    """The lines and the land that count. A permeable polygon is only its outline, and at 1 nothing is a barrier."""
    paths = list(map(as_coordinates, lines))
    if not permeability:
        return paths, land
    return [*paths, *_rings(land)] if permeability < 1 else [], None


def enters(path: Array, box: Array) -> bool:
    """Whether any of a path lies in a box, given by its two corners."""
    start, along = path[:-1], np.diff(path, axis=0)
    shares = (box[:, None] - start) / np.where(along == 0, 1e-30, along)
    return bool((np.maximum(shares.min(axis=0).max(axis=1), 0) <= np.minimum(shares.max(axis=0).min(axis=1), 1)).any())


def _rings(polygon: Polygon | None) -> list[Array]:
    return [_without_repeats(ring) for part in polygon.parts for ring in part] if polygon else []


def _without_repeats(path: Array) -> Array:
    return path[np.r_[True, np.diff(path, axis=0).any(axis=1)]]
