"""Values at any place on a raster. A position is in cells from the raster's corner, so centres lie at halves."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..support.arrays import Array, Flags, Indices

# Gives the values at some rows and columns, NaN for no data.
CellReader = Callable[[Indices, Indices], Array]

_EDGE_SLACK = 1e-6  # cells; a place on the raster's very edge is inside, whatever the rounding


class Axis(NamedTuple):
    """A raster's rows, or its columns."""

    size: int
    wraps: bool = False  # it goes round the globe, so the last cell adjoins the first

    def holds(self, position: Array) -> Flags:
        return (position > -_EDGE_SLACK) & (position < self.size + _EDGE_SLACK)

    def cell(self, position: Array) -> Indices:
        return np.minimum(position.astype(np.intp), self.size - 1)

    def bracket(self, position: Array) -> tuple[Indices, Array]:
        """The (2, n) cells whose centres lie on either side, with their weights. The one that holds it is first."""
        own = self.cell(position)
        offset = position - (own + 0.5)
        other = own + np.where(offset < 0, -1, 1)
        other = other % self.size if self.wraps else np.clip(other, 0, self.size - 1)
        return np.array([own, other]), np.array([1 - np.abs(offset), np.abs(offset)])


def bilinear(read: CellReader, rows: Axis, columns: Axis, row: Array, column: Array) -> Array:
    """Between the four nearest centres, with NaN exactly where the cell that holds the place has no data.

    Centres that have no data, or lie off the raster, pass their weight to the others, so the surface has no steps.
    """
    (two_rows, row_weights), (two_columns, column_weights) = rows.bracket(row), columns.bracket(column)
    corners = read(two_rows[[0, 0, 1, 1]].ravel(), two_columns[[0, 1, 0, 1]].ravel()).reshape(4, -1)
    # As differences from the place's own cell, so that level ground stays exactly level.
    rises = corners - corners[0]
    known = np.isfinite(rises)
    weights = (row_weights[:, None] * column_weights).reshape(4, -1) * known
    total = np.where(known[0], weights.sum(axis=0), np.nan)
    return corners[0] + (weights * np.where(known, rises, 0)).sum(axis=0) / total
