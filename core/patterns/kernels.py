"""The smoothing kernels, as functions of u², with u = distance / bandwidth. Each integrates to 1."""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

import numpy as np

from ..support.arrays import Array


class Kernel(NamedTuple):
    profile: Callable[[Array], Array]  # 1 at the centre; overwrites its argument
    peak: float
    deviation: float  # the standard deviation along an axis, in bandwidths
    reach: float  # in bandwidths
    steps: float  # lattice steps a bandwidth that binning needs to stay within 1% of the peak
    smooth: bool  # whether that holds for any events


def _epanechnikov(squared: Array) -> Array:
    return np.maximum(np.subtract(1.0, squared, out=squared), 0.0, out=squared)


def _quartic(squared: Array) -> Array:
    return np.square(_epanechnikov(squared), out=squared)


def _gaussian(squared: Array) -> Array:
    squared *= -0.5
    return np.exp(np.maximum(squared, -200.0, out=squared), out=squared)


KERNELS = {
    "quartic": Kernel(_quartic, 3 / math.pi, 8**-0.5, 1.0, 12, True),
    "gaussian": Kernel(_gaussian, 1 / (2 * math.pi), 1.0, 5.0, 6, True),
    "epanechnikov": Kernel(_epanechnikov, 2 / math.pi, 6**-0.5, 1.0, 30, False),
    "triangular": Kernel(
        lambda squared: _epanechnikov(np.sqrt(squared, out=squared)), 3 / math.pi, 0.15**0.5, 1.0, 30, False
    ),
    "uniform": Kernel(lambda squared: np.less_equal(squared, 1.0, out=squared), 1 / math.pi, 0.5, 1.0, 40, False),
}
