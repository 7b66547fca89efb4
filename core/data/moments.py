"""The shape of a histogram."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array

SKEWED = 0.5  # the customary bound of a roughly symmetric sample


def skewness(values: Array) -> float:
    centred = values - values.mean()
    return float(np.mean((centred / centred.std()) ** 3)) if centred.std() else 0.0


def kurtosis(values: Array, weights: Array | None = None) -> float:
    """3 for a normal distribution."""
    centred = values - np.average(values, weights=weights)
    if not centred.any():
        return 3.0
    squares = np.square(centred / np.abs(centred).max())
    return float(np.average(squares**2, weights=weights) / np.average(squares, weights=weights) ** 2)
