"""Exact kernel sums on a regular grid, for kernels that reach only a few cells."""

from __future__ import annotations

import numpy as np

from ..geometry.grid import Tile
from ..support.arrays import Array, Indices, batches, sum_by_index
from ..support.feedback import Feedback
from ..support.parallel import map_threaded
from .canvas import Canvas
from .direct_sum import LEAST_MASS, place_stranded
from .kernels import Kernel

WIDEST_REACH = 8  # in cells; wider kernels go to `direct_sum`, since the box's cost grows with the square


def stencil_sum(
    canvas: Canvas, points: Array, weights: Array, bandwidths: Array, kernel: Kernel, conserve: bool, feedback: Feedback
) -> Array:
    """The same as `direct_sum`, from a small box of cells around each event."""
    grid = canvas.grid
    sides = grid.cell_height, grid.cell_width
    reach = [int(kernel.reach * bandwidths.max() / side) + 1 for side in sides]
    areas = np.pad(canvas.areas, [(r + 1, r + 1) for r in reach])
    first = canvas.space.embed(grid.centres(Tile(0, 0, 1, 1))[0])
    # Each event's fractional row and column in the padded raster.
    positions = (first[1] - points[:, 1]) / sides[0] + reach[0] + 1, (points[:, 0] - first[0]) / sides[1] + reach[1] + 1
    steps = [np.arange(1 - r, r + 1)[:, None] for r in reach]
    offsets = (steps[0] * areas.shape[1] + steps[1].T).reshape(-1, 1)
    order = np.argsort(positions[0].astype(np.int32), kind="stable")

    def add_up(part: slice) -> tuple[int, Array, Indices]:
        """The first cell that some events touch, their sums from there on, and those of them that are stranded."""
        events = order[part]
        widths, places = bandwidths[events], [position[events] for position in positions]
        nodes = [place.astype(np.intp) for place in places]
        down, across = (
            ((node - place + step) * (side / widths)) ** 2
            for node, place, step, side in zip(nodes, places, steps, sides)
        )
        profile = kernel.profile((down[:, None] + across).reshape(len(offsets), -1))
        start = int(nodes[0].min() * areas.shape[1] + offsets[0, 0] + nodes[1].min())
        cells = offsets + (nodes[0] * areas.shape[1] + nodes[1] - start)
        mass = (
            np.einsum("ce,ce->e", profile, areas.ravel()[start:].take(cells)) if conserve else widths**2 / kernel.peak
        )
        stranded = mass < LEAST_MASS * widths**2
        profile *= weights[events] / np.where(stranded, np.inf, mass)
        return start, sum_by_index(cells.ravel(), profile.ravel()), events[stranded]

    total, lost, pieces = np.zeros(areas.size), [], list(batches(len(points), 200_000 / len(offsets)))
    for start, sums, stranded in map_threaded(add_up, pieces, feedback):
        total[start : start + len(sums)] += sums
        lost.append(stranded)
        feedback.step(len(lost), len(pieces))
    result = total.reshape(areas.shape)[reach[0] + 1 : -reach[0] - 1, reach[1] + 1 : -reach[1] - 1] * canvas.valid
    return place_stranded(canvas, result, points, weights, np.concatenate(lost))
