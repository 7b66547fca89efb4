"""What contours say of the ground between them: it lies between their levels, or within an interval of a closed one.

The lines are drawn on a lattice, and each area that they enclose takes the levels around it. A gap in a line joins two
areas, which only widens their band.
"""

from __future__ import annotations

from typing import Any, Callable, NamedTuple

import numpy as np

from ..geometry.space import build_tree
from ..support.arrays import Array, Flags, Indices, sum_by_index
from ..support.scipy_modules import ndimage, spatial
from .lattice import Lattice
from .patchwork import distance_to_box

# A spot height may pass a band by this share of the interval, since contours are generalised.
_SLACK = 0.25
# A guide bears on the ground within so many times its distance from a line.
_GUIDE_REACH = 2.0
# Beyond the lines, a band opens as fast as the ground could leave it, and so many times as fast for the intervals.
_OPEN_INTERVALS = 4.0
# A slope that carries the ground to the end of its band, or past it, is in doubt by this share.
_SLOPE_DOUBT = 0.5


class Drawn(NamedTuple):
    """Contours as points under a cell of the `lattice` apart, line by line."""

    lattice: Lattice
    points: Array
    line: Indices
    level: Array

    @property
    def interval(self) -> float:
        """The commonest step between the levels, by the length of the lines."""
        levels, lengths = np.unique(self.level, return_counts=True)
        steps = np.diff(levels)
        alike = np.unique(np.round(np.log(steps), 2), return_index=True, return_inverse=True)
        return float(steps[alike[1][sum_by_index(alike[2], np.minimum(lengths[1:], lengths[:-1])).argmax()]])


class Guides(NamedTuple):
    """Places midway between contours, where the surface is most likely to leave its band."""

    points: Array
    low: Array
    high: Array
    summit: Indices  # 1 on a hilltop and −1 in a hollow, where nothing marks that end of the band
    clearance: Array
    width: Array  # that over the usual one

    def within(self, low: Array, high: Array) -> Guides:
        """Those that bear on a box. They are sorted by x."""
        reach = _GUIDE_REACH * self.clearance.max(initial=0.0)
        near = slice(*np.searchsorted(self.points[:, 0], [low[0] - reach, high[0] + reach]))
        kept = distance_to_box(self.points[near], low, high) < _GUIDE_REACH * self.clearance[near]
        taken: list[Any] = [each[near][kept] for each in self]
        return Guides(*taken)


class Bands:
    """`spots` and `heights` are the other measurements. Those that contradict their band widen it, and are `astray`."""

    def __init__(self, drawn: Drawn, spots: Array, heights: Array) -> None:
        self.lattice, self.interval = drawn.lattice, drawn.interval
        cells, order = drawn.lattice.cells(drawn.points), np.argsort(drawn.level, kind="stable")
        levels, rank = np.unique(drawn.level, return_inverse=True)
        lowest, highest = np.full((2, *self.lattice.shape), -1, dtype=np.int32)
        highest[cells[0][order], cells[1][order]] = rank[order]
        lowest[cells[0][order[::-1]], cells[1][order[::-1]]] = rank[order[::-1]]
        free = highest < 0
        clearance, nearest = ndimage.distance_transform_edt(free, return_indices=True)
        unknown = free & (_open_ends(drawn)[tuple(nearest)] | ~_within_hull(self.lattice, drawn.points))
        del nearest
        area = ndimage.label(free & ~unknown)[0]
        (low, high), summit = _levels_around(area, lowest, highest, levels, self.interval)
        of_spots = area[self.lattice.cells(spots)]
        self.astray = self._widen(low, high, of_spots, heights)
        summit[of_spots] = summit[0] = 0
        self.guides = _guides(self.lattice, np.where(area > 0, clearance, 0), area, low, high, summit)
        self.span, self._levels, self._areas = (low.min(), high.max()), len(levels), (low, high, summit)
        self._tops = _innermost(self.lattice, area, clearance, summit)
        self._clearance = clearance.astype(np.float32)
        beyond, nearest = ndimage.distance_transform_edt(area == 0, return_indices=True)
        self._area = np.where(unknown, area[tuple(nearest)], area)
        self._rate = (self.interval / (self._clearance[tuple(nearest)] + 2)).astype(np.float32)  # for each cell
        self._opening = ndimage.uniform_filter((self._rate * beyond * unknown).astype(np.float32), 7).clip(0)
        # Stored from the lowest level, so that single precision will do.
        self._base, self._ends = levels[0], []
        for sign, of_areas, of_lines in ((-1, low, lowest), (1, high, highest)):
            end = (sign * (of_areas - self._base)).astype(np.float32)[self._area]
            end[~free] = sign * (levels[of_lines[~free]] - self._base) + self.interval
            self._ends.append(ndimage.maximum_filter(end, 3))

    def at(self, points: Array, speed: float = _OPEN_INTERVALS) -> tuple[Array, Array]:
        """The lowest and the highest that the ground can be. Beyond the lines they part at that `speed`."""
        low, high = (self.lattice.read(end, points) + speed * self._opened(points) for end in self._ends)
        return self._base - low, self._base + high

    def held(self, points: Array, values: Array, top_of: Callable[[int, Array], float]) -> tuple[Array, Array]:
        """The values within their bands, and columns of the doubt about them. A model that had to be held was wrong.

        `top_of` gives the value at the middle of a hilltop or a hollow, from its number and that place.
        """
        rounded, risen = self._rounded(points, values, top_of)
        held, (low, high) = np.clip(rounded, *self.at(points, 1.0)), self.at(points, 0.0)
        # A few levels predict each other by the model's shape alone, and so cannot test it.
        untested = (high - low) / (2 * self._levels**2) * -np.expm1(-self.lattice.read(self._clearance, points) / 10)
        return held, np.column_stack(
            [values - held, _SLOPE_DOUBT * (risen + held - np.clip(held, low, high)), untested]
        )

    def _opened(self, points: Array) -> Array:
        lattice = self.lattice
        corner = lattice.origin + lattice.cell * (np.array(lattice.shape) - 1)
        beyond = distance_to_box(points, lattice.origin, corner) / lattice.cell
        return lattice.read(self._opening, points) + beyond * lattice.read(self._rate, points)

    def _rounded(self, points: Array, values: Array, top_of: Callable[[int, Array], float]) -> tuple[Array, Array]:
        """Squeezes each hilltop and hollow. The farther it would pass its band, the nearer it ends to the middle.

        Also gives the heights above their rims, in so far as they may be flats that the flanks' slope was carried into.
        """
        low, high, summit = self._areas
        area, rounded, risen = self._area[self.lattice.cells(points)], values.copy(), np.zeros(len(values))
        for number in np.unique(area[summit[area] != 0]).tolist():
            side, width, own = summit[number], high[number] - low[number], area == number
            rim = (low if side > 0 else high)[number]
            top = max(side * (top_of(number, self._tops[number]) - rim) / width, 1e-3)
            over = max(top - 1, 0) ** 2
            wanted = top / (1 + top**4) ** 0.25 * (1 - over / (2 + 2 * over))
            squeeze = (wanted**-2 - top**-2) / (1 + 2 * self._opened(points[own]) / width) ** 4
            height = side * (values[own] - rim) / width
            rounded[own] = rim + side * width * height / np.sqrt(1 + squeeze * np.maximum(height, 0) ** 2)
            risen[own] = (rounded[own] - rim) * top**4 / (1 + top**4)
        return rounded, risen

    def _widen(self, low: Array, high: Array, area: Indices, heights: Array) -> Flags:
        within = area > 0
        beyond = np.where(within, np.maximum(low[area] - heights, heights - high[area]), 0.0)
        out = beyond > 0
        np.minimum.at(low, area[out], (heights - beyond)[out])
        np.maximum.at(high, area[out], (heights + beyond)[out])
        return np.asarray(beyond > _SLACK * self.interval)


def _open_ends(drawn: Drawn) -> Flags:
    """The cells where a line stops, and neither closes nor goes on in another."""
    first = np.flatnonzero(np.diff(drawn.line, prepend=-1))
    ends = np.r_[first, first[1:] - 1, len(drawn.line) - 1]
    level = np.unique(drawn.level[ends], return_inverse=True)[1]
    keys = np.column_stack([drawn.points[ends] / drawn.lattice.cell, 10.0 * level])
    alone = build_tree(keys).query(keys, k=[2])[0][:, 0] > 1.5
    marked = np.zeros(drawn.lattice.shape, dtype=bool)
    marked[drawn.lattice.cells(drawn.points[ends[alone]])] = True
    return marked


def _within_hull(lattice: Lattice, points: Array) -> Flags:
    cells = (points - lattice.origin) / lattice.cell
    across, up, offset = spatial.ConvexHull(cells[:: max(1, len(cells) // 200_000)], qhull_options="QJ").equations.T
    limit = -(np.outer(np.arange(lattice.shape[0]), across) + offset) / np.where(up == 0, 1e-12, up)
    rows = np.arange(lattice.shape[1])
    return np.asarray(
        (rows <= limit[:, up >= 0].min(axis=1)[:, None]) & (rows >= limit[:, up < 0].max(axis=1)[:, None])
    )


def _levels_around(
    area: Indices, lowest: Indices, highest: Indices, levels: Array, interval: float
) -> tuple[Array, Indices]:
    """The two ends of each area's band, and whether it is a hilltop (1) or a hollow (−1)."""
    x, y = np.nonzero(highest >= 0)
    count = int(area.max()) + 1
    low, high, pairs = np.full(count, len(levels)), np.full(count, -1), []
    for step_x, step_y in ((1, 0), (0, 1), (1, 1), (1, -1)):
        one, other = area[x + step_x, y + step_y], area[x - step_x, y - step_y]
        for side in (one, other):
            np.minimum.at(low, side[side > 0], lowest[x, y][side > 0])
            np.maximum.at(high, side[side > 0], highest[x, y][side > 0])
        parted = (one > 0) & (other > 0) & (one != other)
        pairs += [np.array([one[parted], other[parted]]), np.array([other[parted], one[parted]])]
    own, across = np.hstack(pairs)
    unbounded, single = high < 0, low == high
    own, across = own[single[own]], across[single[own]]
    # Inside a closed contour the ground goes on the way that it came. A crater's floor learns that from its rim.
    inside = np.array([low, high])
    for _ in range(4):
        votes = sum_by_index(own, 1.0 * (low[across] < low[own]) - (high[across] > high[own]), count)
        decided = low != high
        low, high = low - ((votes < 0) & ~decided), high + ((votes > 0) & ~decided)
    undecided = low == high
    low, high = low - undecided, high + undecided
    steps = np.maximum(np.diff(levels)[[0, -1]], interval)
    if len(levels) > 2:
        # A chart's isobaths lie ever farther apart, as 1, 2, 5 and 10 do.
        steps *= np.clip(steps / np.maximum(np.diff(levels)[[1, -2]], interval), 1, 2)
    extended = np.r_[levels[0] - steps[0], levels, levels[-1] + steps[1]]
    ends = extended[np.array([low, high]) + 1]
    # Supplementary contours are not drawn everywhere.
    rose, fell = (high > inside[1]) & ~undecided, (low < inside[0]) & ~undecided
    ends[1, rose] = np.maximum(ends[1], ends[0] + interval)[rose]
    ends[0, fell] = np.minimum(ends[0], ends[1] - interval)[fell]
    ends[:, unbounded] = extended[[0, -1], None]
    return ends, rose.astype(np.intp) - fell


def _innermost(lattice: Lattice, area: Indices, clearance: Array, summit: Indices) -> dict[int, Array]:
    """The place in each hilltop or hollow that is farthest from the lines."""
    cells = np.argwhere((summit != 0)[area])
    cells = cells[np.argsort(-clearance[tuple(cells.T)], kind="stable")]
    numbers, first = np.unique(area[tuple(cells.T)], return_index=True)
    return dict(zip(numbers.tolist(), lattice.places(cells[first])))


def _guides(lattice: Lattice, clearance: Array, area: Indices, low: Array, high: Array, summit: Indices) -> Guides:
    """About as far from each other as from the nearest line."""
    cells, stride = [np.empty((0, 2), dtype=np.intp)], 2
    while stride < clearance.max():
        coarse = clearance[::stride, ::stride]
        midway = coarse >= 0.75 * ndimage.maximum_filter(coarse, 3)
        cells.append(stride * np.argwhere(midway & (coarse >= 1.5 * stride) & (coarse < 3 * stride)))
        stride *= 2
    chosen = np.vstack(cells)
    chosen = chosen[np.argsort(chosen[:, 0], kind="stable")]
    within = area[tuple(chosen.T)]
    places, apart = np.asfortranarray(lattice.places(chosen)), lattice.cell * clearance[tuple(chosen.T)]
    width = apart / np.median(apart) if len(apart) else apart
    return Guides(places, low[within], high[within], summit[within], apart, width)
