"""Shores and barriers as straight segments, filed by lattice cell to find what crosses them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.polygon import cut_segments
from ..support.arrays import Array, Flags, Indices, batches, expand_ranges
from ..support.scipy_modules import SparseMatrix, sparse
from .layout import Axes

_MOST_PAIRS = 1_000_000  # of a path and a wall, tested at once


class Walls:
    """Segments from `start` to `end`, path after path; `first` has each path's first, and then their number."""

    def __init__(self, paths: Sequence[Array], permeable: Sequence[bool], axes: Axes) -> None:
        self._axes, counts = axes, np.array([len(path) - 1 for path in paths], dtype=np.intp)
        self.start = np.vstack([np.empty((0, 2)), *(path[:-1] for path in paths)])
        self.end = np.vstack([np.empty((0, 2)), *(path[1:] for path in paths)])
        self.first = np.r_[0, np.cumsum(counts)]
        self._permeable = np.repeat(np.array(permeable, dtype=bool), counts)
        start, end, wall = cell_pieces(self.start, self.end, axes)
        middle = (start + end) / 2
        filed = axes.covers(middle)
        self._by_cell = _incidence(axes.cell(middle[filed]), wall[filed], (axes.count, len(self.start)))
        self._in_cell = np.diff(self._by_cell.indptr)

    def enter(self, cell: Indices) -> Flags:
        return np.asarray(self._in_cell[cell] > 0)

    def between(self, start: Array, end: Array) -> tuple[Flags, Indices]:
        """For short straight paths: whether each is blocked, and how many permeable walls it crosses."""
        path, wall, _ = self.crossings(start, end)
        permeable = self._permeable[wall]
        closed, crossed = (np.bincount(path[kind], minlength=len(start)) for kind in (~permeable, permeable))
        return closed > 0, crossed

    def crossings(self, start: Array, end: Array) -> tuple[Indices, Indices, Array]:
        """Of short straight paths with the walls: the path, the wall, and the share of the path before it."""
        axes = self._axes
        (west, south), (east, north) = map(axes.column_and_row, (np.minimum(start, end), np.maximum(start, end)))
        path, row = expand_ranges(south, north - south + 1)
        run, cell = expand_ranges(row * len(axes.x) + west[path], (east - west + 1)[path])
        used = self.enter(cell)
        near, number = np.unique(path[run[used]], return_inverse=True)
        cells = _incidence(number, cell[used], (len(near), axes.count))
        found = [(near[:0], near[:0], np.empty(0))]
        for part in batches(len(near), _MOST_PAIRS * len(near) / max(1, self._in_cell[cell].sum())):
            pairs = (cells[part] @ self._by_cell).tocoo()
            path, wall = near[part][pairs.row], pairs.col
            a, b, c, d = start[path], end[path], self.start[wall], self.end[wall]
            before, after = _side(c, d, a), _side(c, d, b)
            # A point on a line counts as to its right, so a path through a vertex crosses just one of its segments.
            crossed = ((before > 0) != (after > 0)) & ((_side(a, b, c) > 0) != (_side(a, b, d) > 0))
            found.append((path[crossed], wall[crossed], before[crossed] / (before - after)[crossed]))
        paths, walls, shares = map(np.concatenate, zip(*found))
        return paths, walls, shares


def cell_pieces(start: Array, end: Array, axes: Axes) -> tuple[Array, Array, Indices]:
    """Segments cut into pieces that each lie in one cell, in order, with the segment that each came from."""
    start, end, segment = cut_segments(start, end, 0, axes.x)
    start, end, piece = cut_segments(start, end, 1, axes.y)
    return start, end, segment[piece]


def _side(start: Array, end: Array, points: Array) -> Array:
    """Positive to the left of the line."""
    along, to = end - start, points - start
    return np.asarray(along[:, 0] * to[:, 1] - along[:, 1] * to[:, 0])


def _incidence(rows: Indices, columns: Indices, shape: tuple[int, int]) -> SparseMatrix:
    return sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), shape)
