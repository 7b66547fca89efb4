"""Chooses among fitted models and neighbourhood sizes by predicting across gaps like those of the map.

A likelihood on dense data is decided between adjacent samples, yet most of a map's error lies in its gaps.
So each test sample is predicted from outside a hole cut around it, as deep as the gap at a mapped place.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..geometry.grid import bounds
from ..geometry.space import transform, unwrapped
from ..search.ordering import compact_runs
from ..support.arrays import Array, batches
from ..support.feedback import Feedback
from ..support.parallel import map_threaded
from ..support.scipy_modules import distance, special
from ..support.triangular import forward, steady_cholesky
from ..variogram.covariance import Covariance
from ..variogram.model import Variogram, search_metric

# Each neighbourhood size, with the most predictions for which its cost is worth paying.
_SIZES = {32: np.inf, 48: 1_000_000, 64: 400_000, 96: 200_000, 128: 60_000}
_TRIALS = 1200
_POOL, _LEAF = 768, 64
# In a round gap, a typical place is this many times nearer to the rim than the radius.
_HOLE = 3.0
_REAL_GAIN, _STATED_GAIN = 1.01, 1.005


class Focus(NamedTuple):
    """Some of the (n, 2) places that will be predicted, and how many there are in all."""

    xy: Array
    total: int


class Choice(NamedTuple):
    model: int
    neighbours: int
    median_gap: float


def choose(
    samples: Samples, models: Sequence[Variogram], size: int | None, focus: Focus | None, feedback: Feedback
) -> Choice:
    """`models` come likeliest first, and the first stays unless another predicts clearly better.

    Without a `focus`, the map is a usual grid over the samples' bounding box.
    """
    rng = np.random.default_rng(0)
    if focus is None or not len(focus.xy):
        low, high = np.reshape(bounds(unwrapped(samples.xy) if samples.space.ellipsoid else samples.xy), (2, 2))
        focus = Focus(rng.uniform(low, high, (_TRIALS, 2)), focus.total if focus else 200_000)
    gaps = samples.tree.query(samples.space.embed(focus.xy[rng.integers(0, len(focus.xy), _TRIALS)]))[0]
    tested, pools = _trials(samples, np.minimum(gaps, samples.diagonal / 10), rng, feedback.part(0.0, 0.3))
    best = 0
    if len(models) > 1:
        sizes = [min(size or 48, 56)]
        outcomes = map_threaded(
            lambda model: _outcomes(samples, model, tested, pools, sizes, feedback), models, feedback
        )
        scores = np.array([_crps(errors[0], spreads[0]) for errors, spreads in outcomes])
        best = int(scores.mean(axis=1).argmin())
        gain = scores[0] - scores[best]
        best = best if gain.mean() > gain.std() / np.sqrt(len(gain)) else 0
    feedback.progress(0.7)
    if size is None:
        sizes = [size for size, most in _SIZES.items() if focus.total <= most]
        # The real errors are noisy and the stated ones trust the model, so more neighbours must fail to help both.
        real, stated = np.sqrt(
            np.mean(np.square(_outcomes(samples, models[best], tested, pools, sizes, feedback)), axis=2)
        )
        enough = (real <= _REAL_GAIN * real.min()) & (stated <= _STATED_GAIN * stated.min())
        size = sizes[int(enough.argmax() if enough.any() else real.argmin())]
    return Choice(best, size, float(np.median(gaps)))


def _trials(samples: Samples, gaps: Array, rng: np.random.Generator, feedback: Feedback) -> tuple[Array, Array]:
    """Test samples, and for each the nearest of the samples outside its hole."""
    points = samples.points
    leaves = compact_runs(points, _LEAF)
    members = points.take(leaves, axis=0)
    centres = np.einsum("lmd->ld", members) / _LEAF
    members -= centres[:, None]
    radii = np.sqrt(np.einsum("lmd,lmd->lm", members, members).max(axis=1))
    tested, turns = rng.integers(0, len(points), len(gaps)), rng.uniform(0, 2 * np.pi, len(gaps))
    pools, size = [], min(_POOL, len(points) // 2)
    for number, (sample, gap, turn) in enumerate(zip(tested, gaps, turns)):
        feedback.step(number, len(gaps))
        hole = points[sample].copy()
        hole[:2] += (_HOLE - 1) * gap * np.array([np.cos(turn), np.sin(turn)])
        from_sample, from_hole = distance.cdist([points[sample], hole], centres)
        nearness = np.where(
            from_hole + radii < _HOLE * gap, np.inf, np.maximum(from_sample - radii, gap) + 1e-3 * from_sample
        )
        for count in 4 * _POOL // _LEAF * 4 ** np.arange(10):
            near = np.unique(leaves[np.argpartition(nearness, min(count, len(leaves)) - 1)[:count]])
            apart, depth = distance.cdist([points[sample], hole], points.take(near, axis=0))
            usable = (depth >= _HOLE * gap) & (near != sample)
            if usable.sum() >= size or count >= len(leaves):
                break
        # A hole that would swallow most of the data keeps only its deepest part empty.
        order = np.lexsort((np.where(usable, apart, -depth), ~usable, near == sample))
        pools.append(near[order[:size]])
    return tested, np.array(pools)


def _outcomes(
    samples: Samples, model: Variogram, tested: Array, pools: Array, sizes: Sequence[int], feedback: Feedback
) -> tuple[Array, Array]:
    """(sizes, trials) errors and standard errors of ordinary kriging.

    With the neighbours in order of distance, one factorisation holds the answer for every smaller size.
    """
    covariance = Covariance(model, samples.diagonal).with_jitter(1e-10)
    metric = search_metric(model, samples.points.shape[1], 4 * samples.spacing)
    errors, variances = np.empty((2, len(sizes), len(tested)))
    for part in batches(len(tested), 300_000 / max(sizes) ** 2):
        feedback.check()
        lags = samples.points.take(pools[part], axis=0) - samples.points[tested[part], None]
        stretched = lags if metric is None else transform(lags, metric)
        nearest = np.argsort(np.einsum("tpd,tpd->tp", stretched, stretched), axis=1)[:, : max(sizes)]
        lags = np.take_along_axis(lags, nearest[..., None], axis=1)
        values = samples.values[np.take_along_axis(pools[part], nearest, axis=1)] - samples.values[tested[part], None]
        cross = covariance.between(lags, np.zeros((len(lags), 1, lags.shape[2])))[..., 0]
        c, z, one = forward(
            steady_cholesky(covariance.among(lags)), np.stack([cross, values, np.ones(values.shape)], axis=2)
        ).T
        cc, cz, c1, z1, ones = (
            np.cumsum(a * b, axis=0)[np.array(sizes) - 1] for a, b in ((c, c), (c, z), (c, one), (z, one), (one, one))
        )
        errors[:, part] = cz + (1 - c1) * z1 / ones
        variances[:, part] = 1 - cc + (1 - c1) ** 2 / ones
    return errors, np.sqrt(np.maximum(variances, 1e-15) * covariance.scale)


def _crps(errors: Array, spreads: Array) -> Array:
    """The continuous ranked probability score, which rewards small errors and honest intervals together."""
    z = errors / spreads
    return spreads * (z * (2 * special.ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) - 1 / np.sqrt(np.pi))
