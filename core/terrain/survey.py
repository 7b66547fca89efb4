"""Points, lines and a shore as one list of nodes, and which of them validation leaves out together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..geometry.outline import hull_contains
from ..geometry.polygon import Polygon
from ..geometry.space import Ellipsoid, Space, build_tree
from ..support.arrays import Array, Flags, Indices, subset
from ..support.errors import DataError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.scipy_modules import csgraph, ndimage, sparse
from .bands import Bands, Drawn
from .lattice import Lattice
from .paths import Paths, nodes_among
from .shore import Shore

# Lines are followed at least as closely as a map of so many cells a side shows them.
_CELLS_ALONG = 500
# Nodes lie this share of the gap between lines apart, and at most so many times the resolution.
_STEP, _LONGEST_STEP = 0.45, 10
# A bend is cut by at most this share of the resolution.
_CUT = 0.4
# A line with its own heights also varies along its length.
_TRACK_STEP = 0.2
# The lattice of the contours has so many cells to their mean gap, and at most so many along its side.
_CELLS_PER_GAP, _MOST_CELLS = 8, 2500
# Level lines are contours if they are this much of the lines' length. Otherwise they are level by chance.
_CONTOUR_SHARE = 1 / 3
# Points lie on tracks if they are nearer to each other than this share of a cell's usual distance to them.
_ON_TRACKS = 0.6
_WIDEST_ANGLE = 0.5  # radians from the centre, where the plane is 12% short


class Groups(NamedTuple):
    """A node is left out with those of its `line` whose two numbers of a `piece` are within 1 of its own."""

    line: Indices
    piece: Indices

    def take(self, chosen: Indices) -> Groups:
        return Groups(self.line[chosen], self.piece[chosen])

    def together(self, chosen: Indices) -> Flags:
        """A row for each chosen node."""
        near = [np.abs(axis[chosen, None] - axis) <= 1 for axis in self.piece.T]
        return np.asarray((self.line[chosen, None] == self.line) & near[0] & near[1])


class Survey:
    """`xy` and `heights` have a row for each point and then for each node of a line. The `rows` of `samples` count
    them.

    `source` is each row's line, or −1 for a point. The rows `on_land` are not among the samples.
    """

    def __init__(
        self,
        xy: Array,
        heights: Array,
        lines: Sequence[Array],
        water: Polygon | None,
        shore_value: float,
        resolution: float | None,
        ellipsoid: Ellipsoid | None,
        feedback: Feedback,
    ) -> None:
        outline = [ring for part in water.parts for ring in part] if water else []
        everything = np.vstack([xy, *(line[:, :2] for line in lines), *outline])
        everything = everything[np.isfinite(everything).all(axis=1)]
        self.space = space = Space(everything, ellipsoid)
        embedded = space.embed(everything)
        if ellipsoid and -embedded[:, 2].min() > ellipsoid.major * (1 - math.cos(_WIDEST_ANGLE)):
            raise DataError(tr("A terrain can span about 6,000 km of longitude and latitude. Reproject the data."))
        self.extent = low, high = embedded[:, :2].min(axis=0), embedded[:, :2].max(axis=0)
        if not (high > low).any():
            raise DataError(tr("The data have no extent. Check their coordinates."))
        self.resolution = min(resolution or math.inf, float((high - low).max()) / _CELLS_ALONG)
        self.shore = Shore(water, shore_value, space) if water else None
        self.paths = Paths(lines, space) if len(lines) else None
        self.contours = _contours_among(self.paths) if self.paths else np.zeros(0, dtype=bool)
        self.xy, self.heights, self.source = xy, heights, np.full(len(xy), -1)
        along = self._add_nodes(self.paths) if self.paths else np.empty(0)
        feedback.step(1, 3)
        self.is_contour = np.r_[self.contours, False][self.source]
        self.on_land, on_shore = self._off_the_water()
        usable = np.where(self.on_land | on_shore, np.nan, self.heights)
        if self.shore and np.isfinite(usable).sum() < 2:
            raise DataError(tr("SHORE holds fewer than two measurements. It must be the water: check it and its CRS."))
        self.samples = Samples(self.xy, usable, ellipsoid=ellipsoid)
        if self.shore and self.samples.constant and not len(xy):
            raise DataError(tr("One level cannot show the shape of a bed. Add another contour, or some soundings."))
        rows, points = self.samples.rows, self.plane(self.samples.xy)
        self.gap = _usual_gap(points, self.samples.spacing)
        self.groups = self._grouped(np.r_[np.zeros(len(xy)), along])
        feedback.step(2, 3)
        self.drawn = self._drawn(self.paths) if self.paths and self.contours.any() else None
        spots = ~self.is_contour[rows]
        self.bands = Bands(self.drawn, points[spots], self.samples.values[spots]) if self.drawn else None

    @property
    def along_lines(self) -> bool:
        """Whether most nodes are left out with others."""
        lines = self.groups.line[self.samples.rows]
        return len(np.unique(lines)) < len(lines) / 4

    def plane(self, xy: Array) -> Array:
        return np.ascontiguousarray(self.space.embed(xy)[:, :2])

    def _add_nodes(self, paths: Paths) -> Array:
        """Gives their distances along their lines."""
        along, line = paths.evenly(self.resolution / 2, np.ones(len(paths.starts), dtype=bool))
        points, lattice = paths.points_at(along), Lattice(paths.plane, 2 * self.resolution)
        cells = lattice.cells(points)
        count = np.bincount(np.ravel_multi_index(cells, lattice.shape), minlength=math.prod(lattice.shape))
        # In resolutions: the area of a window over the length of line in it.
        gap = 8 / ndimage.gaussian_filter(count.reshape(lattice.shape).astype(float), 5.0, mode="constant")[cells]
        step = np.clip(gap * np.where(self.contours[line], _STEP, _TRACK_STEP), 1, _LONGEST_STEP)
        nodes = nodes_among(points, line, 2 * step, self.resolution * _CUT)
        along, line = along[nodes], line[nodes]
        self.xy = np.vstack([self.xy, paths.coordinates_at(along)])
        self.heights = np.r_[self.heights, paths.heights_around(along, line, step[nodes] * self.resolution / 2)]
        self.source = np.r_[self.source, line]
        return np.asarray(along - paths.starts[line])

    def _off_the_water(self) -> tuple[Flags, Flags]:
        """The rows on land, and those that only repeat the shore."""
        if self.shore is None:
            return np.zeros(len(self.xy), dtype=bool), np.zeros(len(self.xy), dtype=bool)
        shore, known = self.shore, np.isfinite(self.heights + self.xy.sum(axis=1))
        dry, beside = known & ~shore.holds(self.xy), np.zeros(len(known), dtype=bool)
        level = np.flatnonzero(known & (self.heights == shore.level))
        # Zeros along another drawing of the shore may lie a little inland.
        beside[level] = shore.distance(self.plane(self.xy[level])) < np.where(dry[level], 10, 2) * self.resolution
        shore.side = -1.0 if np.sum(np.sign(self.heights[known & ~dry] - shore.level)) < 0 else 1.0
        return dry & ~beside, beside

    def _grouped(self, along: Array) -> Groups:
        """A level of the contours; a stretch of another line; or a point with any that follow it along a track."""
        count = len(self.source)
        line, piece = self.source + count, np.zeros((count, 2), dtype=np.intp)
        line[self.is_contour] = -1 - np.unique(self.heights[self.is_contour], return_inverse=True)[1]
        # Parallel tracks lie four usual gaps apart.
        piece[:, 0] = np.where(self.is_contour, 0, along / (6 * self.gap))
        single = np.flatnonzero(self.source[self.samples.rows] < 0)
        if len(single) > 1:
            spots, rows = self.samples.take(single), self.samples.rows[single]
            points = self.plane(spots.xy)
            apart, nearest = build_tree(points).query(points, k=min(5, len(points)))
            if np.median(apart[:, 1]) < _ON_TRACKS * self.gap:
                first, column = np.nonzero(apart < self.gap)
                links = sparse.coo_matrix((np.ones(len(first)), (first, nearest[first, column])), (len(points),) * 2)
                line[rows] = csgraph.connected_components(links, False)[1]
                piece[rows] = np.floor(points / (3 * self.gap))
            else:
                line[rows] = np.arange(len(rows)) if spots.stations is None else spots.stations
        return Groups(line, piece)

    def _drawn(self, paths: Paths) -> Drawn:
        low, high = self.extent
        mean_gap = np.prod(high - low) / paths.lengths[self.contours].sum()
        cell = max(min(self.resolution, mean_gap / _CELLS_PER_GAP), (high - low).max() / _MOST_CELLS)
        along, line = paths.evenly(0.7 * cell, self.contours)
        points, level = paths.points_at(along), paths.level[line]
        if self.shore:
            rings = self.shore.rings
            along, ring = rings.evenly(0.7 * cell, rings.is_level)
            points, level = np.vstack([points, rings.points_at(along)]), np.r_[level, rings.level[ring]]
            line = np.r_[line, len(paths.starts) + ring]
        return Drawn(Lattice(points, cell), points, line, level)


def _contours_among(paths: Paths) -> Flags:
    level = paths.is_level
    enough = paths.lengths[level].sum() >= _CONTOUR_SHARE * paths.lengths.sum() and np.ptp(paths.level[level]) > 0
    return level & enough


def _usual_gap(points: Array, spacing: float) -> float:
    """The median distance to a node from within their hull."""
    probes = np.random.default_rng(0).uniform(points.min(axis=0), points.max(axis=0), (2000, 2))
    probes = probes[hull_contains(points[subset(len(points), 20_000)], probes)]
    return float(np.median(build_tree(points).query(probes)[0])) if len(probes) > 20 else spacing / 2
