"""The weighted median, shared by the predictor of that name and robust kriging."""

from __future__ import annotations

import numpy as np

from .arrays import Array

# A running sum within this share of a half is exactly a half, but for rounding.
_TIE = 1e-12


def weighted_median(values: Array, weights: Array) -> Array:
    """For each row of (n, k) weights, the first value at which their running sum reaches a half.

    At exactly a half it is the mean of that value and the next. `values` is (n, k), or (k,) for all rows.
    """
    order = np.argsort(values, axis=-1)
    values = np.broadcast_to(np.take_along_axis(values, order, axis=-1), weights.shape)
    weights = weights.take(order, axis=1) if order.ndim == 1 else np.take_along_axis(weights, order, axis=1)
    running = weights.cumsum(axis=1)
    half = running[:, -1:] / 2
    reached = (running >= half * (1 - _TIE)).argmax(axis=1)
    passed = (running > half * (1 + _TIE)).argmax(axis=1)
    rows = np.arange(len(weights))
    return (values[rows, reached] + values[rows, passed]) / 2
