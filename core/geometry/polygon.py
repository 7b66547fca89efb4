"""Planar polygons with parts and holes: area, membership and exact cell coverage."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Callable

import numpy as np

from ..support.arrays import Array, batches
from .grid import Extent, bounds, outline
from .space import build_tree


class Polygon:
    """`parts` do not overlap. Each is a list of (n, 2) rings: the outer one, then its holes."""

    def __init__(self, parts: Sequence[Sequence[Array]]) -> None:
        self.parts = [[_oriented(ring, hole=number > 0) for number, ring in enumerate(part)] for part in parts]
        rings = [ring for part in self.parts for ring in part]
        self._start, self._end = np.vstack([r[:-1] for r in rings]), np.vstack([r[1:] for r in rings])
        self.extent = west, south, east, north = bounds(self._start)
        self.area = sum(map(_signed_area, rings))
        self.is_rectangle = self.area >= (east - west) * (north - south) * (1 - 1e-9)

    @classmethod
    def rectangle(cls, extent: Extent) -> Polygon:
        """From (west, south, east, north)."""
        return cls([[outline(extent, steps=1)]])

    def mapped(self, function: Callable[[Array], Array], step: float) -> Polygon:
        """The image under a curved map, with no side longer than `step` beforehand."""
        return Polygon([[function(_densified(ring, step)) for ring in part] for part in self.parts])

    def contains(self, xy: Array) -> Array:
        """The boundary counts as inside."""
        west, south, east, north = self.extent
        slack = 1e-9 * max(east - west, north - south)
        x, y = xy.T
        inside = (x >= west - slack) & (x <= east + slack) & (y >= south - slack) & (y <= north + slack)
        if self.is_rectangle:
            return inside
        doubtful = np.flatnonzero(inside)
        doubtful = doubtful[np.argsort(y[doubtful])]
        for nudge in ((0, 0), (1, 1), (-1, -1), (1, -1), (-1, 1)):
            doubtful = doubtful[~self._encloses(xy.take(doubtful, axis=0) + slack * np.array(nudge))]
        inside[doubtful] = False
        return inside

    def _encloses(self, xy: Array) -> Array:
        """For points sorted by y: whether an odd number of sides pass to their east."""
        (x0, y0), (x1, y1) = self._start.T, self._end.T
        x, y = np.ascontiguousarray(xy.T)
        slope = (x1 - x0) / np.where(y1 == y0, np.inf, y1 - y0)
        crossings = np.zeros(len(x), dtype=np.intp)
        for part in batches(len(x), 100_000):
            first, last = (np.searchsorted(y[part], end) for end in (np.minimum(y0, y1), np.maximum(y0, y1)))
            side, point = _runs(first, last - first)
            east = x0[side] + (y[part][point] - y0[side]) * slope[side] > x[part][point]
            crossings[part] = np.bincount(point[east], minlength=part.stop - part.start)
        return crossings % 2 == 1

    def cell_areas(self, x_edges: Array, y_edges: Array) -> Array:
        """(rows, columns) areas inside the cells between ascending edges; row 0 is the southernmost."""
        if self.is_rectangle:
            west, south, east, north = self.extent
            return np.outer(np.diff(np.clip(y_edges, south, north)), np.diff(np.clip(x_edges, west, east)))
        start, end = self._start, self._end
        for axis, edges in enumerate((x_edges, y_edges)):
            start, end = _cut(start, end, axis, edges)
        # By Green's theorem, each piece of boundary adds the strip to its west, signed by its direction.
        middle, rise = (start + end) / 2, end[:, 1] - start[:, 1]
        column, row = np.searchsorted(x_edges, middle[:, 0]) - 1, np.searchsorted(y_edges, middle[:, 1]) - 1
        shape = len(y_edges) - 1, len(x_edges)
        used = (row >= 0) & (row < shape[0]) & (column >= 0)
        cell = row[used] * shape[1] + column[used]
        partial = rise[used] * (middle[used, 0] - x_edges[column[used]])
        own, whole = (np.bincount(cell, w, shape[0] * shape[1]).reshape(shape) for w in (partial, rise[used]))
        areas = own[:, :-1] + np.cumsum(whole[:, :0:-1], axis=1)[:, ::-1] * np.diff(x_edges)
        return np.where(areas > 1e-9 * areas.max(), areas, 0.0)

    def distance_to_boundary(self, xy: Array, limit: float) -> Array:
        """For points inside; may be infinite beyond `limit`."""
        if self.is_rectangle:
            return np.minimum(xy - self.extent[:2], self.extent[2:] - xy).min(axis=1)
        return self._boundary.query(xy, distance_upper_bound=limit)[0]

    @cached_property
    def _boundary(self) -> Any:
        step = np.linalg.norm(self._end - self._start, axis=1).sum() / 20_000
        return build_tree(np.vstack([_densified(ring, step) for part in self.parts for ring in part]))

    def random_points(self, count: int, rng: np.random.Generator) -> Array:
        low, high = np.reshape(self.extent, (2, 2))
        points = np.empty((0, 2))
        while len(points) < count:
            needed = 1.1 * (count - len(points)) * np.prod(high - low) / self.area + 10
            drawn = rng.uniform(low, high, (int(min(needed, 2e6)), 2))
            points = np.vstack([points, drawn[self.contains(drawn)]])
        return points[:count]


def _signed_area(ring: Array) -> float:
    x, y = (ring - ring[0]).T
    return float(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) / 2)


def _oriented(ring: Array, hole: bool) -> Array:
    ring = np.asarray(ring, dtype=float)
    ring = ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]])
    return ring[::-1] if (_signed_area(ring) > 0) == hole else ring


def _runs(first: Array, counts: Array) -> tuple[Array, Array]:
    """For runs of consecutive numbers, each member's run and its number."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) + (first - (np.cumsum(counts) - counts))[run]


def _densified(ring: Array, step: float) -> Array:
    sides = np.diff(ring, axis=0)
    pieces = np.maximum(1, np.ceil(np.linalg.norm(sides, axis=1) / step)).astype(np.intp)
    side, number = _runs(np.zeros_like(pieces), pieces)
    return np.vstack([ring[side] + sides[side] * (number / pieces[side])[:, None], ring[-1:]])


def _cut(start: Array, end: Array, axis: int, edges: Array) -> tuple[Array, Array]:
    """Segments split wherever they cross one of the edges along an axis."""
    a, b = start[:, axis], end[:, axis]
    first = np.searchsorted(edges, np.minimum(a, b), side="right")
    crossed, edge = _runs(first, np.maximum(0, np.searchsorted(edges, np.maximum(a, b)) - first))
    segment = np.r_[np.arange(len(a)), crossed]
    along = np.r_[np.zeros(len(a)), (edges[edge] - a[crossed]) / (b - a)[crossed]]
    order = np.lexsort((along, segment))
    segment, along = segment[order], along[order]
    until = np.where(np.diff(segment, append=-1) == 0, np.roll(along, -1), 1.0)
    origin, step = start[segment], (end - start)[segment]
    return origin + along[:, None] * step, origin + until[:, None] * step
