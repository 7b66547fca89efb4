"""Walks the pairs of samples within a cutoff, a block at a time, never holding them all."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..search.ordering import compact_runs
from ..support.arrays import Array, Indices, batches, subset
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.scipy_modules import distance

_LEAF = 128
_BLOCK_ENTRIES = 65_536


class Block(NamedTuple):
    """Every pairing of two sets of samples. Entries that are no pair within the cutoff are at distance 0."""

    first: Indices
    second: Indices
    distance: Array

    def differences(self, array: Array) -> Array:
        """For each pairing, the second sample's entry in an array less the first's."""
        return array[self.second] - array[self.first][:, None]


class Pairs:
    """Each pair once. Where there are more than `budget`, those of a fixed random subset of the samples."""

    def __init__(self, samples: Samples, cutoff: float, budget: float, feedback: Feedback) -> None:
        self._points, self._cutoff = samples.points, cutoff * (1 + 1e-9)
        used = np.arange(len(samples))
        expected = self._expected(samples) if len(used) ** 2 > 2 * budget else 0
        if expected > budget:
            # The pairs grow with the square of the samples.
            used = subset(len(used), int(len(used) * np.sqrt(budget / expected)))
            feedback.info(
                tr(
                    "There are about {pairs:.2g} pairs within the cutoff. The lags use those among {count:,} "
                    "samples drawn at random, the same in every run.",
                    pairs=expected,
                    count=len(used),
                )
            )
        self.leaves = [used[np.unique(run)] for run in compact_runs(self._points[used], _LEAF)]
        self._drop_repeats(used[-1])
        self._low = np.array([self._points[leaf].min(axis=0) for leaf in self.leaves])
        self._high = np.array([self._points[leaf].max(axis=0) for leaf in self.leaves])

    def _expected(self, samples: Samples) -> float:
        """About how many pairs lie within the cutoff, from the neighbours of a few samples."""
        probes = samples.points[subset(len(samples), 200)]
        within = samples.tree.query_ball_point(probes, self._cutoff, return_length=True)
        return float(within.mean() - 1) * len(samples) / 2

    def _drop_repeats(self, filler: int) -> None:
        """`compact_runs` repeats the last sample as a filler. Keep it only in the first leaf that has it."""
        holders = [number for number, leaf in enumerate(self.leaves) if leaf[-1] == filler]
        for number in holders[1:]:
            self.leaves[number] = self.leaves[number][:-1]
        self.leaves = [leaf for leaf in self.leaves if len(leaf)]

    def __iter__(self) -> Iterator[Block]:
        for number in range(len(self.leaves)):
            yield from self.of_leaf(number)

    def of_leaf(self, number: int) -> Iterator[Block]:
        """The pairs inside one leaf, and between it and the later ones."""
        first = self.leaves[number]
        gap = np.maximum(self._low[number:] - self._high[number], self._low[number] - self._high[number:])
        near = np.flatnonzero(np.linalg.norm(np.maximum(gap, 0), axis=1) <= self._cutoff) + number
        others = np.concatenate([self.leaves[leaf] for leaf in near])
        for part in batches(len(others), _BLOCK_ENTRIES / _LEAF):
            apart = distance.cdist(self._points[first], self._points[others[part]])
            apart *= apart <= self._cutoff
            if part.start == 0:
                # The first block opens with the leaf against itself, which holds each pair twice.
                apart[:, : len(first)] = np.triu(apart[:, : len(first)], 1)
            yield Block(first, others[part], apart)
