"""Exact sums of the uniform kernel on a regular grid. A disc covers one span of each row, so only its ends matter."""

from __future__ import annotations

import math

import numpy as np

from ..geometry.grid import Tile
from ..support.arrays import Array, Indices, batches, sum_by_index
from ..support.feedback import Feedback
from ..support.parallel import map_threaded
from .canvas import Canvas
from .direct_sum import LEAST_MASS, place_stranded

_SPANS_AT_ONCE = 200_000


def span_count(canvas: Canvas, events: int, radius: float) -> float:
    return events * (2 * radius / canvas.grid.cell_height + 2)


def span_sum(canvas: Canvas, points: Array, weights: Array, radius: float, conserve: bool, feedback: Feedback) -> Array:
    """The same as `direct_sum`."""
    grid = canvas.grid
    reach, width = int(radius / grid.cell_height) + 1, grid.columns + 1
    # The valid area west of each cell, with blank rows above and below the grid.
    area_before = np.pad(canvas.areas, ((reach + 1, reach + 1), (1, 0))).cumsum(axis=1)
    first = canvas.space.embed(grid.centres(Tile(0, 0, 1, 1))[0])
    rows, columns = (
        (first[1] - points[:, 1]) / grid.cell_height + reach + 1,
        (points[:, 0] - first[0]) / grid.cell_width,
    )
    steps, order = np.arange(1 - reach, reach + 1)[:, None], np.argsort(rows.astype(np.int32), kind="stable")

    def add_up(part: slice) -> tuple[int, Array, Indices]:
        """The first row that some events touch, their sums from there on, and those of them that are stranded."""
        events = order[part]
        row, column = rows[events].astype(np.intp), columns[events]
        top, bottom = int(row.min() + steps[0, 0]), int(row.max() + steps[-1, 0]) + 1
        room = radius**2 - ((row - rows[events] + steps) * grid.cell_height) ** 2
        half = np.sqrt(np.maximum(room, 0)) / grid.cell_width
        starts = np.ceil(column - half).clip(0, grid.columns).astype(np.intp)
        stops = np.where(room < 0, starts, np.floor(column + half + 1).clip(0, grid.columns).astype(np.intp))
        row_starts = (row - top + steps) * width
        starts += row_starts
        stops += row_starts
        mass = np.full(len(events), math.pi * radius**2)
        if conserve:
            before = area_before[top:bottom].ravel()
            mass = (before.take(stops) - before.take(starts)).sum(axis=0)
        stranded = mass < LEAST_MASS * radius**2
        heights = np.tile(_summable(weights[events] / np.where(stranded, np.inf, mass)), len(steps))
        rises, falls = (sum_by_index(ends.ravel(), heights, (bottom - top) * width) for ends in (starts, stops))
        return top, (rises - falls).reshape(-1, width).cumsum(axis=1), events[stranded]

    total, lost = np.zeros(area_before.shape), []
    pieces = list(batches(len(points), max(_SPANS_AT_ONCE / len(steps), width)))
    for top, sums, stranded in map_threaded(add_up, pieces, feedback):
        total[top : top + len(sums)] += sums
        lost.append(stranded)
        feedback.step(len(lost), len(pieces))
    return place_stranded(
        canvas, total[reach + 1 : -reach - 1, :-1] * canvas.valid, points, weights, np.concatenate(lost)
    )


def _summable(heights: Array) -> Array:
    """Rounded so that every partial sum is exact, which leaves true zeros beyond the discs."""
    unit = 2.0 ** (math.frexp(float(heights.sum()))[1] - 52)
    return np.round(heights / unit) * unit
