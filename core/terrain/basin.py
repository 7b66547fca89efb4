"""What a lake holds: its volume, its depths, and its area at each depth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.equal_area import quadrature
from ..predictor import Surface
from ..support.arrays import Array
from ..support.feedback import Feedback
from .shore import Shore

_POINTS, _CURVE_STEPS = 40_000, 100


class Basin(NamedTuple):
    """What lies within a shore. Depths are distances from its level.

    Attributes
    ----------
    area : float
        Of the water: in square metres on an ellipsoid, and otherwise in square units of the coordinates.
    mean_depth : float
        Over that area.
    mean_limits : (float, float)
        Its interval.
    greatest_depth : float
        On the map.
    depths, areas : ndarray
        Depths from 0 to the greatest, and the area that is at least as deep as each.
    """

    area: float
    mean_depth: float
    mean_limits: tuple[float, float]
    greatest_depth: float
    depths: Array
    areas: Array

    @property
    def volume(self) -> float:
        """The area times the mean depth."""
        return self.area * self.mean_depth


def basin_of(surface: Surface, shore: Shore, feedback: Feedback) -> Basin:
    """Of the whole water, whatever was mapped. Areas are square metres on an ellipsoid."""
    xy, areas = quadrature(shore.water, _POINTS, surface.samples.space.ellipsoid)
    mean = surface.predict_mean(xy, areas, feedback)
    ends = [shore.side * (each[0] - shore.level) for each in (mean.lower, mean.upper) if each is not None]
    # The lattice can miss the deepest sounding.
    deepest = surface.samples.xy[[np.argmax(shore.side * surface.samples.values)]]
    found = surface.predict(np.vstack([xy, deepest]), error=False, feedback=feedback).value
    depths = np.nan_to_num(shore.side * (found - shore.level))
    steps, order = np.linspace(0, depths.max(), _CURVE_STEPS + 1), np.argsort(depths[:-1])
    shallower = np.r_[0.0, np.cumsum(areas[order])][np.searchsorted(depths[order], steps)]
    mean_depth = float(shore.side * (mean.value[0] - shore.level))
    return Basin(
        float(areas.sum()), mean_depth, (min(ends), max(ends)), float(steps[-1]), steps, areas.sum() - shallower
    )


def hillshade(heights: Array) -> Array:
    """Of a north-up grid, lit from the north-west, from 0 to 1. Its relief is exaggerated until it shows."""
    south, east = np.gradient(heights)
    slopes = np.hypot(south, east)
    usual = float(np.quantile(slopes[np.isfinite(slopes)], 0.9)) if np.isfinite(slopes).any() else 0.0
    return np.asarray(0.5 + (south + east) / np.sqrt(8 * (slopes**2 + (usual or 1.0) ** 2)))
