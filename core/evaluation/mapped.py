"""What was predicted, gathered tile by tile, so that the verdict can judge the map that was made."""

from __future__ import annotations

import math

import numpy as np

from ..support.arrays import Array


class Mapped:
    """`low` and `high` are the extremes of the predictions."""

    def __init__(self) -> None:
        self.low, self.high = math.inf, -math.inf

    def add(self, values: Array) -> None:
        self.low = float(np.fmin.reduce(values, axis=None, initial=self.low))
        self.high = float(np.fmax.reduce(values, axis=None, initial=self.high))
