"""The smoothing kernels, as functions of u², with u = distance / bandwidth. Each integrates to 1."""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

import numpy as np

from ..support.arrays import Array


class Kernel(NamedTuple):
    profile: Callable[[Array], Array]  # 1 at the centre; overwrites its argument
    peak: float  # the factor that makes the profile integrate to 1
    deviation: float  # the standard deviation along an axis, in bandwidths
    reach: float  # in bandwidths
    steps: float  # lattice steps a bandwidth that binning needs to stay within 1% of the peak
    smooth: bool  # whether that holds for any events
    flat: bool = False  # whether it is constant within its reach


def _epanechnikov(squared: Array) -> Array:
    return np.maximum(np.subtract(1.0, squared, out=squared), 0.0, out=squared)


def _quartic(squared: Array) -> Array:
    return np.square(_epanechnikov(squared), out=squared)


def _gaussian(squared: Array) -> Array:
    squared *= -0.5
    return np.exp(np.maximum(squared, -200.0, out=squared), out=squared)


def _triangular(squared: Array) -> Array:
    distance = np.sqrt(squared, out=squared)
    return np.maximum(np.subtract(1.0, distance, out=distance), 0.0, out=distance)


def _uniform(squared: Array) -> Array:
    return np.less_equal(squared, 1.0, out=squared)


# The Gaussian is cut off at 5 deviations, beyond which lie 4 millionths of its mass.
KERNELS = {
    "quartic": Kernel(_quartic, peak=3 / math.pi, deviation=8**-0.5, reach=1.0, steps=12, smooth=True),
    "gaussian": Kernel(_gaussian, peak=1 / (2 * math.pi), deviation=1.0, reach=5.0, steps=6, smooth=True),
    "epanechnikov": Kernel(_epanechnikov, peak=2 / math.pi, deviation=6**-0.5, reach=1.0, steps=30, smooth=False),
    "triangular": Kernel(_triangular, peak=3 / math.pi, deviation=0.15**0.5, reach=1.0, steps=30, smooth=False),
    "uniform": Kernel(_uniform, peak=1 / math.pi, deviation=0.5, reach=1.0, steps=40, smooth=False, flat=True),
}
