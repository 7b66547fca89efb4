"""One tree query for a whole patch of targets: the samples nearest its centre, among which each target then looks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.space import squared_distances
from ..support.arrays import Array, Indices
from ..support.scipy_modules import KDTree
from .ordering import PATCH_SIZES, RUN_LENGTH

# Squared distances this close are a tie, so that rounding in the coordinates does not decide it.
TIE = 2e-9
# A neighbour found by the tree costs about as much as this many checked by brute force.
_TREE_COST = 20.0


class Pools(NamedTuple):
    targets: Array  # (P, p, d)
    centres: Array  # (P, d)
    samples: Indices  # (P, c), ascending
    points: Array  # (P, c, d): their places
    reach: Array  # (P,) the distance of the farthest from the centre
    complete_within: Array  # (P, p): no sample outside the pool is this near to the target


def gather_pools(tree: KDTree, targets: Array, size: int, candidates: int) -> Pools:
    """For patches of `size` consecutive targets."""
    candidates = min(candidates, tree.n)
    patches = targets.reshape(-1, size, targets.shape[1])
    centres = np.einsum("psd->pd", patches) / size
    distances, index = tree.query(centres, k=candidates)
    reach, index = distances.reshape(len(patches), -1)[:, -1], np.sort(index.reshape(len(patches), -1), axis=1)
    # By the triangle inequality.
    complete = reach[:, None] / (1 + 2 * TIE) - np.sqrt(squared_distances(patches, centres[:, None]))[..., 0]
    if candidates == tree.n:
        complete[:] = np.inf
    return Pools(patches, centres, index, tree.data.take(index, axis=0), reach, complete)


def plan_pools(tree: KDTree, targets: Array, count: int) -> tuple[int, int]:
    """The cheapest patch size, and the candidates that it needs to hold each target's `count` nearest.

    They are judged on about a dozen runs of targets, and affect only the speed: a pool may turn out too small.
    """
    best = 1, count + 1
    if len(targets) % RUN_LENGTH or len(targets) < 4 * RUN_LENGTH or count >= tree.n:
        return best
    runs = targets.reshape(-1, RUN_LENGTH, targets.shape[1])
    runs = runs[:: max(1, len(runs) // 12)]
    limit = min(3 * count + 8, tree.n)
    reach = tree.query(runs[:, 0], k=limit)[0].reshape(len(runs), -1)
    lowest = best[1] * (_TREE_COST + 1)
    for size in PATCH_SIZES[1:]:
        radius = np.linalg.norm(np.ptp(runs[:, :size], axis=1), axis=1) / 2
        # Twice the radius would be certain. A little less, for three patches in four, leaves few to search again.
        needed = np.sort((reach <= (reach[:, count - 1] + 1.8 * radius)[:, None]).sum(axis=1))
        candidates = int(needed[3 * len(needed) // 4]) + 2
        cost = candidates * (_TREE_COST / size + 1)
        if cost < lowest and (candidates <= limit or limit == tree.n):
            best, lowest = (size, candidates), cost
    return best


def squared_distances_to(tree: KDTree, targets: Array, index: Indices) -> Array:
    """From each of n targets to its own (n, k) samples."""
    return squared_distances(targets[:, None], tree.data.take(index, axis=0, mode="clip"))[:, 0]
