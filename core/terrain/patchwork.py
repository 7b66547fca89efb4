"""Divides the plane into overlapping boxes, each with few enough nodes for one kriging system.

A box takes all the nodes within it and, of the others, ever fewer with distance. So neighbouring boxes nearly agree
with the kriging of all the nodes, and their blend has no seams.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices
from ..support.feedback import Feedback

# A box reaches this share of its sides into its neighbours.
_OVERLAP = 0.12
# Beyond a box, nodes are kept about their distance over this apart.
_SCREENING = 1.5
# Nodes beyond so many of its sides add nothing, unless they are among this many nearest.
_FARTHEST, _NEAREST = 1.2, 64
_DEEPEST = 60


class Box(NamedTuple):
    low: Array
    high: Array
    nodes: Indices
    halves: tuple[int, ...] = ()  # their numbers, if it has too many nodes

    @property
    def reach(self) -> tuple[Array, Array]:
        margin = _OVERLAP * (self.high - self.low)
        return self.low - margin, self.high + margin


class Patchwork:
    def __init__(self, points: Array, extent: tuple[Array, Array], most: int, feedback: Feedback) -> None:
        self.points, self.spacing, self.boxes = points, spacings(points), list[Box]()
        self._divide(Box(*extent, np.arange(len(points))), most, 0, feedback)
        self.root = self.boxes[-1]

    def _divide(self, box: Box, most: int, depth: int, feedback: Feedback) -> int:
        feedback.check()
        if len(box.nodes) > most and depth < _DEEPEST:
            axis = np.arange(2) == np.argmax(box.high - box.low)
            middle = (box.low + box.high) / 2
            first, second = np.where(axis, middle, box.high), np.where(axis, middle, box.low)
            halves = box._replace(high=first), box._replace(low=second)
            numbers = tuple(self._divide(self._thinned(half), most, depth + 1, feedback) for half in halves)
            box = Box(box.low, box.high, box.nodes[:0], numbers)
        self.boxes.append(box)
        return len(self.boxes) - 1

    def _thinned(self, box: Box) -> Box:
        apart = distance_to_box(self.points[box.nodes], *box.reach)
        kept = apart <= _SCREENING * self.spacing[box.nodes]
        nearest = np.partition(apart[kept], min(_NEAREST, kept.sum()) - 1)[:_NEAREST].max()
        return box._replace(nodes=box.nodes[kept & (apart <= max(_FARTHEST * (box.high - box.low).max(), nearest))])

    def around(self, points: Array, most: int) -> Indices:
        """So many nodes, which stand for them all as seen from some points."""
        low, high = points.min(axis=0), points.max(axis=0)
        coarseness = (distance_to_box(self.points, low, high) + (high - low).max() / 8) / self.spacing
        return np.sort(np.argsort(coarseness, kind="stable")[:most])

    def covering(self, points: Array) -> Iterator[tuple[int, Indices, Array]]:
        """Each box that has a say at some of the points, with their positions and its weights there."""
        inside = np.clip(points, self.root.low, self.root.high)
        east, north = np.ascontiguousarray(inside.T)
        pending = [(len(self.boxes) - 1, np.arange(len(points)))]
        while pending:
            number, chosen = pending.pop()
            box = self.boxes[number]
            (low, high), x, y = box.reach, east[chosen], north[chosen]
            if not len(chosen := chosen[(x > low[0]) & (x < high[0]) & (y > low[1]) & (y < high[1])]):
                continue
            pending += [(half, chosen) for half in box.halves]
            if not box.halves:
                depth = np.minimum(inside[chosen] - low, high - inside[chosen]) / (2 * (box.low - low))
                yield number, chosen, np.prod(_smoothstep(depth), axis=1)

    def homes(self, points: Array) -> Indices:
        """The box that has the most weight at each point."""
        home, best = np.zeros(len(points), dtype=np.intp), np.zeros(len(points))
        for number, chosen, weights in self.covering(points):
            better = weights > best[chosen]
            home[chosen[better]], best[chosen[better]] = number, weights[better]
        return home


def _smoothstep(share: Array) -> Array:
    share = np.clip(share, 0, 1)
    return np.asarray(share * share * share * (10 + share * (6 * share - 15)))


def distance_to_box(points: Array, low: Array, high: Array) -> Array:
    return np.asarray(np.hypot(*np.maximum(np.maximum(low - points, points - high), 0).T))


def spacings(points: Array) -> Array:
    """Squares of doubling sides each keep their most central node. A node's spacing is the largest that does."""
    low, span = points.min(axis=0), 1.0137 * float(np.ptp(points, axis=0).max())
    spacing, kept = np.zeros(len(points)), np.arange(len(points))
    for halvings in range(14, -1, -1):
        where = (points[kept] - low) * (2**halvings / span) + 0.00137
        square = np.floor(where)
        key = square[:, 0] * 2**15 + square[:, 1]
        order = np.argsort(key + np.hypot(*(where - square - 0.5).T), kind="stable")
        kept = kept[order[np.diff(key[order], prepend=-1) != 0]]
        spacing[kept] = span / 2**halvings
    return np.maximum(spacing, span / 2**15)
