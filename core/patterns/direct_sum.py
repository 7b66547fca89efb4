"""Kernel sums event by event, for any geometry."""

from __future__ import annotations

import numpy as np

from ..geometry.space import build_tree
from ..search.ordering import compact_runs
from ..support.arrays import Array, Indices, batches
from ..support.feedback import Feedback
from ..support.parallel import map_threaded
from ..support.scipy_modules import distance
from .canvas import Canvas
from .kernels import Kernel

# In squared bandwidths. A kernel with less on the valid cells is "stranded": it has all but missed their centres,
# and scaling it up would magnify only its tail.
LEAST_MASS = 1e-4
_BLOCK_ENTRIES = 131_072
# Under a kernel with a kink or a step, a pool may weigh this many times less than the fullest square of one
# bandwidth, so that moving its events together stays small beside the peak.
_POOLS_IN_PEAK = 2000


def direct_sum(
    canvas: Canvas, points: Array, weights: Array, bandwidths: Array, kernel: Kernel, conserve: bool, feedback: Feedback
) -> Array:
    """Σ w·K(d/h)/h² in each cell. `conserve` scales each event to put exactly its weight on the valid cells."""
    blocks = canvas.blocks
    # Small groups waste less on cells out of reach, and large ones less on Python.
    size = int(np.clip(64 * len(points) / canvas.valid.sum(), 24, 96))
    groups = compact_runs(points, size)
    # The event that is repeated to fill the last group shares its weight among its copies.
    shares = weights / np.bincount(groups.ravel())

    def add_up(part: slice) -> list[tuple[Indices, Array, Indices]]:
        """For each group: the blocks in reach, its sums in their cells, and its stranded events."""
        pieces = []
        for group in groups[part]:
            sources, widths = points[group], bandwidths[group]
            centre = (sources.min(axis=0) + sources.max(axis=0)) / 2
            reach = (np.linalg.norm(sources - centre, axis=1) + kernel.reach * widths).max() + blocks.radius
            near = np.array(blocks.tree.query_ball_point(centre, reach, return_sorted=False), dtype=np.intp)
            cells, areas = blocks.points[near].reshape(-1, points.shape[1]), blocks.areas[near].ravel()
            total, stranded = np.zeros(len(cells)), np.zeros(size, dtype=bool)
            for rows in batches(size, _BLOCK_ENTRIES / max(1, len(cells))):
                feedback.check()
                squared = distance.cdist(sources[rows], cells, "sqeuclidean")
                squared *= widths[rows, None] ** -2
                profile = kernel.profile(squared)
                mass = np.einsum("ec,c->e", profile, areas) if conserve else widths[rows] ** 2 / kernel.peak
                stranded[rows] = mass < LEAST_MASS * widths[rows] ** 2
                total += np.einsum("e,ec->c", shares[group[rows]] / np.where(stranded[rows], np.inf, mass), profile)
            pieces.append((near, total.reshape(-1, blocks.areas.shape[1]), group[stranded]))
        return pieces

    sums, lost = np.zeros(blocks.areas.shape), []
    for done, pieces in enumerate(map_threaded(add_up, batches(len(groups), 8), feedback)):
        feedback.step(8 * done, len(groups))
        for near, total, stranded in pieces:
            sums[near] += total
            lost.append(stranded)
    result = np.zeros(canvas.valid.shape)
    real = blocks.areas > 0
    result.flat[blocks.cells[real]] = sums[real]
    return place_stranded(canvas, result, points, weights, np.unique(np.concatenate(lost)))


def place_stranded(canvas: Canvas, result: Array, points: Array, weights: Array, stranded: Indices) -> Array:
    """A kernel narrower than the cells can miss every centre; its weight then goes to the nearest."""
    if len(stranded):
        blocks = canvas.blocks
        real = blocks.areas > 0
        nearest = blocks.cells[real][build_tree(blocks.points[real]).query(points[stranded])[1]]
        np.add.at(result.reshape(-1), nearest, weights[stranded] / canvas.areas.take(nearest))
    return result


def pooled(points: Array, weights: Array, bandwidth: float, kernel: Kernel) -> tuple[Array, Array]:
    """Events much closer than the bandwidth, merged at their centre of weight.

    A kink or a step in the kernel would show where a pool is heavy, so for such kernels those are split.
    """
    low = points.min(axis=0)

    def pools(chosen: Indices, side: float) -> Indices:
        cells = np.floor((points[chosen] - low) / side).astype(np.int64)
        # Coordinates may need more than 64 bits together, so the key is built up through ranks.
        key = cells[:, 0]
        for axis in cells.T[1:]:
            if key.max() >= 2**62 // (axis.max() + 1):
                key = np.unique(key, return_inverse=True)[1]
            key = key * (axis.max() + 1) + axis
        return np.unique(key, return_inverse=True)[1]

    pending = np.flatnonzero(weights > 0)
    heaviest = (
        np.inf if kernel.smooth else np.bincount(pools(pending, bandwidth), weights[pending]).max() / _POOLS_IN_PEAK
    )
    side, merged = bandwidth / (1.5 * kernel.steps if kernel.smooth else kernel.steps), []
    while len(pending):
        pool = pools(pending, side)
        mass = np.bincount(pool, weights[pending])
        centres = [np.bincount(pool, weights[pending] * axis) / mass for axis in points[pending].T]
        done = (mass <= heaviest) | (np.bincount(pool) == 1) | (side < 1e-6 * bandwidth)
        merged.append(np.column_stack([*centres, mass])[done])
        pending, side = pending[~done[pool]], side / 2
    result = np.vstack(merged)
    return result[:, :-1], result[:, -1]
