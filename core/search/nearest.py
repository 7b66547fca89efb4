"""The exact k nearest samples."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, Flags, Indices
from ..support.products import product
from ..support.scipy_modules import KDTree
from .pools import TIE, Pools, gather_pools, plan_pools, squared_distances_to

# Single precision gives a squared distance to within half of this, in squares of the pool's reach.
_ROUNDING = 8e-6


def nearest(tree: KDTree, targets: Array, count: int) -> Indices:
    """(n, count) indices, ascending in each row. Ties go to the lower index.

    Any targets will do; it is fastest when they are in `compact_order`.
    """
    size, candidates = plan_pools(tree, targets, count)
    index, certain = _from_pools(tree, gather_pools(tree, targets, size, candidates), count)
    doubtful = np.flatnonzero(~certain)
    spare = 2 if size > 1 else 8
    while len(doubtful):
        index[doubtful], certain = _from_pools(tree, gather_pools(tree, targets[doubtful], 1, count + spare), count)
        doubtful = doubtful[~certain]
        spare *= 4
    return index


def _from_pools(tree: KDTree, pools: Pools, count: int) -> tuple[Indices, Flags]:
    """The nearest in each target's pool, and whether no other sample could be nearer."""
    size, candidates = pools.targets.shape[1], pools.samples.shape[1]
    targets = pools.targets.reshape(-1, pools.targets.shape[2])
    if candidates == count:
        return pools.samples.repeat(size, axis=0), np.ones(len(targets), dtype=bool)
    # Sorting is many times faster in single precision, which tells the last neighbour from the next for most targets.
    rough = _rough_squared_distances(pools).reshape(len(targets), -1)
    last, following = np.sort(rough, axis=1)[:, count - 1 : count + 1].T
    chosen = rough <= last[:, None]
    farthest = (last + _ROUNDING) * pools.reach.repeat(size) ** 2
    unclear = np.flatnonzero(~(following - last > _ROUNDING * np.maximum(last, 1)))
    if len(unclear):
        squared = squared_distances_to(tree, targets[unclear], pools.samples[unclear // size])
        chosen[unclear], farthest[unclear] = _exactly(squared, count)
    rows = np.arange(len(targets))[:, None]
    index = pools.samples.take(np.flatnonzero(chosen).reshape(-1, count) + (rows // size - rows) * candidates)
    return index, np.sqrt(farthest) < pools.complete_within.ravel()


def _rough_squared_distances(pools: Pools) -> Array:
    """|t|² − 2t·s + |s|², in squares of the reach."""
    scale = 1 / pools.reach[:, None, None]
    targets, points = ((places - pools.centres[:, None]) * scale for places in (pools.targets, pools.points))
    left: Array
    right: Array
    left, right = (np.ones((*places.shape[:2], places.shape[2] + 2), "float32") for places in (targets, points))
    left[..., :-2], left[..., -2] = -2 * targets, np.einsum("ptd,ptd->pt", targets, targets)
    right[..., :-2], right[..., -1] = points, np.einsum("pcd,pcd->pc", points, points)
    return product(left, right.transpose(0, 2, 1))


def _exactly(squared: Array, count: int) -> tuple[Flags, Array]:
    """Flags the `count` least of each row, and gives the last. Of those that tie for it, the first are kept."""
    last = np.partition(squared, count - 1, axis=1)[:, count - 1 : count]
    inside = squared < last * (1 - TIE)
    tied = (squared <= last * (1 + TIE)) & ~inside
    return inside | (tied & (tied.cumsum(axis=1) <= count - inside.sum(axis=1, keepdims=True))), last[:, 0]
