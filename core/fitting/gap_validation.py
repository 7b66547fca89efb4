"""Chooses among fitted models and neighbourhood sizes by predicting across gaps like those of the map.

A likelihood on dense data is decided between adjacent samples, yet most of a map's error lies in its gaps.
So each test sample is predicted from outside a hole cut around it, as deep as the gap at a mapped place.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..geometry.grid import bounds
from ..geometry.space import transform, unwrapped
from ..search.finder import Neighbours
from ..search.ordering import compact_runs
from ..solver.covariance import SampleCovariance
from ..solver.local_system import LocalSystem
from ..solver.solver import search_metric
from ..solver.system import Estimate
from ..support.arrays import Array, Indices, batches, subset
from ..support.feedback import Feedback
from ..support.parallel import map_threaded
from ..support.scipy_modules import distance
from ..support.scoring import crps
from ..variogram.covariance import VariogramCovariance
from ..variogram.model import Variogram

# Each neighbourhood size, with the most predictions for which its cost is worth paying.
# Each of these jobs takes about as long, since a cell's cost grows with the square or the cube of the size.
_SIZES = {32: np.inf, 48: 1_000_000, 64: 400_000, 96: 200_000, 128: 60_000}
_USUAL_CELLS = 200_000  # about what a default grid, 500 cells long, has
# Models differ most in their nearest neighbours, so a middling neighbourhood is enough to compare them.
_COMPARISON_SIZE = 48
# Enough trials to tell models apart by a per cent or two, in about a second.
_TRIALS = 1200
# The samples kept around each hole: six times the largest neighbourhood, so that a long ellipse can be filled.
_POOL = 768
_LEAF = 64
# Cutting holes in more would take longer than the rest of the fit.
_MOST_SAMPLES = 1_000_000
# In a round gap, a typical place is this many times nearer to the rim than the radius.
_HOLE = 3.0
# A neighbourhood is large enough once its real and its stated error are this close to the best size's: less
# than a map would show. The stated error has no sampling noise, so it is held closer.
_REAL_GAIN, _STATED_GAIN = 1.01, 1.005


class Focus(NamedTuple):
    """Where a map of large data will be predicted, so that the automatic choices can suit those places.

    Parameters
    ----------
    xy : ndarray, shape (n, 2)
        Some of the places. With none, they are spread over the samples' bounding box.
    total : int
        How many will be predicted in all. The more there are, the smaller the neighbourhoods that are tried.
    """

    xy: Array
    total: int


class GapChoice(NamedTuple):
    model: int
    neighbours: int
    median_gap: float


class Trials(NamedTuple):
    tested: Indices  # (trials,) samples to predict
    pools: Indices  # (trials, k) for each, the nearest samples outside its hole
    median_gap: float = 0.0


def validate_across_gaps(
    samples: Samples, models: Sequence[Variogram], size: int | None, focus: Focus | None, feedback: Feedback
) -> GapChoice:
    """`models` come likeliest first, and the first stays unless another predicts clearly better.

    Without a `focus`, the map is a usual grid over the samples' bounding box.
    """
    trials = gap_trials(samples, feedback.part(0.0, 0.3), focus)
    best = _best_model(samples, models, trials, _COMPARISON_SIZE, feedback) if len(models) > 1 else 0
    feedback.progress(0.7)
    if size is None:
        # Very many samples are mapped on at least as many cells.
        total = focus.total if focus else max(_USUAL_CELLS, len(samples))
        sizes = [size for size, most in _SIZES.items() if total <= most]
        size = _smallest_sufficient_size(samples, models[best], trials, sizes, feedback)
    return GapChoice(best, size, trials.median_gap)


def gap_trials(samples: Samples, feedback: Feedback, focus: Focus | None = None) -> Trials:
    """With holes like the gaps at the places of the `focus`, or else across the samples' bounding box."""
    rng = np.random.default_rng(0)
    if focus is None or not len(focus.xy):
        low, high = np.reshape(bounds(unwrapped(samples.xy) if samples.space.ellipsoid else samples.xy), (2, 2))
        focus = Focus(rng.uniform(low, high, (_TRIALS, 2)), 0)
    gaps = samples.tree.query(samples.space.embed(focus.xy[rng.integers(0, len(focus.xy), _TRIALS)]))[0]
    used = subset(len(samples), _MOST_SAMPLES)
    thinned = samples if len(used) == len(samples) else samples.take(used)
    # A deeper hole would swallow most of the samples.
    trials = cut_holes(thinned, np.minimum(gaps, samples.diagonal / 10), rng, feedback)
    return Trials(used[trials.tested], used[trials.pools], float(np.median(gaps)))


def _best_model(samples: Samples, models: Sequence[Variogram], trials: Trials, size: int, feedback: Feedback) -> int:
    outcomes = map_threaded(lambda model: krige_trials(samples, model, trials, size, feedback), models, feedback)
    scores = np.array([crps(partial(operator.mul, std_errors), errors) for errors, std_errors in outcomes])
    best = int(scores.mean(axis=1).argmin())
    gain = scores[0] - scores[best]
    # The one-standard-error rule: a smaller gain over the likeliest model may be luck.
    return best if gain.mean() > gain.std() / np.sqrt(len(gain)) else 0


def _smallest_sufficient_size(
    samples: Samples, model: Variogram, trials: Trials, sizes: Sequence[int], feedback: Feedback
) -> int:
    outcomes = list(map_threaded(lambda size: krige_trials(samples, model, trials, size, feedback), sizes, feedback))
    real, stated = np.sqrt(np.mean(np.square(outcomes), axis=2)).T
    # The real errors are noisy and the stated ones trust the model, so more neighbours must fail to help both.
    enough = (real <= _REAL_GAIN * real.min()) & (stated <= _STATED_GAIN * stated.min())
    return sizes[int(enough.argmax() if enough.any() else real.argmin())]


def cut_holes(samples: Samples, gaps: Array, rng: np.random.Generator, feedback: Feedback) -> Trials:
    """For each gap, a random sample that lies that far inside the rim of a round hole."""
    points = samples.points
    # A k-d tree cannot search outside a hole, so the samples are taken in compact leaves with a centre and a radius.
    leaves = compact_runs(points, _LEAF)
    members = points.take(leaves, axis=0)
    centres = np.einsum("lmd->ld", members) / _LEAF
    members -= centres[:, None]
    radii = np.sqrt(np.einsum("lmd,lmd->lm", members, members).max(axis=1))
    tested, turns = rng.integers(0, len(points), len(gaps)), rng.uniform(0, 2 * np.pi, len(gaps))
    pools, size = [], min(_POOL, len(points) // 2)
    for number, (sample, gap, turn) in enumerate(zip(tested, gaps, turns)):
        feedback.step(number, len(gaps))
        hole, hole_radius = points[sample].copy(), _HOLE * gap
        hole[:2] += (_HOLE - 1) * gap * np.array([np.cos(turn), np.sin(turn)])
        from_sample, from_hole = distance.cdist([points[sample], hole], centres)
        # The least distance at which a leaf can have a usable sample; among equals, the nearer centre goes first.
        least = np.maximum(from_sample - radii, gap) + 1e-3 * from_sample
        least[from_hole + radii < hole_radius] = np.inf
        count = 4 * _POOL // _LEAF
        while True:
            near = np.unique(leaves[np.argpartition(least, min(count, len(leaves)) - 1)[:count]])
            apart, depth = distance.cdist([points[sample], hole], points.take(near, axis=0))
            usable = (depth >= hole_radius) & (near != sample)
            if usable.sum() >= size or count >= len(leaves):
                break
            count *= 4
        # A hole that would swallow most of the data keeps only its deepest part empty.
        order = np.lexsort((np.where(usable, apart, -depth), ~usable, near == sample))
        pools.append(near[order[:size]])
    return Trials(tested, np.array(pools))


def krige_trials(
    samples: Samples, model: Variogram, trials: Trials, size: int, feedback: Feedback
) -> tuple[Array, Array]:
    """The errors and standard errors of `estimate_trials`."""
    estimate = estimate_trials(samples, model, trials, size, feedback)
    return estimate.value[:, 0] - samples.values[trials.tested], np.sqrt(estimate.variance)


def estimate_trials(
    samples: Samples,
    model: Variogram,
    trials: Trials,
    size: int,
    feedback: Feedback,
    values: Array | None = None,
    noise: Array | None = None,
) -> Estimate:
    """Ordinary kriging from the `size` nearest samples of each trial's pool.

    (n, v) `values` replace the samples' own, and `noise` is the variance of their errors.
    """
    covariance = VariogramCovariance(model, samples.diagonal)
    finder = _PoolFinder(samples.points, trials.pools, size, search_metric(covariance, samples))
    values, noise = (
        samples.values[:, None] if values is None else values,
        None if noise is None else noise / covariance.scale,
    )
    # The jitter lets a smooth model without a nugget be scored rather than fail.
    among, constant = SampleCovariance(covariance, 1e-10, noise), np.broadcast_to(1.0, (len(samples), 1))
    system = LocalSystem(among, samples.points, values, constant, finder)
    value, variance, lagrange = system.leave_out(trials.tested, feedback)
    variance = variance - among.noise_at(trials.tested)
    return Estimate(value, np.maximum(1 + variance, 1e-15) * covariance.scale, lagrange * covariance.scale)


class _PoolFinder:
    """Gives each target the nearest samples of its own pool, which never holds the target itself."""

    def __init__(self, points: Array, pools: Indices, size: int, metric: Array | None) -> None:
        self._points, self._pools, self._size, self._metric = points, pools, size, metric

    def batches(self, points: Array, feedback: Feedback, skip: Indices | None = None) -> Iterator[Neighbours]:
        for part in batches(len(points), 300):
            feedback.check()
            lags = self._points.take(self._pools[part], axis=0) - points[part, None]
            if self._metric is not None:
                lags = transform(lags, self._metric)
            squared = np.einsum("tpd,tpd->tp", lags, lags)
            nearest = np.argsort(squared, axis=1)[:, : self._size]
            rows = np.arange(part.start, part.stop)
            yield Neighbours(
                rows,
                self._pools[rows[:, None], nearest],
                np.ones(len(nearest), dtype=bool),
                partial(np.take_along_axis, squared, nearest, axis=1),
            )
