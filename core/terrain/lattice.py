"""A square lattice over some points, on which lines are drawn and fields are stored."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, Indices
from ..support.scipy_modules import ndimage


class Lattice:
    """Arrays on it are indexed by x and then y."""

    def __init__(self, points: Array, cell: float, border: int = 4) -> None:
        # An odd offset keeps lines with round coordinates off the cells' edges, where rounding would decide.
        self.cell, self.origin = cell, points.min(axis=0) - (border + 0.137) * cell
        columns, rows = np.ceil(np.ptp(points, axis=0) / cell).astype(int) + 2 * border + 2
        self.shape = int(columns), int(rows)

    def cells(self, points: Array) -> tuple[Indices, Indices]:
        """The nearest to each point."""
        index = np.clip(np.rint((points - self.origin) / self.cell), 0, np.subtract(self.shape, 1)).astype(np.intp)
        return index[..., 0], index[..., 1]

    def places(self, cells: Indices) -> Array:
        return np.asarray(self.origin + self.cell * cells)

    def read(self, field: Array, points: Array) -> Array:
        """Bilinear, and constant beyond the edges."""
        where = ((points - self.origin) / self.cell).T
        return np.asarray(ndimage.map_coordinates(field, where, output=float, order=1, mode="nearest"))
