"""The area that a survey covers: its convex hull, or an outline that follows its bays and large gaps."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..support.arrays import Array, Flags, sum_by_index
from ..support.scipy_modules import ndimage, spatial
from .grid import Grid, Tile
from .space import Space, build_tree

CLIPS = ("none", "hull", "outline")
# The outline is traced on a lattice this long, from one sample in each cell of a coarser one.
_CELLS, _THINNING_CELLS = 512, 128
# A triangle of samples spans a gap if its longest side passes this many local spacings. Among random places few do.
_WIDEST_GAP = 3.5
# However dense the samples, a gap under this share of the diagonal is filled.
_LEAST_GAP = 1 / 15
# In local spacings, which at the rim are half as large again as within.
_MARGIN = 0.65
# In diagonals of the survey, since no spacing counts for more than a quarter of one.
_WIDEST_MARGIN = _MARGIN / 4
# A hole narrower than so many spacings is chance, and would only speckle the map.
_LEAST_HOLE = 2.0


class Footprint:
    """`contains` flags the places in the convex hull of some others or, with `outline`, near enough to them."""

    def __init__(self, xy: Array, space: Space, outline: bool) -> None:
        self._space, self.outline = space, outline
        plane = self._flattened(xy)
        self._sides = None if outline else _hull_sides(plane)
        if self._sides is None:
            self._corner, self._step, self._depth = _depth_lattice(plane)

    def contains(self, xy: Array) -> Flags:
        known = np.isfinite(xy).all(axis=1)
        plane, inside = self._flattened(xy[known]), np.zeros(len(xy), dtype=bool)
        if self._sides is None:
            position = ((plane - self._corner) / self._step).T
            inside[known] = ndimage.map_coordinates(self._depth, position, order=1, cval=-1.0) > 0
        else:
            inside[known] = _within(self._sides, plane)
        return inside

    def _flattened(self, xy: Array) -> Array:
        """On the ellipsoid, Lambert's azimuthal projection, which takes in the far hemisphere too."""
        points = self._space.embed(xy)
        if points.shape[1] == 2:
            return points
        across = np.hypot(points[:, 0], points[:, 1])
        return points[:, :2] * (np.hypot(across, points[:, 2]) / np.maximum(across, 1e-9))[:, None]


def grown_to_hold(grid: Grid, contains: Callable[[Array], Flags]) -> Grid:
    """With as many more cells on each side as an outline needs, which `contains` gives in the grid's coordinates."""
    margin = math.ceil(_WIDEST_MARGIN * math.hypot(grid.rows, grid.columns))
    probes = grid.window(Tile(-margin, -margin, grid.rows + 2 * margin, grid.columns + 2 * margin)).coarsened(
        _CELLS // 2
    )
    places = probes.centres()
    places = places[contains(places)]
    if not len(places):
        return grid
    columns = (np.array([-1, 1]) * probes.cell_width + np.sort(places[:, 0])[[0, -1]] - grid.west) / grid.cell_width
    rows = (np.array([-1, 1]) * probes.cell_height + np.sort(grid.north - places[:, 1])[[0, -1]]) / grid.cell_height
    top, left = min(math.floor(rows[0]), 0), min(math.floor(columns[0]), 0)
    bottom, right = max(math.ceil(rows[1]), grid.rows), max(math.ceil(columns[1]), grid.columns)
    return grid.window(Tile(top, left, bottom - top, right - left))


def hull_contains(plane: Array, places: Array) -> Flags:
    """Flags the `places` in the convex hull of some others on a plane. Places along a line have none."""
    sides = _hull_sides(plane)
    return np.zeros(len(places), dtype=bool) if sides is None else _within(sides, places)


def _within(sides: Array, places: Array) -> Flags:
    return np.asarray(np.all([places[:, 0] * a + places[:, 1] * b + c <= 0 for a, b, c in sides], axis=0))


def _hull_sides(plane: Array) -> Array | None:
    """(a, b, c) for each side, with ax + by + c positive outside it. None for places along a line."""
    spreads = np.linalg.eigvalsh(np.cov(plane.T))
    if spreads[0] <= 1e-8 * spreads[1]:
        return None
    sides: Array = spatial.ConvexHull(plane).equations
    sides[:, 2] -= 1e-9 * np.sqrt(spreads[1])
    return sides


def _depth_lattice(plane: Array) -> tuple[Array, float, Array]:
    """A lattice's first node and step, and how far each node lies inside the outline."""
    low, size = plane.min(axis=0), float(np.ptp(plane, axis=0).max())
    coarse = ((plane - low) * (_THINNING_CELLS / size)).astype(np.intp)
    points = plane[np.unique(coarse[:, 0] * (_THINNING_CELLS + 1) + coarse[:, 1], return_index=True)[1]]
    tree, diagonal = build_tree(points), float(np.linalg.norm(np.ptp(plane, axis=0)))
    # Among random places, the fourth nearest lies about one mean spacing away.
    spacing = tree.query(points, k=[min(5, len(points))])[0][:, 0]
    spacing = np.minimum(spacing, min(np.quantile(spacing, 0.97), diagonal / 4))
    # Joggling lets samples on a line or a grid be triangulated.
    few = np.arange(3)[None] % len(points)
    triangles = spatial.Delaunay(points, qhull_options="QJ").simplices if len(points) > 3 else few
    corners = points[triangles]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    # Along survey lines the nearest samples say nothing of the spacing, but most triangles reach the next line.
    widest = np.zeros(len(points))
    np.maximum.at(widest, triangles, longest[:, None])
    spacing = np.maximum(spacing, min(float(np.median(widest)) / 2, diagonal / 8))
    spans = longest <= np.maximum(_WIDEST_GAP * spacing[triangles].max(axis=1), _LEAST_GAP * diagonal)

    border = 1.1 * float(spacing.max())
    step = (size + 2 * border) / _CELLS
    corner, shape = low - border - step, tuple(((np.ptp(plane, axis=0) + 2 * border) / step).astype(np.intp) + 4)
    nodes = corner + step * np.indices(shape).reshape(2, -1).T
    covered = _in_triangles(corners[spans], corner, step, shape)
    covered[tuple(np.round((plane - corner) / step).astype(np.intp).T)] = True
    # The margin follows the nearest sample's spacing, smoothed so that the rim has no steps.
    blur = float(np.median(spacing)) / step
    margin = ndimage.uniform_filter(spacing[tree.query(nodes)[1]].reshape(shape) / step, 1 + 2 * int(1.5 * blur))
    depth = np.maximum(_MARGIN * margin, 1.5) - ndimage.distance_transform_edt(~covered)
    holes = ndimage.label(depth <= 0)[0]
    areas = np.maximum(np.bincount(holes.ravel()), 1)
    small = np.sqrt(areas) < _LEAST_HOLE * sum_by_index(holes.ravel(), margin.ravel()) / areas
    small[[0, holes[0, 0]]] = False
    return corner, step, np.where(small[holes], 1.0, depth)


def _in_triangles(corners: Array, corner: Array, step: float, shape: tuple[int, ...]) -> Flags:
    """Flags a lattice's nodes within (t, 3, 2) triangles, by where their sides cross each of its columns."""
    start = (corners - corner) / step
    one, other = start[:, 1] - start[:, 0], start[:, 2] - start[:, 0]
    turn = np.sign(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]).repeat(3)
    start, end = start.reshape(-1, 2), np.roll(start, -1, axis=1).reshape(-1, 2)
    first, last = (np.ceil(side(start[:, 0], end[:, 0])).astype(np.intp) for side in (np.minimum, np.maximum))
    edge = np.arange(len(start)).repeat(last - first)
    column = np.arange(len(edge)) - (np.cumsum(last - first) - last)[edge]
    along = end[edge] - start[edge]
    row = np.ceil(start[edge, 1] + (column - start[edge, 0]) * along[:, 1] / along[:, 0]).astype(np.intp)
    winding = np.zeros(shape)
    np.add.at(winding, (column, row), turn[edge] * np.sign(along[:, 0]))
    return winding.cumsum(axis=1) > 0
