"""Finds the smallest diagonal term (jitter) that makes a kriging system trustworthy.

The measure of conditioning is the largest diagonal entry of K⁻¹. Its reciprocal is the share of a sample's variance
that the other samples leave unexplained, so it is large where a smooth model meets samples that lie close together.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array, Indices, subset
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.triangular import invalid_model
from .covariance import SampleCovariance
from .global_system import GlobalSystem
from .system import Targets

_JITTERS = (0.0, *(10.0**power for power in range(-10, 0)))
# Beyond this, fewer than five of a double's sixteen digits survive the solution.
_SINGULAR = 1e11
# Beyond this, a map that overshoots is put down to the conditioning and gets jitter. Below, it only gets a warning,
# because the user's model is then solved exactly.
_ILL_CONDITIONED = 1e5
# Below this, a nugget of a thousandth of the sill would do as much, and overshoot is not looked for.
_WELL_CONDITIONED = 1e3
# How far a map may leave the data's range, as a share of it: room for a real peak between samples.
_OVERSHOOT = 0.25
# Local kriging is judged on twice this many neighbourhoods, of at most this size, to keep the check quick.
_PROBES, _PROBE_SIZE = 40, 64
_LATTICE_SIDE = 15


def conditioned_system(
    covariance: SampleCovariance, points: Array, values: Array, trend: Array, feedback: Feedback
) -> GlobalSystem:
    """The system of all the samples, with the least jitter that it needs."""
    for jitter in _JITTERS:
        system = _usable_system(covariance.with_jitter(jitter), points, values, trend, values, feedback)
        if system is not None:
            _warn_of_jitter(jitter * covariance.field.scale, feedback)
            return system
    raise invalid_model()


def conditioned_covariance(
    covariance: SampleCovariance, samples: Samples, values: Array, neighbours: int, feedback: Feedback
) -> SampleCovariance:
    """One jitter for all neighbourhoods, so that the map has no seams where it would change."""
    if covariance.field.nugget * _WELL_CONDITIONED >= 1 or neighbours < 2:
        return covariance
    jitters = list(_JITTERS)
    for probe in _probes(samples, min(neighbours + 1, _PROBE_SIZE, len(samples))):
        points, constant = samples.points[probe], np.ones((len(probe), 1))
        while not _usable_system(
            covariance.take(probe).with_jitter(jitters[0]), points, values[probe], constant, values, feedback.muted()
        ):
            del jitters[0]
            if not jitters:
                raise invalid_model()
    _warn_of_jitter(jitters[0] * covariance.field.scale, feedback)
    return covariance.with_jitter(jitters[0])


def _probes(samples: Samples, size: int) -> Iterator[Indices]:
    """The neighbourhoods around the closest pairs of samples, and around a spread of others."""
    tried = subset(len(samples), 50_000)
    gaps = samples.tree.query(samples.points[tried], k=[2])[0][:, 0]
    centres = np.union1d(tried[np.argsort(gaps)[:_PROBES]], subset(len(samples), _PROBES))
    yield from samples.tree.query(samples.points[centres], k=size)[1]


def _usable_system(
    covariance: SampleCovariance, points: Array, values: Array, trend: Array, all_values: Array, feedback: Feedback
) -> GlobalSystem | None:
    """The system, or None if it needs more jitter."""
    try:
        system = GlobalSystem(covariance, points, values, trend, feedback)
    except np.linalg.LinAlgError:
        return None
    conditioning = system.inverse_diagonal.max()
    if not conditioning < _SINGULAR:
        return None
    if conditioning > _WELL_CONDITIONED and covariance.field.smooth:
        predicted = system.solve(_lattice(points, trend), False, feedback).value[:, 0]
        if _overshoots(predicted, all_values[:, 0]):
            # Once a system has any jitter it is no longer exact, so it may as well get enough.
            if conditioning > _ILL_CONDITIONED or covariance.jitter:
                return None
            feedback.warn(
                tr(
                    "Predictions swing far outside the range of the data: the variogram is too smooth for them. Add a "
                    "nugget."
                )
            )
    return system


def _overshoots(predicted: Array, values: Array) -> bool:
    low, high = values.min(), values.max()
    margin = _OVERSHOOT * (high - low)
    return bool(high > low and (predicted.min() < low - margin or predicted.max() > high + margin))


def _lattice(points: Array, trend: Array) -> Targets:
    """Places across the samples' bounding box, at the mean trend."""
    low, high = points.min(axis=0), points.max(axis=0)
    fractions = np.indices((_LATTICE_SIDE, _LATTICE_SIDE)).reshape(2, -1).T / (_LATTICE_SIDE - 1)
    places = np.tile((low + high) / 2, (len(fractions), 1))
    places[:, :2] = low[:2] + fractions * (high - low)[:2]
    return Targets(places[:, None], np.ones(1), np.tile(trend.mean(axis=0), (len(places), 1)))


def _warn_of_jitter(term: float, feedback: Feedback) -> None:
    if term:
        feedback.warn(
            tr(
                "The kriging system is ill-conditioned: the variogram is too smooth for samples this close. "
                "{term:.3g} was added to its diagonal to steady it. A model with a nugget avoids this.",
                term=term,
            )
        )
