"""Finds the smallest diagonal term that makes a kriging system trustworthy."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array, subset
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.triangular import invalid_model
from ..variogram.covariance import Covariance
from .global_system import GlobalSystem
from .system import Targets

_JITTERS = (0.0, *(10.0**power for power in range(-10, 0)))
# Limits on the diagonal of K⁻¹, the reciprocal of the variance that the other samples leave to each one.
# A system is left exact below _FRAGILE; once it needs help, it gets enough to be calm or reach _SOUND.
_SINGULAR, _FRAGILE, _SOUND = 1e11, 1e5, 1e3
_OVERSHOOT = 0.25
_PROBES, _PROBE_SIZE = 40, 64


def steady_global(
    covariance: Covariance, samples: Samples, values: Array, trend: Array, feedback: Feedback
) -> GlobalSystem:
    for jitter in _JITTERS:
        system = _sound_system(covariance.with_jitter(jitter), samples.points, values, trend, values, feedback)
        if system is not None:
            _warn(jitter * covariance.scale, feedback)
            return system
    raise invalid_model()


def steady_local(covariance: Covariance, samples: Samples, values: Array, count: int, feedback: Feedback) -> Covariance:
    """One term for all neighbourhoods, judged on the tightest ones and a spread of others."""
    if covariance.nugget * _SOUND >= 1 or count < 2:
        return covariance
    jitters = iter(_JITTERS)
    jitter: float | None = next(jitters)
    for probe in _probes(samples, min(count + 1, _PROBE_SIZE, len(samples))):
        ones = np.ones((len(probe), 1))
        while jitter is not None and not _sound_system(
            covariance.with_jitter(jitter), samples.points[probe], values[probe], ones, values, feedback.muted()
        ):
            jitter = next(jitters, None)
    if jitter is None:
        raise invalid_model()
    _warn(jitter * covariance.scale, feedback)
    return covariance.with_jitter(jitter)


def _probes(samples: Samples, size: int) -> Iterator[Array]:
    tried = subset(len(samples), 50_000)
    gaps = samples.tree.query(samples.points[tried], k=[2])[0][:, 0]
    centres = np.union1d(tried[np.argsort(gaps)[:_PROBES]], subset(len(samples), _PROBES))
    yield from samples.tree.query(samples.points[centres], k=size)[1]


def _sound_system(
    covariance: Covariance, points: Array, values: Array, trend: Array, all_values: Array, feedback: Feedback
) -> GlobalSystem | None:
    """The system, unless it is singular, or is fragile and its predictions swing far outside the data."""
    try:
        system = GlobalSystem(covariance, points, values, trend, feedback)
    except np.linalg.LinAlgError:
        return None
    worst = system.inverse_diagonal.max()
    if not worst < _SINGULAR:
        return None
    if worst > _SOUND and covariance.smooth:
        predicted = system.solve(_lattice(points, trend), False, feedback).value[:, 0]
        low, high = all_values[:, 0].min(), all_values[:, 0].max()
        if high > low and (np.abs(predicted - (low + high) / 2) > (0.5 + _OVERSHOOT) * (high - low)).any():
            if worst > _FRAGILE or covariance.diagonal > 1:
                return None
            feedback.warn(
                tr(
                    "Predictions swing far outside the range of the data: the variogram is too smooth for them. Add a "
                    "nugget."
                )
            )
    return system


def _lattice(points: Array, trend: Array) -> Targets:
    """Places across the samples' bounding box, at the mean trend."""
    low, high = points.min(axis=0), points.max(axis=0)
    places = np.tile((low + high) / 2, (15 * 15, 1))
    places[:, :2] = low[:2] + np.indices((15, 15)).reshape(2, -1).T / 14 * (high - low)[:2]
    return Targets(places[:, None], np.ones(1), np.tile(trend.mean(axis=0), (len(places), 1)))


def _warn(term: float, feedback: Feedback) -> None:
    if term:
        feedback.warn(
            tr(
                "The kriging system is ill-conditioned: the variogram is too smooth for samples this close. "
                "{term:.3g} was added to its diagonal to steady it. A model with a nugget avoids this.",
                term=term,
            )
        )
