"""The exact k nearest samples, with one tree query for a whole patch of targets."""

from __future__ import annotations

import numpy as np

from ..geometry.space import squared_distances
from ..support.arrays import Array, Flags, Indices
from ..support.scipy_modules import KDTree
from .ordering import PATCH_SIZES, RUN_LENGTH

# Squared distances this close are a tie, so that rounding in the coordinates does not decide it.
TIE = 2e-9
# A neighbour found by the tree costs about as much as this many checked by brute force.
_TREE_COST = 9.0


def nearest(tree: KDTree, targets: Array, count: int) -> tuple[Indices, Array]:
    """(n, count) indices, ascending in each row, and squared distances. Ties go to the lower index.

    Any targets will do; it is fastest when they are in `compact_order`.
    """
    size, candidates = _plan(tree, targets, count)
    index, squared, certain = _from_candidates(tree, targets, count, size, candidates)
    doubtful = np.flatnonzero(~certain)
    spare = 2 if size > 1 else 8
    while len(doubtful):
        again = _from_candidates(tree, targets[doubtful], count, 1, count + spare)
        index[doubtful], squared[doubtful], certain = again
        doubtful = doubtful[~certain]
        spare *= 4
    return index, squared


def _plan(tree: KDTree, targets: Array, count: int) -> tuple[int, int]:
    """The cheapest patch size and the candidates it needs, judged on about a dozen runs of targets.

    The guesses here affect only the speed: a target with too few candidates is searched again.
    """
    best = 1, count + 1
    if len(targets) % RUN_LENGTH or len(targets) < 4 * RUN_LENGTH:
        return best
    runs = targets.reshape(-1, RUN_LENGTH, targets.shape[1])
    runs = runs[:: max(1, len(runs) // 12)]
    limit = min(3 * count + 8, tree.n)
    reach = tree.query(runs[:, 0], k=limit)[0].reshape(len(runs), -1)
    lowest = best[1] * (_TREE_COST + 1)
    for size in PATCH_SIZES[1:]:
        radius = np.linalg.norm(np.ptp(runs[:, :size], axis=1), axis=1) / 2
        # Twice the radius would be certain. A little less, for three patches in four, leaves few to search again.
        needed = np.sort((reach <= (reach[:, count - 1] + 1.7 * radius)[:, None]).sum(axis=1))
        candidates = int(needed[3 * len(needed) // 4]) + 2
        cost = candidates * (_TREE_COST / size + 1)
        if cost < lowest and (candidates <= limit or limit == tree.n):
            best, lowest = (size, candidates), cost
    return best


def _from_candidates(
    tree: KDTree, targets: Array, count: int, size: int, candidates: int
) -> tuple[Indices, Array, Flags]:
    """The nearest among those nearest to each patch's centre, and whether no other could be nearer."""
    candidates = min(candidates, tree.n)
    patches = targets.reshape(-1, size, targets.shape[1])
    centres = np.einsum("psd->pd", patches) / size
    reach, pool = tree.query(centres, k=candidates)
    reach, pool = reach.reshape(len(patches), -1), pool.reshape(len(patches), -1)
    pool.sort(axis=1)
    squared = squared_distances(patches, tree.data.take(pool, axis=0))
    kth = np.partition(squared, count - 1, axis=2)[..., count - 1 : count]
    chosen = squared <= kth * (1 + TIE)
    if np.count_nonzero(chosen) > len(targets) * count:
        _break_ties(chosen, squared, kth, count)
    off_centre = np.sqrt(squared_distances(patches, centres[:, None]))
    # By the triangle inequality, no sample outside the pool is nearer to a target than reach − off_centre.
    certain = (np.sqrt(kth) + off_centre) * (1 + 2 * TIE) < reach[:, -1, None, None]
    index = np.broadcast_to(pool[:, None], chosen.shape)[chosen]
    return (index.reshape(-1, count), squared[chosen].reshape(-1, count), certain.ravel() | (candidates == tree.n))


def _break_ties(chosen: Flags, squared: Array, kth: Array, count: int) -> None:
    """Where samples tie for the last places, keep in `chosen` only those that come first."""
    crowded = chosen.sum(axis=2) > count
    inside = squared[crowded] < kth[crowded] * (1 - TIE)
    tied = chosen[crowded] & ~inside
    room = count - inside.sum(axis=1, keepdims=True)
    chosen[crowded] = inside | (tied & (tied.cumsum(axis=1) <= room))
