"""A small copy of a raster, gathered as its tiles go by, for the report."""

from __future__ import annotations

import math

import numpy as np

from ...core.geometry.grid import Grid, Tile
from ...core.support.arrays import Array

_LONGEST_SIDE = 600  # about the width of a figure, in pixels
_BANDS = 4  # no report shows more


class Preview:
    """`cells` is (rows, columns, bands), and holds every so many of the grid's rows and columns."""

    def __init__(self, grid: Grid, bands: int) -> None:
        self._stride = math.ceil(max(grid.rows, grid.columns) / _LONGEST_SIDE)
        self.cells = np.full((self._kept(grid.rows), self._kept(grid.columns), min(bands, _BANDS)), np.nan)

    def add(self, tile: Tile, values: Array) -> None:
        stride, row, column = self._stride, self._kept(tile.row), self._kept(tile.column)
        kept = values[row * stride - tile.row :: stride, column * stride - tile.column :: stride, :_BANDS]
        self.cells[row : row + kept.shape[0], column : column + kept.shape[1]] = kept

    def _kept(self, count: int) -> int:
        """How many of the grid's first `count` rows, or columns, are in the copy."""
        return math.ceil(count / self._stride)
