"""Tells outliers that lie together and agree, as in a plume, from errors, which fall anywhere."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array, Flags, Indices
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.scipy_modules import csgraph, sparse, spatial

# Two errors fall side by side too often for a pair to mean anything.
_FEWEST_MEMBERS = 3
# A sample among scattered ones has six natural neighbours on average.
_ADJACENT = 6
# A plume can fade by this factor from one station to the next, whereas a slipped decimal point makes it ten.
_AGREEMENT = 4.0
# Keeping errors spoils a map, so scattered ones may pass for a hot spot in only about one survey of a hundred.
_BY_CHANCE = 0.01
# A group is compact if it shows within this many neighbours of one member; looking farther only costs time.
_WIDEST_SCAN = 32
_NAMED = 5  # more places than this would make a warning unreadable


class HotSpot(NamedTuple):
    """Adjacent outliers that agree. Unless `credible`, errors could explain them as well."""

    members: Indices  # the most extreme first
    credible: bool


def find_hot_spots(samples: Samples, suspects: Indices, excess: Array) -> list[HotSpot]:
    """`excess` is how far each of the `suspects` lies above what the sound samples predict."""
    if len(suspects) < _FEWEST_MEMBERS or len(samples) <= _ADJACENT:
        return []
    around = samples.tree.query(samples.points[suspects], k=min(len(samples), _WIDEST_SCAN + 1))[1][:, 1:]
    position = np.full(len(samples), -1)
    position[suspects] = np.arange(len(suspects))
    pairs = position[_adjacent_pairs(samples, suspects, around)]
    first, second = pairs[:, (pairs >= 0).all(axis=0)]
    around = position[around]
    ratio = excess[first] / excess[second]
    agree = (ratio >= 1 / _AGREEMENT) & (ratio <= _AGREEMENT)
    links = sparse.coo_matrix((np.ones(agree.sum()), (first[agree], second[agree])), shape=(len(suspects),) * 2)
    group = csgraph.connected_components(links, directed=False)[1]
    spots = []
    for label in np.flatnonzero(np.bincount(group) >= _FEWEST_MEMBERS):
        inside = np.flatnonzero(group == label)
        inside = inside[np.argsort(-np.abs(excess[inside]), kind="stable")]
        # Only outliers of the same sign and a like size could have made up this group.
        relative = excess / np.median(excess[inside])
        alike = int(((relative >= 1 / _AGREEMENT) | (group == label)).sum())
        unlikely = _expected_by_chance(np.isin(around[inside], inside), alike, len(samples)) < _BY_CHANCE
        # Measurements of a plume differ. One value repeated is a code, such as −9999.
        spots.append(HotSpot(suspects[inside], bool(unlikely and np.ptp(samples.values[suspects[inside]]) > 0)))
    return spots


def _adjacent_pairs(samples: Samples, suspects: Indices, around: Indices) -> Indices:
    """(2, n) pairs of a suspect and one of its nearest samples, or one that faces it across a gap in the survey."""
    nearby = np.union1d(suspects, around)
    places = samples.points[nearby, :2] - samples.points[nearby, :2].mean(axis=0)
    # Joggling lets samples on a line or a grid be triangulated.
    corners = nearby[spatial.Delaunay(places, qhull_options="QJ").simplices]
    sides = corners * len(samples) + np.roll(corners, 1, axis=1), np.roll(corners, 1, axis=1) * len(samples) + corners
    adjacent = np.isin(suspects[:, None] * len(samples) + around, sides)
    adjacent[:, :_ADJACENT] = True
    row, rank = np.nonzero(adjacent)
    return np.array([suspects[row], around[row, rank]])


def borne_out(sound: Samples, points: Array, values: Array, excess: Array, error: Array) -> Flags:
    """Which outliers have sound neighbours that go as far, within one `error`, to make a group with.

    Such a sample lies at the foot of a hot spot or the edge of a step, where kriging averages across the two sides.
    """
    adjacent = sound.tree.query(points, k=min(len(sound), _ADJACENT))[1].reshape(len(points), -1)
    beyond = np.sign(excess)[:, None] * (sound.values[adjacent] - values[:, None])
    return (beyond > -error[:, None]).sum(axis=1) >= _FEWEST_MEMBERS - 1


def _expected_by_chance(is_member: Flags, outliers: int, count: int) -> float:
    """How many of so many `outliers`, scattered at random, would have as many others as near as the group's do.

    `is_member` has a row for each member, over its neighbours from the nearest outwards.
    """
    least = math.inf
    for row in is_member:
        share = 1.0
        for found, rank in enumerate(np.flatnonzero(row), start=1):
            share *= (outliers - found) / (count - found)
            if found >= _FEWEST_MEMBERS - 1:
                least = min(least, outliers * math.comb(rank + 1, found) * share)
    return least


def warn_of_hot_spots(samples: Samples, spots: list[HotSpot], feedback: Feedback) -> None:
    def places(credible: bool) -> str:
        chosen = sorted((spot.members for spot in spots if spot.credible == credible), key=len, reverse=True)
        named = [
            tr("{count:,} around ({x:.10g}, {y:.10g})", count=len(members), x=x, y=y)
            for members in chosen[:_NAMED]
            for x, y in [samples.xy[members[0]]]
        ]
        return "; ".join(named + ["…"] * (len(chosen) > _NAMED))

    if kept := places(True):
        feedback.warn(
            tr(
                "Some adjacent samples stand far out from the rest but agree with each other, so they look like a "
                "real hot spot and were kept unchanged: {places}. If they share a fault, remove them from the input.",
                places=kept,
            )
        )
    if doubtful := places(False):
        feedback.warn(
            tr(
                "Some adjacent outliers agree with each other and may be a real hot spot: {places}. They were treated "
                "as errors, because chance or a repeated code could explain them too. If they are real, use ordinary "
                "or transformed kriging.",
                places=doubtful,
            )
        )
