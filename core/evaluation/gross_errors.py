"""Finds the held-out samples that no method comes near, and that would decide a ranking by squared errors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..solver.screening import dominant_value
from ..support.arrays import Array, Flags, Indices
from .validation import Validation

# In robust standard deviations. Normal errors never reach six, even with the scale estimated from few samples.
_GROSS = 6
# A miss that is ordinary on the logarithms, or for its own standard error, has another explanation: skewed values,
# or a remote place. Four is the limit at which robust kriging rejects a sample.
_UNEXPLAINED = 4
# Gross errors sway the RMSE once they hold this share of the squares, as one of six deviations does in 100 samples.
_SWAYING_SHARE = 0.25
_UPPER_QUARTILE_OF_ABSOLUTE_NORMAL = 1.1503
# A miss below this share of the values' range is rounding, however exact the other predictions are.
_ROUNDING = 1e-6


def gross_errors(validations: Sequence[Validation], values: Array) -> Indices:
    """The rows of such samples, ascending. The validations hold the same entries, drawn from `values`."""
    best = min(validations, key=lambda validation: validation.mae)
    # Dry gauges and the like are predicted almost exactly, which says nothing about a usual miss of the others.
    typical = best.observed != dominant_value(values)
    if not typical.any():
        return best.rows[:0]
    # The least miss, because a method that an error misleads also misses the good samples around it.
    least = np.min([np.abs(validation.residual) for validation in validations], axis=0)
    gross = least > max(_GROSS * _scale(best.residual[typical]), _ROUNDING * float(np.ptp(values)))
    if best.z_score is not None:
        gross &= _unexplained(best.z_score, typical)
    if values.min() >= 0 and gross.any():
        # Zeros have no logarithm, so they are lifted by a usual value.
        lift = 0.0 if values.min() > 0 else np.median(values[values > 0])
        predicted = np.maximum(best.prediction.value, values.min())
        gross &= _unexplained(np.log((best.observed + lift) / (predicted + lift)), typical)
    squares = best.residual**2
    return np.unique(best.rows[gross]) if squares[gross].sum() > _SWAYING_SHARE * squares.sum() else best.rows[:0]


def _scale(residuals: Array) -> float:
    """From the upper quartile, which a quarter of the samples cannot spoil, and is steadier than the median."""
    sizes = np.abs(residuals[np.isfinite(residuals)])
    return float(np.quantile(sizes, 0.75)) / _UPPER_QUARTILE_OF_ABSOLUTE_NORMAL if len(sizes) else 0.0


def _unexplained(residuals: Array, typical: Flags) -> Flags:
    return np.isnan(residuals) | (np.abs(residuals) > _UNEXPLAINED * _scale(residuals[typical]))
