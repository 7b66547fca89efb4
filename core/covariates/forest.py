"""Extremely randomised trees (Geurts et al., 2006), which find steps and interactions that a smooth kernel blurs.

All the trees are grown together, a level at a time.
"""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, Indices, batches, sum_by_index
from ..support.feedback import Feedback

_TREES = 128
_BAG = 0.65  # the share of the samples that a tree sees; the others test it
_LEAST_LEAF, _DEEPEST = 3, 24
# Each split tries a third of the covariates, as is usual, within these limits.
_FEWEST_TRIED, _MOST_TRIED = 3, 40
_CACHE_ENTRIES = 250_000


class Forest:
    """Of (n, q) ranks. `held_out` predicts each sample by the trees that saw none of its group."""

    def __init__(self, ranks: Array, values: Array, groups: Indices, feedback: Feedback) -> None:
        rng, codes = np.random.default_rng(0), _codes(ranks)
        count = int(groups.max()) + 1
        in_bag = (rng.permuted(np.tile(np.arange(count), (_TREES, 1)), axis=1) < _BAG * count)[:, groups]
        node, rows = np.nonzero(in_bag)
        tried = int(np.clip(ranks.shape[1] // 3, _FEWEST_TRIED, _MOST_TRIED))
        levels, first, nodes = [], 0, _TREES
        for depth in range(_DEEPEST + 1):
            feedback.check()
            counts, sums = np.bincount(node), sum_by_index(node, values[rows])
            column, cut, gain = _best_splits(codes, values, rows, counts, sums, tried, rng)
            splits = (gain > 0) & (depth < _DEEPEST)
            # A leaf leads to itself, and no code passes its cut.
            child = np.where(splits, first + nodes + 2 * (np.cumsum(splits) - 1), first + np.arange(nodes))
            levels.append((column, np.where(splits, cut, 255), child, sums / counts))
            if not splits.any():
                break
            node, rows = node[splits[node]], rows[splits[node]]
            first, nodes = first + nodes, 2 * int(splits.sum())
            node = child[node] - first + (codes[rows, column[node]] > cut[node])
            order = np.argsort(node, kind="stable")
            node, rows = node[order], rows[order]
        self._column, self._cut, self._child, self._mean = map(np.concatenate, zip(*levels))
        self._depth = len(levels) - 1
        self.held_out: Array = np.sum(self._by_tree(codes) * ~in_bag, axis=0) / np.maximum((~in_bag).sum(axis=0), 1)

    def __call__(self, ranks: Array, feedback: Feedback) -> Array:
        codes, means = _codes(ranks), np.empty(len(ranks))
        for part in batches(len(ranks), _CACHE_ENTRIES / _TREES):
            feedback.check()
            means[part] = self._by_tree(codes[part]).mean(axis=0)
        return means

    def _by_tree(self, codes: Indices) -> Array:
        node = np.arange(_TREES).repeat(len(codes))
        active, starts, leaves = np.arange(len(node)), np.tile(np.arange(len(codes)) * codes.shape[1], _TREES), node
        for depth in range(self._depth):
            following = self._child.take(node) + (codes.take(starts + self._column.take(node)) > self._cut.take(node))
            if depth % 4 == 3:
                leaves[active], moving = following, np.flatnonzero(following != node)
                active, starts, following = active[moving], starts[moving], following[moving]
            node = following
        leaves[active] = node
        return np.asarray(self._mean.take(leaves).reshape(_TREES, -1))


def _codes(ranks: Array) -> Indices:
    codes: Indices = np.ascontiguousarray(ranks * 255).astype(np.uint8)
    return codes


def _best_splits(
    codes: Indices, values: Array, rows: Indices, counts: Indices, sums: Array, tried: int, rng: np.random.Generator
) -> tuple[Indices, Indices, Array]:
    """For each node, whose `rows` follow one another: the best of some random columns and cuts, and its gain."""
    starts, width, own = np.cumsum(counts) - counts, codes.shape[1], values[rows]
    best_column, best_cut, best_gain = *np.zeros((2, len(counts)), dtype=np.intp), np.zeros(len(counts))
    for _ in range(tried):
        column = rng.integers(0, width, len(counts))
        # Midway between two of the node's samples.
        ends = codes[rows[starts + rng.integers(0, counts, (2, len(counts)))], column]
        cut = ends.sum(axis=0, dtype=np.intp) // 2
        below = codes.take(rows * width + column.repeat(counts)) <= cut.repeat(counts)
        size, total = np.add.reduceat(below, starts, dtype=np.intp), np.add.reduceat(own * below, starts)
        gain = (total - size * sums / counts) ** 2 / np.maximum(size * (counts - size), 1)
        better = (gain > best_gain) & (np.minimum(size, counts - size) >= _LEAST_LEAF)
        best_column[better], best_cut[better], best_gain[better] = column[better], cut[better], gain[better]
    return best_column, best_cut, best_gain
