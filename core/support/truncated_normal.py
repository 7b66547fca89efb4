"""The standard normal distribution between two ends, of which either may be infinite."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Array
from .scipy_modules import special


def truncated_draws(low: Array, high: Array, rng: np.random.Generator) -> Array:
    sign = _mirror(low)
    start, end = special.ndtr(sign * low), special.ndtr(sign * high)
    share = start + rng.uniform(size=low.shape) * (end - start)
    # A sampler calls this thousands of times on a few values, for which np.clip would be half of the time.
    draws = sign * special.ndtri(np.minimum(np.maximum(share, 1e-300), 1 - 1e-16))
    return np.asarray(np.minimum(np.maximum(draws, low), high))


def log_probability(low: Array, high: Array) -> Array:
    sign = _mirror(low)
    ends = special.log_ndtr(sign * low), special.log_ndtr(sign * high)
    return np.asarray(np.maximum(*ends) + np.log(np.maximum(-np.expm1(-np.abs(ends[0] - ends[1])), 1e-300)))


def truncated_moments(low: Array, high: Array) -> tuple[Array, Array]:
    """The mean and the variance."""
    ends = np.clip([low, high], -1e3, 1e3)
    density = np.exp(np.minimum(-(ends**2) / 2 - log_probability(low, high), 100)) / math.sqrt(2 * math.pi)
    mean = np.clip(density[0] - density[1], low, high)
    variance = 1 + ends[0] * density[0] - ends[1] * density[1] - mean**2
    # Those terms cancel in a narrow interval, where the distribution is uniform.
    return mean, np.clip(variance, 0, np.minimum((high - low) ** 2 / 12, 1))


def _mirror(low: Array) -> Array:
    """The distribution function is precise only in its lower tail, so an interval in the upper one is mirrored."""
    return np.where(low > 0, -1.0, 1.0)
