"""A raster's cells as seen from the events: where each lies on the ground, and its true area."""

from __future__ import annotations

from functools import cached_property
from typing import Callable

import numpy as np

from ..geometry.grid import Grid
from ..geometry.space import Space, build_tree, parallelogram_areas
from ..support.arrays import Array, Flags, batches
from ..support.feedback import Feedback

_SIDE = 4


class Canvas:
    """`valid` is (rows, columns). `to_events` moves the grid's coordinates to the events'; None if they agree."""

    def __init__(
        self, grid: Grid, valid: Flags, space: Space, to_events: Callable[[Array], Array] | None, feedback: Feedback
    ) -> None:
        self.grid, self.space, self._to_events, self._feedback = grid, space, to_events, feedback
        self.regular = to_events is None and space.ellipsoid is None
        if self.regular:
            self.areas: Array = valid * (grid.cell_width * grid.cell_height)
        else:
            corners = self.ground(grid.corners()).reshape(grid.rows + 1, grid.columns + 1, -1)
            north_west, north_east = corners[:-1, :-1], corners[:-1, 1:]
            south_west, south_east = corners[1:, :-1], corners[1:, 1:]
            # A cell is two triangles, each half of a parallelogram.
            upper = parallelogram_areas(north_west, north_east, south_west)
            lower = parallelogram_areas(south_east, north_east, south_west)
            self.areas = np.where(valid, np.nan_to_num((upper + lower) / 2), 0.0)
        self.valid = self.areas > 0

    def ground(self, xy: Array) -> Array:
        """Points in the events' space at coordinates of the grid."""
        parts = []
        for part in batches(len(xy), 250_000):
            self._feedback.check()
            parts.append(self.space.embed(self._to_events(xy[part]) if self._to_events else xy[part]))
        return np.vstack(parts)

    @cached_property
    def cell_size(self) -> float:
        return float(np.sqrt(self.areas.max()))

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self)


class Blocks:
    """The valid cells in squares of 4 × 4, so that those near a place can be found quickly."""

    def __init__(self, canvas: Canvas) -> None:
        rows, columns = canvas.valid.shape
        number = np.where(canvas.valid, np.arange(rows * columns).reshape(rows, columns), -1)
        number = np.pad(number, ((0, -rows % _SIDE), (0, -columns % _SIDE)), constant_values=-1)
        number = number.reshape(-1, _SIDE, number.shape[1] // _SIDE, _SIDE).swapaxes(1, 2).reshape(-1, _SIDE**2)
        number = number[number.max(axis=1) >= 0]
        # A gap in a block repeats one of its cells, without any area.
        self.cells = np.where(number < 0, number.max(axis=1, keepdims=True), number)
        self.areas = canvas.areas.take(self.cells) * (number >= 0)
        self.points = canvas.ground(canvas.grid.centres()).take(self.cells, axis=0)
        centres = self.points.mean(axis=1)
        offsets = self.points - centres[:, None]
        self.radius = float(np.sqrt(np.einsum("bcd,bcd->bc", offsets, offsets).max()))
        self.tree = build_tree(centres)
