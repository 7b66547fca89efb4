"""Planar polygons with parts and holes: area, membership and exact cell coverage."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Callable

import numpy as np

from ..support.arrays import Array, ArrayLike, Flags, Indices, batches, expand_ranges
from ..support.scipy_modules import KDTree
from .grid import Extent, bounds, outline
from .space import build_tree

# A length or an area below this share of the whole is taken for rounding.
_ROUNDING = 1e-9
# Distances to the boundary are measured to about this many points along it, trading accuracy against time.
_BOUNDARY_POINTS = 20_000


class Polygon:
    """A planar polygon, which may have several parts and holes.

    Parameters
    ----------
    parts : sequence of sequences of array_like of shape (n, 2)
        For each part, its outer ring and then its holes. Rings may be open or closed, and run either way.
        Parts must not overlap.

    Attributes
    ----------
    extent : tuple of float
        The bounding box: west, south, east and north.
    area : float
        Without the holes, in square units of the coordinates.

    Examples
    --------
    >>> outer, hole = [(0, 0), (10, 0), (10, 10), (0, 10)], [(4, 4), (6, 4), (6, 6), (4, 6)]
    >>> courtyard = Polygon([[outer, hole]])
    >>> courtyard.area
    96.0
    >>> courtyard.contains(np.array([(1, 1), (5, 5)])).tolist()
    [True, False]
    """

    def __init__(self, parts: Sequence[Sequence[ArrayLike]]) -> None:
        self.parts = [[_oriented(ring, hole=number > 0) for number, ring in enumerate(part)] for part in parts]
        rings = [ring for part in self.parts for ring in part]
        self._start, self._end = np.vstack([r[:-1] for r in rings]), np.vstack([r[1:] for r in rings])
        self.extent = west, south, east, north = bounds(self._start)
        self.area = sum(map(_signed_area, rings))
        self.is_rectangle = self.area >= (east - west) * (north - south) * (1 - _ROUNDING)

    @classmethod
    def rectangle(cls, extent: Extent) -> Polygon:
        """A rectangle with its sides along the axes.

        Parameters
        ----------
        extent : tuple of float
            West, south, east and north.

        Returns
        -------
        Polygon
            Of one part, without holes.
        """
        return cls([[outline(extent, steps=1)]])

    def mapped(self, function: Callable[[Array], Array], step: float) -> Polygon:
        """The polygon's image under a map that may bend straight lines, such as a projection.

        Parameters
        ----------
        function : callable
            Takes (n, 2) coordinates and gives their (n, 2) images.
        step : float
            Sides are first cut into pieces no longer than this, in the present units.

        Returns
        -------
        Polygon
            With the same parts and holes.
        """
        return Polygon([[function(_densified(ring, step)) for ring in part] for part in self.parts])

    def contains(self, xy: Array) -> Flags:
        """Test which places lie inside. The boundary counts as inside.

        Parameters
        ----------
        xy : ndarray of shape (n, 2)
            Places, in the polygon's coordinates.

        Returns
        -------
        ndarray of bool, shape (n,)
            False outside, in a hole, and for NaN coordinates.
        """
        west, south, east, north = self.extent
        slack = _ROUNDING * max(east - west, north - south)
        x, y = xy.T
        inside = (x >= west - slack) & (x <= east + slack) & (y >= south - slack) & (y <= north + slack)
        if self.is_rectangle:
            return inside
        unenclosed = np.flatnonzero(inside)
        unenclosed = unenclosed[np.argsort(y[unenclosed])]
        # A point on the boundary is enclosed after a tiny step along one of the diagonals.
        for nudge in ((0, 0), (1, 1), (-1, -1), (1, -1), (-1, 1)):
            unenclosed = unenclosed[~self._encloses(xy.take(unenclosed, axis=0) + slack * np.array(nudge))]
        # Those steps all miss a sharp corner.
        corners = self._start[:, 0] + 1j * self._start[:, 1]
        inside[unenclosed] = np.isin(x[unenclosed] + 1j * y[unenclosed], corners)
        return inside

    def _encloses(self, xy: Array) -> Flags:
        """The even-odd rule, for points sorted by y: whether an odd number of sides pass to their east."""
        (x0, y0), (x1, y1) = self._start.T, self._end.T
        x, y = np.ascontiguousarray(xy.T)
        slope = (x1 - x0) / np.where(y1 == y0, np.inf, y1 - y0)
        crossings = np.zeros(len(x), dtype=np.intp)
        for part in batches(len(x), 100_000):
            first, last = (np.searchsorted(y[part], end) for end in (np.minimum(y0, y1), np.maximum(y0, y1)))
            side, point = expand_ranges(first, last - first)
            east = x0[side] + (y[part][point] - y0[side]) * slope[side] > x[part][point]
            crossings[part] = np.bincount(point[east], minlength=part.stop - part.start)
        return crossings % 2 == 1

    def cell_areas(self, x_edges: Array, y_edges: Array) -> Array:
        """The exact area of the polygon in each cell of a lattice.

        Parameters
        ----------
        x_edges, y_edges : ndarray
            The ascending edges of the columns and of the rows. They need not be evenly spaced.

        Returns
        -------
        ndarray of shape (len(y_edges) - 1, len(x_edges) - 1)
            In square units of the coordinates. Row 0 is the southernmost, unlike a `Grid`'s.
        """
        if self.is_rectangle:
            west, south, east, north = self.extent
            return np.outer(np.diff(np.clip(y_edges, south, north)), np.diff(np.clip(x_edges, west, east)))
        start, end = self._start, self._end
        for axis, edges in enumerate((x_edges, y_edges)):
            start, end, _ = cut_segments(start, end, axis, edges)
        # By Green's theorem, each piece of boundary adds the strip to its west, signed by its direction.
        middle, rise = (start + end) / 2, end[:, 1] - start[:, 1]
        column, row = np.searchsorted(x_edges, middle[:, 0]) - 1, np.searchsorted(y_edges, middle[:, 1]) - 1
        shape = len(y_edges) - 1, len(x_edges)
        used = (row >= 0) & (row < shape[0]) & (column >= 0)
        cell = row[used] * shape[1] + column[used]
        partial = rise[used] * (middle[used, 0] - x_edges[column[used]])
        own, whole = (np.bincount(cell, w, shape[0] * shape[1]).reshape(shape) for w in (partial, rise[used]))
        areas = own[:, :-1] + np.cumsum(whole[:, :0:-1], axis=1)[:, ::-1] * np.diff(x_edges)
        return np.where(areas > _ROUNDING * areas.max(), areas, 0.0)

    def distance_to_boundary(self, xy: Array, limit: float) -> Array:
        """How far places inside the polygon are from its nearest edge, those of holes included.

        It is exact for a rectangle, and otherwise measured to points 1/20,000 of the perimeter apart at most.

        Parameters
        ----------
        xy : ndarray of shape (n, 2)
            Places inside the polygon.
        limit : float
            The largest distance of interest. A small one saves time.

        Returns
        -------
        ndarray of shape (n,)
            In the units of the coordinates. Distances beyond `limit` may come back as infinity.
        """
        if self.is_rectangle:
            return np.minimum(xy - self.extent[:2], self.extent[2:] - xy).min(axis=1)
        return self._boundary.query(xy, distance_upper_bound=limit)[0]

    @cached_property
    def _boundary(self) -> KDTree:
        step = np.linalg.norm(self._end - self._start, axis=1).sum() / _BOUNDARY_POINTS
        return build_tree(np.vstack([_densified(ring, step) for part in self.parts for ring in part]))

    def random_points(self, count: int, rng: np.random.Generator) -> Array:
        """Independent places, uniform over the polygon in its own coordinates.

        Parameters
        ----------
        count : int
            How many to draw.
        rng : numpy.random.Generator
            The source of randomness, which is advanced.

        Returns
        -------
        ndarray of shape (count, 2)
            In the order drawn.
        """
        low, high = np.reshape(self.extent, (2, 2))
        points = np.empty((0, 2))
        while len(points) < count:
            # Rejection sampling from the bounding box, with a surplus so that one round usually does.
            needed = 1.1 * (count - len(points)) * np.prod(high - low) / self.area + 10
            drawn = rng.uniform(low, high, (int(min(needed, 2e6)), 2))
            points = np.vstack([points, drawn[self.contains(drawn)]])
        return points[:count]


def _signed_area(ring: Array) -> float:
    """The shoelace formula: positive for a closed ring that runs anticlockwise."""
    x, y = (ring - ring[0]).T
    return float(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) / 2)


def _oriented(ring: ArrayLike, hole: bool) -> Array:
    """The ring closed, and running anticlockwise, or clockwise for a hole."""
    ring = np.asarray(ring, dtype=float)
    ring = ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]])
    return ring[::-1] if (_signed_area(ring) > 0) == hole else ring


def _densified(ring: Array, step: float) -> Array:
    sides = np.diff(ring, axis=0)
    pieces = np.maximum(1, np.ceil(np.linalg.norm(sides, axis=1) / step)).astype(np.intp)
    side, number = expand_ranges(np.zeros_like(pieces), pieces)
    return np.vstack([ring[side] + sides[side] * (number / pieces[side])[:, None], ring[-1:]])


def cut_segments(start: Array, end: Array, axis: int, edges: Array) -> tuple[Array, Array, Indices]:
    """Segments split wherever they cross one of the edges along an axis, and the segment of each piece."""
    a, b = start[:, axis], end[:, axis]
    first = np.searchsorted(edges, np.minimum(a, b), side="right")
    crossed, edge = expand_ranges(first, np.maximum(0, np.searchsorted(edges, np.maximum(a, b)) - first))
    segment = np.r_[np.arange(len(a)), crossed]
    along = np.r_[np.zeros(len(a)), (edges[edge] - a[crossed]) / (b - a)[crossed]]
    order = np.lexsort((along, segment))
    segment, along = segment[order], along[order]
    until = np.where(np.diff(segment, append=-1) == 0, np.roll(along, -1), 1.0)
    origin, step = start[segment], (end - start)[segment]
    return origin + along[:, None] * step, origin + until[:, None] * step, segment
