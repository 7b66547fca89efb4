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

MAX_CELLS = 1_000_000_000  # 4 GB a band in single precision; more is most likely a cell size in the wrong units
MAX_VALUES = 5_000_000_000  # in all the bands of a raster
TILE_SIDE = 128  # enough cells to hide the cost of a call, few enough to bound each thread's memory
_DEFAULT_CELLS_ALONG = 500  # about what a screen shows of a map
_SLACK = 1e-6  # in cells: an overhang this small is rounding, and adds no row or column
_LINE_ASPECT = 50  # places whose box is this much longer than wide would give a raster too thin to see


class Tile(NamedTuple):
    """A rectangular window of a grid, counted in cells from the top left.

    Attributes
    ----------
    row, column : int
        The position of its top left cell, from 0.
    rows, columns : int
        Its height and width.
    """

    row: int
    column: int
    rows: int
    columns: int

    @property
    def slices(self) -> tuple[slice, slice]:
        """The index that picks this tile from a (rows, columns) array of the whole grid."""
        return slice(self.row, self.row + self.rows), slice(self.column, self.column + self.columns)


@dataclass(frozen=True)
class Grid:
    """A north-up raster's geometry. Its values belong to the cells' centres.

    Lengths are in the units of the coordinates: degrees for longitude and latitude.

    Parameters
    ----------
    west, north : float
        The outer corner of the top left cell.
    cell_width, cell_height : float
        The sides of a cell, both positive.
    columns, rows : int
        The number of cells from west to east, and from north to south.

    Examples
    --------
    >>> grid = Grid.covering((0, 0, 30, 15), cell_size=10)
    >>> grid.rows, grid.columns, grid.extent
    (2, 3, (0, -5, 30, 15))
    >>> grid.centres()[:2].tolist()
    [[5.0, 10.0], [15.0, 10.0]]
    """

    west: float
    north: float
    cell_width: float
    cell_height: float
    columns: int
    rows: int

    @classmethod
    def covering(cls, extent: Extent, cell_size: float | None = None) -> Grid:
        """The grid of square cells over an extent, which grows east and south to a whole number of them.

        Parameters
        ----------
        extent : tuple of float
            West, south, east and north.
        cell_size : float, optional
            The side of a cell. By default a round size that puts up to 500 cells along the longer side.

        Returns
        -------
        Grid
            Its top left corner is the extent's.

        Raises
        ------
        SettingsError
            If the extent has no area, or would take more than a billion cells.
        """
        west, south, east, north = extent
        width, height = east - west, north - south
        if not (width > 0 and height > 0 and math.isfinite(width * height)):
            raise SettingsError(tr("The extent has no area. Give one with a width and a height, or none."))
        check_positive(pixel_size=cell_size)
        cell = cell_size or default_cell_size(width, height)
        columns, rows = (max(1.0, np.ceil(side / cell - _SLACK)) for side in (width, height))
        if float(columns) * float(rows) > MAX_CELLS:
            raise SettingsError(
                tr(
                    "A pixel size of {cell:g} gives {columns:,.0f} × {rows:,.0f} = {cells:,.0f} cells; the limit "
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
        """The grid of square cells over some places, with at least half a cell to spare on each side.

        Places along a line east-west or north-south get a strip, about a fifth as wide as it is long.

        Parameters
        ----------
        xy : ndarray of shape (n, 2)
            Finite coordinates of two or more distinct places.
        cell_size : float, optional
            The side of a cell. By default a round size that puts up to about 500 cells along the longer side.

        Returns
        -------
        Grid
            In the coordinates of `xy`.
        """
        low, high = xy.min(axis=0), xy.max(axis=0)
        sides = high - low
        cell = cell_size or default_cell_size(*sides)
        margin = np.where(sides < sides.max() / _LINE_ASPECT, sides.max() / 10, cell / 2)
        west, south, east, north = map(float, (*(low - margin), *(high + margin)))
        return cls.covering((west, south, east, north), cell if cell_size is None else cell_size)

    @property
    def extent(self) -> Extent:
        """The outer edges: west, south, east and north."""
        east, south = self.west + self.columns * self.cell_width, self.north - self.rows * self.cell_height
        return self.west, south, east, self.north

    def tiles(self, side: int = TILE_SIDE) -> Iterator[Tile]:
        """Divide the grid into square tiles, which are cut short at the east and south edges.

        Parameters
        ----------
        side : int, default 128
            The cells along each side of a full tile.

        Yields
        ------
        Tile
            Row by row from the top left.
        """
        for row in range(0, self.rows, side):
            for column in range(0, self.columns, side):
                yield Tile(row, column, min(side, self.rows - row), min(side, self.columns - column))

    def window(self, tile: Tile) -> Grid:
        """A tile as a grid of its own.

        Parameters
        ----------
        tile : Tile
            The cells to take. It may reach beyond this grid.

        Returns
        -------
        Grid
            With cells of the same size and alignment.
        """
        west, north = self.west + tile.column * self.cell_width, self.north - tile.row * self.cell_height
        return Grid(west, north, self.cell_width, self.cell_height, tile.columns, tile.rows)

    def coarsened(self, along: int) -> Grid:
        """A thinned grid, for a quick look at the whole.

        Parameters
        ----------
        along : int
            The most rows, and the most columns, to keep.

        Returns
        -------
        Grid
            Its centres are every k-th of this grid's each way, from the top left one.
        """
        step = math.ceil(max(self.rows, self.columns) / along)
        west, north = self.west - (step - 1) * self.cell_width / 2, self.north + (step - 1) * self.cell_height / 2
        columns, rows = math.ceil(self.columns / step), math.ceil(self.rows / step)
        return Grid(west, north, step * self.cell_width, step * self.cell_height, columns, rows)

    def corners(self) -> Array:
        """The coordinates of the cells' corners.

        Returns
        -------
        ndarray of shape ((rows + 1) * (columns + 1), 2)
            Row by row from the top left.
        """
        west, north = self.west - self.cell_width / 2, self.north + self.cell_height / 2
        return Grid(west, north, self.cell_width, self.cell_height, self.columns + 1, self.rows + 1).centres()

    def centres(self, tile: Tile | None = None) -> Array:
        """The coordinates of the cells' centres.

        Parameters
        ----------
        tile : Tile, optional
            The cells wanted. By default all.

        Returns
        -------
        ndarray of shape (rows * columns, 2)
            Row by row from the top left.
        """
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
    (a_west, a_south, a_east, a_north), (b_west, b_south, b_east, b_north) = a, b
    turns = (0, -360, 360) if geographic else (0,)
    across = min(max(a_west - b_east - turn, b_west + turn - a_east, 0) for turn in turns)
    return math.hypot(across, max(a_south - b_north, b_south - a_north, 0))


def check_bands(grid: Grid, bands: int) -> None:
    values = grid.rows * grid.columns * bands
    if values > MAX_VALUES:
        raise SettingsError(
            tr(
                "{bands:,} bands of {cells:,} cells would be {size:,.0f} GB for each raster, and the limit is "
                "{limit:,} values. Use a PIXEL_SIZE of {fine:g} or more, a smaller extent or fewer bands.",
                bands=bands,
                cells=grid.rows * grid.columns,
                size=4 * values / 1e9,
                limit=MAX_VALUES,
                fine=round_step(1.01 * math.sqrt(grid.cell_width * grid.cell_height * values / MAX_VALUES)),
            )
        )
