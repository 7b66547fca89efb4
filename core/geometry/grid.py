"""The raster's geometry: north up, values at the cells' centres."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.checks import check_positive
from ..support.errors import SettingsError
from ..support.messages import tr
from ..support.round_numbers import round_step

Extent = tuple[float, float, float, float]  # west, south, east, north

MAX_CELLS = 1_000_000_000
TILE_SIDE = 128
_DEFAULT_CELLS_ALONG = 500


class Tile(NamedTuple):
    """A window of a grid, in cells from the top left."""

    row: int
    column: int
    rows: int
    columns: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.rows), slice(self.column, self.column + self.columns)


@dataclass(frozen=True)
class Grid:
    """`columns` × `rows` cells whose top left corner is (`west`, `north`)."""

    west: float
    north: float
    cell_width: float
    cell_height: float
    columns: int
    rows: int

    @classmethod
    def covering(cls, extent: Extent, cell_size: float | None = None) -> Grid:
        """Square cells over (west, south, east, north), which grows east and south to a whole number."""
        west, south, east, north = extent
        width, height = east - west, north - south
        if not (width > 0 and height > 0 and math.isfinite(width * height)):
            raise SettingsError(tr("The extent has no area. Give one with a width and a height, or none."))
        check_positive(pixel_size=cell_size)
        cell = cell_size or default_cell_size(width, height)
        columns, rows = (max(1.0, np.ceil(side / cell - 1e-6)) for side in (width, height))
        if float(columns) * float(rows) > MAX_CELLS:
            raise SettingsError(
                tr(
                    "A pixel size of {cell:g} gives {columns:,.0f} × {rows:,.0f} = {cells:.3g} cells; the limit "
                    "is {limit:,}. Set PIXEL_SIZE to {fine:g} or more ({usual:g} suits this extent), in the units "
                    "of the output CRS, or choose a smaller extent.",
                    cell=cell,
                    columns=columns,
                    rows=rows,
                    cells=float(columns) * float(rows),
                    limit=MAX_CELLS,
                    fine=round_step(1.01 * math.sqrt(width * height / MAX_CELLS)),
                    usual=default_cell_size(width, height),
                )
            )
        return cls(west, north, cell, cell, int(columns), int(rows))

    @classmethod
    def around(cls, xy: Array, cell_size: float | None = None) -> Grid:
        """The grid over some places, with half a cell to spare. A line of places gets a strip."""
        low, high = xy.min(axis=0), xy.max(axis=0)
        sides = high - low
        cell = cell_size or default_cell_size(*sides)
        margin = np.where(sides < sides.max() / 50, sides.max() / 10, cell / 2)
        west, south, east, north = map(float, (*(low - margin), *(high + margin)))
        return cls.covering((west, south, east, north), cell if cell_size is None else cell_size)

    @property
    def extent(self) -> Extent:
        east, south = self.west + self.columns * self.cell_width, self.north - self.rows * self.cell_height
        return self.west, south, east, self.north

    def tiles(self, side: int = TILE_SIDE) -> Iterator[Tile]:
        for row in range(0, self.rows, side):
            for column in range(0, self.columns, side):
                yield Tile(row, column, min(side, self.rows - row), min(side, self.columns - column))

    def window(self, tile: Tile) -> Grid:
        west, north = self.west + tile.column * self.cell_width, self.north - tile.row * self.cell_height
        return Grid(west, north, self.cell_width, self.cell_height, tile.columns, tile.rows)

    def coarsened(self, along: int) -> Grid:
        """A grid whose centres are every so many of this one's, with at most `along` of them each way."""
        step = -(-max(self.rows, self.columns) // along)
        west, north = self.west - (step - 1) * self.cell_width / 2, self.north + (step - 1) * self.cell_height / 2
        return Grid(
            west,
            north,
            step * self.cell_width,
            step * self.cell_height,
            -(-self.columns // step),
            -(-self.rows // step),
        )

    def corners(self) -> Array:
        """The coordinates of the (rows + 1) × (columns + 1) corners of the cells."""
        west, north = self.west - self.cell_width / 2, self.north + self.cell_height / 2
        return Grid(west, north, self.cell_width, self.cell_height, self.columns + 1, self.rows + 1).centres()

    def centres(self, tile: Tile | None = None) -> Array:
        """(n, 2) coordinates of the cells' centres, row by row from the top."""
        row, column, rows, columns = tile or (0, 0, self.rows, self.columns)
        xy = np.empty((rows, columns, 2))
        xy[..., 0] = self.west + (column + np.arange(columns) + 0.5) * self.cell_width
        xy[..., 1] = self.north - (row + np.arange(rows)[:, None] + 0.5) * self.cell_height
        return xy.reshape(-1, 2)


def default_cell_size(width: float, height: float) -> float:
    return round_step(max(width, height) / _DEFAULT_CELLS_ALONG)


def bounds(xy: Array) -> Extent:
    x, y = xy.T
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def outline(extent: Extent, steps: int = 50) -> Array:
    """A closed ring around an extent, with `steps` segments a side so that it can be reprojected."""
    west, south, east, north = extent
    along = np.linspace(0, 4, 4 * steps + 1)
    corners = ((west, east, east, west, west), (south, south, north, north, south))
    return np.column_stack([np.interp(along, range(5), values) for values in corners])


def gap_between(a: Extent, b: Extent, geographic: bool = False) -> float:
    """The distance between two extents; 0 if they meet."""
    across = min(max(a[0] - b[2] - shift, b[0] + shift - a[2], 0) for shift in (0, -360, 360)[: 3 if geographic else 1])
    return math.hypot(across, max(a[1] - b[3], b[1] - a[3], 0))
