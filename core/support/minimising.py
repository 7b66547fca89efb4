"""A minimiser for a few parameters within bounds, where each value of the function is costly.

It starts from the measured curvature, and so needs about half the values that L-BFGS-B does. SciPy's also calls LAPACK
at each step, which sets OpenBLAS's threads spinning on the cores that ours need.
"""

from __future__ import annotations

import itertools
from typing import Callable

import numpy as np

from .arrays import Array, Flags

# Parameters are of order 1. The wider step sees past the ripples of a spherical model's likelihood.
_SLOPE_STEP, _CURVATURE_STEP, _LONGEST_STEP = 1e-5, 0.02, 1.5
_MOST_STEPS, _MOST_HALVINGS = 60, 8


def minimised(
    cost: Callable[[Array], float], start: Array, value: float, bounds: Array, tolerance: float
) -> tuple[float, Array]:
    """The least cost, to about the `tolerance`, and its place. `value` is the start's, and `bounds` are (n, 2)."""
    place, (low, high) = start, bounds.T
    slope, curvature = _quadratic(cost, place, value, high)
    for _ in range(_MOST_STEPS):
        step = _newton_step(slope, curvature, place <= low, place >= high)
        promised = -float(slope @ step) / 2
        step *= min(1.0, _LONGEST_STEP / (np.abs(step).max() or 1.0))
        for _ in range(_MOST_HALVINGS):
            following = np.clip(place + step, low, high)
            reached = cost(following)
            if reached < value or promised < tolerance:
                break
            step /= 3
        if not reached < value:
            break
        moved, gained, place, value = following - place, value - reached, following, reached
        if max(promised, gained / 10) < tolerance:
            break
        before, slope = slope, _slope(cost, place, value, high)
        curvature = _updated(curvature, moved, slope - before)
    return value, place


def _inward(place: Array, high: Array, size: float) -> Array:
    return np.diag(np.where(place + 2 * size > high, -size, size))


def _slope(cost: Callable[[Array], float], place: Array, value: float, high: Array) -> Array:
    steps = _inward(place, high, _SLOPE_STEP)
    return np.asarray(np.array([cost(place + step) - value for step in steps]) / steps.diagonal())


def _quadratic(cost: Callable[[Array], float], place: Array, value: float, high: Array) -> tuple[Array, Array]:
    """The slope, and the curvature made positive."""
    steps = _inward(place, high, _CURVATURE_STEP)
    rises, curvature = np.array([cost(place + step) - value for step in steps]), np.empty(steps.shape)
    for i, j in itertools.combinations_with_replacement(range(len(place)), 2):
        bend = cost(place + steps[i] + steps[j]) - value - rises[i] - rises[j]
        curvature[i, j] = curvature[j, i] = bend / (steps[i, i] * steps[j, j])
    slope = rises / steps.diagonal() - curvature.diagonal() * steps.diagonal() / 2
    sizes, axes = np.linalg.eigh(curvature)
    return slope, (axes * np.maximum(np.abs(sizes), 1e-3)) @ axes.T


def _newton_step(slope: Array, curvature: Array, at_low: Flags, at_high: Flags) -> Array:
    """Among the parameters that it does not push against a bound."""
    held = (at_low & (slope > 0)) | (at_high & (slope < 0))
    while True:
        step = np.zeros(len(slope))
        sizes, axes = np.linalg.eigh(curvature[~held][:, ~held])
        step[~held] = -axes @ (slope[~held] @ axes / np.maximum(sizes, 1e-12))
        blocked = (at_low & (step < 0)) | (at_high & (step > 0))
        if not blocked.any():
            return step
        held |= blocked


def _updated(curvature: Array, moved: Array, change: Array) -> Array:
    """By BFGS, damped so that it stays positive (Powell, 1978)."""
    expected = curvature @ moved
    bend, found = float(moved @ expected), float(moved @ change)
    if found < 0.2 * bend:
        share = 0.8 * bend / (bend - found)
        change, found = share * change + (1 - share) * expected, 0.2 * bend
    return np.asarray(curvature - np.outer(expected, expected) / bend + np.outer(change, change) / found)
