"""Whether leave-one-out, which predicts beside other samples, speaks for the ground between them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..data.samples import Samples
from ..geometry.space import unwrapped
from ..predictor import Surface
from ..support.arrays import Array, subset
from ..support.feedback import CAUTION, Feedback
from ..support.findings import Finding
from ..support.messages import tr
from .validation import Validation

_PROBES = 200
# Among random samples, a place is as far from the nearest as a sample is. Clusters make it this many times farther,
_CLUSTERED = 3.0
# and that matters once it makes the error this many times larger.
_LARGER_ERROR = 1.5


def places_among(samples: Samples) -> Array:
    """Each lies at random in a triangle of samples."""
    rng = np.random.default_rng(0)
    corners = samples.xy[rng.integers(len(samples), size=3 * _PROBES)]
    corners = unwrapped(corners) if samples.space.ellipsoid else corners
    return np.einsum("nk,nkd->nd", rng.dirichlet(np.ones(3), _PROBES), corners.reshape(-1, 3, 2))


def gap_findings(surface: Surface, validation: Validation, feedback: Feedback) -> Iterator[Finding]:
    samples, places = surface.samples, places_among(surface.samples)
    gaps = samples.tree.query(samples.space.embed(places))[0]
    apart = samples.tree.query(samples.points[subset(len(samples), _PROBES)], k=[2])[0]
    # Revisited stations are left out whole.
    if samples.stations is not None or np.median(gaps) < _CLUSTERED * np.median(apart):
        return
    text = tr("The samples are clustered, so these figures hold only close to them.")
    advice = tr("Compare methods on spatial blocks, which tests the map away from the samples.")
    among = validation.prediction.std_error
    between = None if among is None else surface.predict(places, feedback=feedback.muted()).std_error
    if among is None or between is None or np.isnan(between).all() or np.isnan(among).all():
        yield Finding(CAUTION, text, advice)
    elif (error := np.nanmedian(between)) > _LARGER_ERROR * np.nanmedian(among):
        there = tr("Between the clusters the standard error is about {error:.3g}.", error=error)
        yield Finding(CAUTION, f"{text} {there}", advice)
