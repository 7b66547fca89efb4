"""Kriging with samples that are known only to lie within bounds.

Each is replaced by a value with an error of its own, chosen so that kriging gives its place the mean and the variance
that the bounds and the other samples leave it (expectation propagation; Minka, 2001). A limit far above its neighbours
gets a huge error, and so no weight. Draws of the values would do as well for a map, but they remember each neighbour,
which would then help to predict itself in validation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data.nondetects import Bounds
from ..data.samples import Samples
from ..data.trend import Trend
from ..search.settings import Search
from ..support.arrays import Array, Indices, batches
from ..support.feedback import Feedback
from ..support.parallel import map_threaded
from ..support.scipy_modules import linalg
from ..support.triangular import jittered_cholesky
from ..support.truncated_normal import truncated_moments
from .covariance import Covariance
from .solver import Solver
from .system import Estimate

# Up to so many samples, one system of them all is quicker than one of the nearest for each.
_ALL_SAMPLES, _NEIGHBOURS = 500, 20
# Neighbours that are all updated at once would overshoot, so each goes this share of the way.
_DAMPING = 0.7
_ROUNDS = 8
# A stand-in's error variance is between this multiple of what its neighbours leave, and the reciprocal.
_LEAST_NOISE = 1e-4


class StandIns(NamedTuple):
    """For every sample: the value to krige, and the variance of its error, which is 0 for a measurement."""

    values: Array
    noise: Array


class BoundedSolver(Solver):
    """Its `noise` is that of stand-ins, and so no part of what validation predicts."""

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Estimate:
        estimate, scale = super().leave_out(chosen, feedback), self.covariance.scale
        variance = estimate.variance - self.system.covariance.noise_at(chosen) * scale
        return estimate._replace(variance=np.maximum(variance, 1e-12 * scale))


def stand_ins_for(
    samples: Samples, bounds: Bounds, covariance: Covariance, mean: Trend | float, feedback: Feedback
) -> StandIns:
    """The `samples` hold plausible values, from which the rounds start."""
    sites, quiet = np.flatnonzero(bounds.censored), feedback.muted()
    search, values = Search(len(samples)), samples.values.copy()
    if len(samples) > _ALL_SAMPLES:
        search = Search(_NEIGHBOURS)
        # Where all the neighbours are bounds, nothing would hold a mean of their own.
        if isinstance(mean, Trend):
            values, mean = mean.residuals(values), 0.0
    level, noise = samples.values - values, np.where(bounds.censored, covariance.scale, 0.0)
    low, high = (bounds.low - level)[sites], (bounds.high - level)[sites]
    for number in range(_ROUNDS):
        solver = BoundedSolver(samples, values[:, None], covariance, mean, search, quiet, noise)
        others = _left_out(solver, sites, quiet)
        before, step = StandIns(values[sites], noise[sites]), _DAMPING if number else 1.0
        values[sites], noise[sites] = updated_stand_ins(before, others.value[:, 0], others.variance, low, high, step)
    return StandIns(np.where(bounds.censored, values + level, samples.values), noise)


def stand_ins_within(mean: Array, covariance: Array, low: Array, high: Array) -> StandIns:
    """For a few jointly normal values that are known to lie between two ends."""
    own = np.maximum(covariance.diagonal(), 1e-300)
    found = StandIns(mean, own / _LEAST_NOISE)
    for _ in range(_ROUNDS // 2):
        lower = jittered_cholesky(((covariance + np.diag(found.noise)) / np.sqrt(np.outer(own, own)))[None])[0]
        root = linalg.lapack.dtrtri(lower, lower=1)[0] / np.sqrt(own)
        precision = np.einsum("ij,ij->j", root, root)
        centre = found.values - (root @ (found.values - mean)) @ root / precision
        found = updated_stand_ins(
            found, centre, np.maximum(1 / precision - found.noise, 1e-6 * own), low, high, _DAMPING
        )
    return found


def updated_stand_ins(
    before: StandIns, centre: Array, variance: Array, low: Array, high: Array, step: float
) -> StandIns:
    """`centre` and `variance` are what the others say of each."""
    deviation = np.sqrt(variance)
    shift, kept = truncated_moments((low - centre) / deviation, (high - centre) / deviation)
    kept = np.clip(kept, _LEAST_NOISE, 1 - _LEAST_NOISE)
    value, precision = centre + deviation * shift / (1 - kept), (1 / kept - 1) / variance
    # A sample that alone fixes a term of the trend cannot be predicted, and keeps what it has.
    steps = np.isfinite(value) * step
    old, new = (1 - steps) / before.noise, steps * np.nan_to_num(precision)
    return StandIns((old * before.values + new * np.nan_to_num(value)) / (old + new), 1 / (old + new))


def _left_out(solver: Solver, sites: Indices, feedback: Feedback) -> Estimate:
    parts = map_threaded(lambda part: solver.leave_out(sites[part], feedback), batches(len(sites), 2048), feedback)
    return Estimate(*map(np.concatenate, zip(*parts)))
