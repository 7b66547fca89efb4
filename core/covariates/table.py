"""Covariates in the two forms that learning needs, whatever their units and skew."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Selection

# In standard deviations. Among many covariates, some long tail would otherwise rule a slope. A few were chosen with
# care, and may have one sample far out, as altitude does on a peak.
_FARTHEST, _FARTHEST_OF_FEW, _FEW = 4.0, 15.0, 10
# A slope is followed beyond the samples for this share of their range, and then held.
_EXTRAPOLATION = 0.5


class Features(NamedTuple):
    linear: Array  # (n, q) standardised values
    ranks: Array  # (n, q) from 0 to 1

    def take(self, rows: Selection) -> Features:
        return Features(self.linear[rows], self.ranks[rows])


class Standardiser:
    """Of (n, q) values without blanks, none of them constant. A blank met later takes the median."""

    def __init__(self, values: Array) -> None:
        self._median, self._mean, self._deviation = np.median(values, axis=0), values.mean(axis=0), values.std(axis=0)
        self._farthest = _FARTHEST if values.shape[1] > _FEW else _FARTHEST_OF_FEW
        standard = np.clip((values - self._mean) / self._deviation, -self._farthest, self._farthest)
        self.low, self.high = standard.min(axis=0), standard.max(axis=0)
        self._distributions = []
        for column in values.T:
            distinct, counts = np.unique(column, return_counts=True)
            self._distributions.append((distinct, (np.cumsum(counts) - counts / 2) / len(column)))

    def __call__(self, values: Array, hold_slopes: bool = True) -> Features:
        values = np.where(np.isfinite(values), values, self._median)
        standard, room = (
            (values - self._mean) / self._deviation,
            _EXTRAPOLATION * (self.high - self.low) if hold_slopes else np.inf,
        )
        low, high = np.maximum(self.low - room, -self._farthest - 1), np.minimum(self.high + room, self._farthest + 1)
        ranks = [np.interp(column, *distribution) for column, distribution in zip(values.T, self._distributions)]
        return Features(np.clip(standard, low, high), np.column_stack(ranks))
