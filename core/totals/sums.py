"""The expected integrals over zones, added up cell by cell."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..geometry.equal_area import cell_areas, quadrature
from ..geometry.grid import Grid, Tile
from ..geometry.polygon import Polygon
from ..geometry.space import Ellipsoid
from ..support.arrays import Array, Indices
from ..support.feedback import Feedback
from ..support.parallel import map_threaded
from .quantities import Quantity


class Zones(NamedTuple):
    """The last of the `polygons` is the union of all. `unit_area` gives a square unit's true area at some places."""

    polygons: Sequence[Polygon]
    ellipsoid: Ellipsoid | None = None
    unit_area: Callable[[Array], Array] = lambda xy: np.ones(len(xy))

    def in_tile(self, grid: Grid, tile: Tile) -> list[tuple[int, Indices, Array]]:
        """For each zone that reaches the tile: its number, the cells that it touches, and its area in each."""
        west, south, east, north = grid.window(tile).extent
        x, y = np.linspace(west, east, tile.columns + 1), np.linspace(south, north, tile.rows + 1)
        found, unit_area = [], self.unit_area(grid.centres(tile))
        for number, polygon in enumerate(self.polygons):
            left, bottom, right, top = polygon.extent
            if left < east and right > west and bottom < north and top > south:
                areas = cell_areas(polygon, x, y, self.ellipsoid)[::-1].ravel() * unit_area
                cells = np.flatnonzero(areas > 0)
                found.append((number, cells, areas[cells]))
        return found

    def nodes(self, number: int, count: int) -> tuple[Array, Array]:
        """About so many places that fill a zone, and the area that each stands for."""
        xy, areas = quadrature(self.polygons[number], count, self.ellipsoid)
        return xy, areas * self.unit_area(xy)


class Sums:
    """A row for each zone, and a column for each threshold. They are complete after the last of the `tiles`."""

    def __init__(self, zones: Zones, thresholds: Sequence[float]) -> None:
        self.zones, self.thresholds = zones, thresholds
        # Of the whole zone, and of the part where the quantity is known.
        self.whole_area, self.area, self.total = np.zeros((3, len(zones.polygons)))
        # The last two are what the smooth map would give.
        self.area_above, self.excess, self.map_area_above, self.map_excess = np.zeros(
            (4, len(self.area), len(thresholds))
        )

    def tiles(self, quantity: Quantity, grid: Grid, feedback: Feedback) -> Iterator[tuple[Tile, Array, Array]]:
        """Each with its (n,) means and (n, thresholds) chances of lying above, NaN outside the zones."""
        count, quiet, done = len(self.thresholds), feedback.muted(), 0

        def evaluate(
            job: tuple[Tile, list[tuple[int, Indices, Array]]],
        ) -> tuple[Tile, Array, list[tuple[int, Indices, Array]]]:
            tile, parts = job
            table = np.full((tile.rows * tile.columns, 1 + 2 * count), np.nan)
            cells = np.unique(np.concatenate([np.empty(0, dtype=np.intp), *(cells for _, cells, _ in parts)]))
            if len(cells):
                found = quantity.distributions(grid.centres(tile)[cells], quiet)
                columns = [*map(found.chance_above, self.thresholds), *map(found.excess_over, self.thresholds)]
                table[cells] = np.column_stack([found.mean, *columns])
            return tile, table, parts

        jobs = ((tile, self.zones.in_tile(grid, tile)) for tile in grid.tiles())
        for tile, table, parts in map_threaded(evaluate, jobs, feedback):
            for zone, cells, areas in parts:
                self._add(zone, table[cells], areas)
            done += len(table)
            feedback.step(done, grid.rows * grid.columns)
            yield tile, table[:, 0], table[:, 1 : 1 + count]

    def _add(self, zone: int, table: Array, areas: Array) -> None:
        known = np.isfinite(table[:, 0])
        self.whole_area[zone] += areas.sum()
        table, areas = table[known], areas[known]
        over = table[:, :1] - np.asarray(self.thresholds)
        sums = np.einsum("n,nk->k", areas, np.hstack([table, over > 0, np.maximum(over, 0)]))
        self.area[zone] += areas.sum()
        self.total[zone] += sums[0]
        for whole, part in zip(
            (self.area_above, self.excess, self.map_area_above, self.map_excess), np.split(sums[1:], 4)
        ):
            whole[zone] += part
