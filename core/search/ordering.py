"""Orders points so that each run of them is a compact patch."""

from __future__ import annotations

import math

import numpy as np

from ..support.arrays import Array, Indices

RUN_LENGTH = 64
PATCH_SIZES = (1, 4, 8, 16, 32, 64)


def compact_runs(points: Array, length: int) -> Indices:
    """(runs, length) indices of points that lie together; the last point repeats to fill the last run."""
    runs = math.ceil(len(points) / length)
    index = np.minimum(np.arange(runs * length), len(points) - 1)
    x, y = points[index, 0], points[index, 1]
    width, height = np.ptp(x), np.ptp(y)
    # Sort-tile-recursive packing: cut into slabs by x, as many as make the runs about square, and sort each by y.
    slabs = np.clip(round(np.sqrt(runs * width / height)), 1, runs) if height > 0 else runs
    per_slab = math.ceil(runs / slabs) * length
    by_x = np.argsort(x, kind="stable")
    slab = np.arange(len(index)) // per_slab
    return index[by_x[np.lexsort((y[by_x], slab))]].reshape(runs, length)


def compact_order(points: Array) -> Indices:
    """Indices, a multiple of RUN_LENGTH long, in which aligned runs of every one of PATCH_SIZES are compact."""
    runs = compact_runs(points, RUN_LENGTH)
    # Halving along x and y in turn takes the runs from 64 points down to 4.
    for axis in (0, 1, 0, 1):
        order = np.argsort(points[:, axis][runs], axis=1, kind="stable")
        runs = np.take_along_axis(runs, order, axis=1).reshape(2 * len(runs), -1)
    return runs.ravel()
