"""Lines with heights, and the nodes that stand for them, however densely they were digitised."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.space import Space
from ..support.arrays import Array, Flags, Indices, expand_ranges

_REFINEMENTS = 4


class Paths:
    """(n, 3) lines of x, y and height, end to end along one measure of distance. A summit's may be a dot."""

    def __init__(self, lines: Sequence[Array], space: Space) -> None:
        self.vertices = np.vstack(lines)
        counts = np.array([len(line) for line in lines])
        self.first, self.last = np.cumsum(counts) - counts, np.cumsum(counts) - 1
        self.line = np.arange(len(lines)).repeat(counts)
        self.plane = np.ascontiguousarray(space.embed(self.vertices[:, :2])[:, :2])
        steps = np.hypot(*np.diff(self.plane, axis=0).T)
        steps[self.last[:-1]] = steps.max(initial=0.0) or 1.0  # any gap keeps the lines apart
        self.along = np.r_[0.0, np.cumsum(steps)]
        self.starts, self.lengths = self.along[self.first], self.along[self.last] - self.along[self.first]
        heights = self.vertices[:, 2]
        self.level = heights[self.first]
        self.is_level: Flags = np.minimum.reduceat(heights, self.first) == np.maximum.reduceat(heights, self.first)

    def evenly(self, step: float, chosen: Flags) -> tuple[Array, Indices]:
        """Positions at most a `step` apart along the chosen lines, ends included, and the line of each."""
        pieces = np.maximum(np.ceil(self.lengths / step - 1e-6), 4).astype(np.intp)
        line, number = expand_ranges(np.zeros_like(pieces), (pieces + 1) * chosen)
        return self.starts[line] + self.lengths[line] * (number / pieces[line]), line

    def points_at(self, along: Array) -> Array:
        return np.column_stack([np.interp(along, self.along, axis) for axis in self.plane.T])

    def coordinates_at(self, along: Array) -> Array:
        return np.column_stack([np.interp(along, self.along, axis) for axis in self.vertices.T[:2]])

    def heights_around(self, along: Array, line: Indices, reach: Array) -> Array:
        """Means over a `reach` to each side, so that every ping of a noisy track counts."""
        heights, start = self.vertices[:, 2], self.starts[line]
        reach = np.minimum(reach, np.minimum(along - start, start + self.lengths[line] - along))
        steps, rises = np.diff(self.along), heights - self.level[self.line]
        whole = np.r_[0.0, np.cumsum(steps * (rises[1:] + rises[:-1]) / 2)]

        def integral(until: Array) -> Array:
            before = np.maximum(np.searchsorted(self.along, until, side="right") - 1, 0)
            rise = (rises[before] + np.interp(until, self.along, rises)) / 2
            return np.asarray(whole[before] + (until - self.along[before]) * rise)

        wide = reach > 1e-6 * self.lengths[line]
        means = self.level[line] + (integral(along + reach) - integral(along - reach)) / np.where(wide, 2 * reach, 1)
        found = np.where(wide, means, np.interp(along, self.along, heights))
        return np.where(self.is_level[line], self.level[line], found)


def nodes_among(points: Array, line: Indices, every: Array, tolerance: float) -> Indices:
    """Of points evenly along lines, one in `every`, and more at bends that would be cut by over the `tolerance`."""
    starts = np.flatnonzero(np.diff(line, prepend=-1))
    counts = np.diff(starts, append=len(line))
    progress = np.cumsum(1 / every)
    progress -= progress[starts].repeat(counts)
    # Each line gets a whole number of steps, and a small ring enough to enclose something.
    totals = progress[starts + counts - 1]
    progress *= (np.maximum(np.round(totals), 3) / totals).repeat(counts)
    kept = np.diff(np.floor(progress + 1e-6), prepend=-1) != 0
    for _ in range(_REFINEMENTS):
        nodes, stretch = np.flatnonzero(kept), np.cumsum(kept) - 1
        start, end = points[nodes][stretch], points[nodes][np.minimum(stretch + 1, len(nodes) - 1)]
        cut = distance_to_segments(points, start, end)
        kept |= (cut > tolerance) & (cut == np.maximum.reduceat(cut, nodes)[stretch])
    return np.flatnonzero(kept)


def distance_to_segments(points: Array, start: Array, end: Array) -> Array:
    offset, side = points - start, end - start
    share = np.einsum("nd,nd->n", offset, side) / np.maximum(np.einsum("nd,nd->n", side, side), 1e-300)
    return np.asarray(np.hypot(*(offset - np.clip(share, 0, 1)[:, None] * side).T))
