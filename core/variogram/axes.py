"""Lags along a model's own axes, and the curves that can fairly be compared with them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array
from ..support.feedback import Feedback
from .empirical import Lags, empirical_variogram
from .model import Variogram
from .settings import LagSettings

# Degrees either side of an axis: that of four directions, and the customary balance of pairs against blur.
AXIS_TOLERANCE = 22.5


def axes_of(model: Variogram) -> tuple[float, ...]:
    """The major and the minor axis of the most anisotropic structure; none for an isotropic model."""
    term = min(model.structures or model.terms, key=lambda term: term.ratio)
    return () if term.ratio == 1 else (term.angle % 180, (term.angle + 90) % 180)


def lags_along_axes(samples: Samples, model: Variogram, settings: LagSettings, feedback: Feedback) -> Lags:
    """Along the major and then the minor axis; in all directions together for an isotropic model."""
    if axes := axes_of(model):
        diagonals = tuple((axis + 45) % 180 for axis in axes)
        lags = empirical_variogram(samples, replace(settings, directions=(*axes, *diagonals)), feedback)
        rows = np.isin(lags.direction, axes)
        if rows.any():
            return replace(lags, **{name: column[rows] for name, column in vars(lags).items() if np.ndim(column)})
    return empirical_variogram(samples, replace(settings, directions=()), feedback)


def sector_semivariance(
    model: Variogram, distance: Array, direction: float, tolerance: float, steps: int = 61
) -> Array:
    """γ averaged over the bearings within `tolerance` of a direction, as the lags of that direction are."""
    bearings = direction + tolerance * np.linspace(-1, 1, steps)
    return np.mean([model.semivariance(distance, bearing) for bearing in bearings], axis=0)
