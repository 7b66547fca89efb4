"""Kriging of large data that leaves no seams in their gaps.

In a wide gap the nearest samples all lie on one side, and the map jumps where they change sides. So block means of all
the samples are kriged together, the nearest samples krige what that leaves, and their weight fades across a gap.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...data.samples import Samples
from ...data.trend import Trend
from ...evaluation.tiles import GRID_TOLERANCE
from ...geometry.grid import Grid, bounds
from ...geometry.space import Space, unwrapped
from ...search.ordering import compact_runs
from ...search.settings import Search
from ...solver.from_variogram import checked_covariance, ordinary_solver
from ...solver.global_system import GlobalSystem
from ...solver.solver import Solver
from ...solver.system import Estimate
from ...support.arrays import Array, Indices, sum_by_index
from ...support.errors import DataError
from ...support.feedback import Feedback
from ...support.large_stack import solution
from ...support.parallel import map_threaded
from .member import Member
from .systems import shared_solver

_MOST_BLOCKS = 1200  # one system of them takes a tenth of a second and 12 MB
# In sides of a block: the nearest samples have their full weight up to the first distance, and none beyond the second.
_TAPER = (0.25, 1.5)
# Gaps are found by so many probes along the survey. A sample gains weight for each one nearest to it, up to a limit.
_PROBES, _PER_PROBE, _MOST_PROBES = 400, 3.0, 20
_BATCH_SIZE = 16_384


class Blocks(NamedTuple):
    """Squares of equal `side` that hold samples."""

    of_sample: Indices
    weights: Array  # of the samples within their blocks
    places: Samples  # the sample nearest to each one's centre of mass
    side: float

    @classmethod
    def covering(cls, samples: Samples) -> Blocks:
        points, side = samples.points - samples.points.min(axis=0), samples.diagonal / 200
        while True:
            cells = (points / side).astype(np.intp)
            key = np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 1)
            counts = np.bincount(key)
            occupied = np.count_nonzero(counts)
            if occupied <= _MOST_BLOCKS:
                break
            side *= max(1.05, np.sqrt(occupied / _MOST_BLOCKS))
        weights = 1 + _gap_edge_weights(samples, side)
        totals = sum_by_index(key, weights)[counts > 0, None]
        centres = np.column_stack([sum_by_index(key, weights * axis)[counts > 0] for axis in samples.points.T]) / totals
        central, block = np.unique(samples.tree.query(centres)[1], return_inverse=True)
        return cls(block[np.cumsum(counts > 0)[key] - 1], weights, samples.take(central), float(side))


def _gap_edge_weights(samples: Samples, side: float) -> Array:
    """Kriging from all the samples would fill a gap from its rim, which screens those behind it."""
    west, south, east, north = bounds(unwrapped(samples.xy) if samples.space.ellipsoid else samples.xy)
    probes = Grid(west, north, (east - west) / _PROBES, (north - south) / _PROBES, _PROBES, _PROBES).centres()
    gap, nearest = samples.tree.query(samples.space.embed(probes), distance_upper_bound=2 * side)
    facing = np.bincount(nearest[np.isfinite(gap) & (gap > 2 * samples.spacing)], minlength=len(samples))
    return _PER_PROBE * np.minimum(facing, _MOST_PROBES)


class BridgingSolver:
    """For members that share a system."""

    def __init__(self, members: Sequence[Member], search: Search, blocks: Blocks, feedback: Feedback) -> None:
        samples, model = members[0].variable.samples, members[0].model
        means = _block_means(members, blocks, feedback)
        places = blocks.places.with_values(means[:, 0])
        plane = _plane(places)
        covariance = checked_covariance(places, model, plane, feedback)
        self._coarse, self._side = Solver(places, means, covariance, plane, Search(len(means)), feedback), blocks.side
        smooth, approximate = np.empty((len(samples), len(members))), self._coarse.approximate(GRID_TOLERANCE / 100)
        runs = compact_runs(samples.xy, min(_BATCH_SIZE, len(samples)))
        parts = map_threaded(lambda run: approximate.at_points(samples.xy[run], True, False, feedback), runs, feedback)
        for run, part in zip(runs, parts):
            smooth[run] = part.value
        self.local = shared_solver(members, search, feedback, smooth)

    def approximate(self, tolerance: float) -> BridgingSolver:
        changed = copy.copy(self)
        changed._coarse = self._coarse.approximate(tolerance)
        return changed

    def at_points(self, xy: Array, gap: Array, error: bool, feedback: Feedback) -> Estimate:
        """`gap` is each place's distance to the nearest sample."""
        share = np.clip((_TAPER[1] - gap / self._side) / (_TAPER[1] - _TAPER[0]), 0, 1)
        weight = share * share * (3 - 2 * share)
        estimate = Estimate(self._coarse.at_points(xy, True, False, feedback).value, *np.zeros((2, len(xy))))
        far, near = np.flatnonzero(weight < 1), np.flatnonzero(weight > 0)
        if error and len(far):
            coarse, covariance = self._coarse.at_points(xy[far], True, True, feedback), self._coarse.covariance
            estimate.variance[far] = (1 - weight[far]) * (coarse.variance + covariance.nugget * covariance.scale)
        if len(near):
            local = self.local.at_points(xy[near], False, error, feedback)
            estimate.value[near] += weight[near, None] * np.subtract(*np.hsplit(local.value, 2))
            estimate.variance[near] += weight[near] * local.variance
            estimate.lagrange[near] += weight[near] * local.lagrange
        return estimate


def _plane(places: Samples) -> Trend:
    """A model fitted between adjacent samples can have too short a range to carry a regional slope across a gap."""
    points = places.points[:, :2]
    try:
        return Trend(
            places.space, places.xy, 0, _ClampedCoordinates(places.space, points.min(axis=0), points.max(axis=0))
        )
    except DataError:
        return Trend(places.space, places.xy)


@dataclass(frozen=True)
class _ClampedCoordinates:
    """East and north, clamped at the edges of the survey so that a slope does not run on beyond them."""

    space: Space
    low: Array
    high: Array

    def __call__(self, xy: Array) -> Array:
        return np.clip(self.space.embed(xy)[:, :2], self.low, self.high)


def _block_means(members: Sequence[Member], blocks: Blocks, feedback: Feedback) -> Array:
    """Filtered of their sampling error, or a few unusual samples alone in a gap would set the mean of all of it."""
    block, counts = blocks.of_sample, np.bincount(blocks.of_sample)
    columns = [member.variable.samples.values for member in members]
    means = np.array([sum_by_index(block, blocks.weights * values) for values in columns]) / sum_by_index(
        block, blocks.weights
    )
    system = ordinary_solver(
        blocks.places.with_values(means[0]), members[0].model, Search(len(counts)), feedback
    ).system
    if not (isinstance(system, GlobalSystem) and system.covariance.field.scale):
        return np.asarray(means.T)
    for member, values, own in zip(members, columns, means):
        spread = sum_by_index(block, np.square(values - own[block])) / counts
        # A block that is partly empty and unusually varied may show one small feature, such as a lake.
        noise = np.maximum(spread - 2 * np.median(spread), 0.0) * np.maximum(
            1 - counts / np.quantile(counts, 0.75), 0.0
        )
        noisy = np.flatnonzero(noise)
        if len(noisy):
            # With B the precision and N the noise, kriging noisy values gives (I + NB)⁻¹ times them at their places.
            shares = noise[noisy] / (system.covariance.field.scale * member.place.sill_ratio)
            rows = system.precision_columns(noisy).T * shares[:, None]
            own[noisy] -= solution(np.eye(len(noisy)) + rows[:, noisy], rows @ (own - own.mean()))
    return np.asarray(means.T)
