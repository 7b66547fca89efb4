"""Values that many samples share, such as the zeros of rain. Their effect grows with their share, without a jump."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array

# No one value counts for more than this share of the samples.
_LARGEST_SHARE = 0.05
# Between these shares of the samples, their least value turns from a rounded one into a floor.
_FLOOR_SHARES = (0.15, 0.45)


class Floor(NamedTuple):
    """The least value, and from 0 to 1 how far it acts as a floor on which the field rests."""

    value: float
    weight: float

    @classmethod
    def of(cls, values: Array) -> Floor:
        least = values.min()
        share = 0.0 if least == values.max() else (np.count_nonzero(values == least) - 1) / len(values)
        return cls(float(least), float(np.interp(share, _FLOOR_SHARES, (0, 1))))


def tie_weights(values: Array) -> Array:
    """1 for each value, but less for those of a large tie, which would otherwise decide every quantile."""
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.minimum(1.0, max(1.0, _LARGEST_SHARE * len(values)) / counts[group])


def weighted_quantiles(values: Array, weights: Array, levels: list[float]) -> Array:
    """Interpolated between the distinct values, each of which stands at the middle of its weight."""
    distinct, group = np.unique(values, return_inverse=True)
    totals = np.bincount(group, weights)
    return np.interp(levels, (np.cumsum(totals) - totals / 2)[totals > 0] / totals.sum(), distinct[totals > 0])
