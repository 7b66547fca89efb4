"""Covariates in the two forms that learning needs, whatever their units and skew."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Flags, Selection

# In standard deviations. Among many covariates, some long tail would otherwise rule a slope. A few were chosen with
# care, and may have one sample far out, as altitude does on a peak.
_FARTHEST, _FARTHEST_OF_FEW = 4.0, 15.0
# Unless the effect is a straight line, a slope is followed beyond the samples for this share of their range.
_EXTRAPOLATION = 0.5


class Features(NamedTuple):
    linear: Array  # (n, q) standardised values
    ranks: Array  # (n, q) from 0 to 1

    def take(self, rows: Selection) -> Features:
        return Features(self.linear[rows], self.ranks[rows])


class Standardiser:
    """Of (n, q) values without blanks, none of them constant. A blank met later takes the median.

    Columns `of_classes` hold 0 and 1, and share one scale however rare their class is.
    """

    def __init__(self, values: Array, of_classes: Flags | bool = False, few: bool = True) -> None:
        self._median, self._mean = np.median(values, axis=0), values.mean(axis=0)
        self._deviation = np.where(of_classes, 0.5, values.std(axis=0))
        self._farthest = _FARTHEST_OF_FEW if few else _FARTHEST
        standard = np.clip((values - self._mean) / self._deviation, -self._farthest, self._farthest)
        self.low, self.high = standard.min(axis=0), standard.max(axis=0)
        self._distributions = []
        for column in values.T:
            distinct, counts = np.unique(column, return_counts=True)
            self._distributions.append((distinct, (np.cumsum(counts) - counts / 2) / len(column)))

    def __call__(self, values: Array, hold_slopes: bool = True) -> Features:
        values = np.where(np.isfinite(values), values, self._median)
        standard, room = (values - self._mean) / self._deviation, _EXTRAPOLATION * (self.high - self.low)
        if hold_slopes:
            low, high = (
                np.maximum(self.low - room, -self._farthest - 1),
                np.minimum(self.high + room, self._farthest + 1),
            )
            standard = np.clip(standard, low, high)
        ranks = [np.interp(column, *distribution) for column, distribution in zip(values.T, self._distributions)]
        return Features(standard, np.column_stack(ranks))
