"""The scales that are chosen among automatically: the values themselves, their square root and their logarithm."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..support.messages import tr
from ..support.scipy_modules import special
from .moments import SKEWED, skewness
from .transforms import Transform

# Over a narrower ratio of amounts, a root or a logarithm is nearly a straight line.
_WIDE_RATIO = 3.0
# Without a natural zero, a scale starts this far beyond the short tail, in distances from its end to the median.
_ORIGIN_OFFSET = 0.2
# A minimum below this share of the lower quartile counts as zero, and would stretch a logarithm's low end.
_NEARLY_ZERO = 0.01


@dataclass(frozen=True)
class Scale(Transform):
    """`side`·(`side`·(z − `origin`))^`power`, or the logarithm for a power of 0. A side of −1 shortens a low tail."""

    power: float = 1.0
    origin: float = 0.0
    side: int = 1

    def forward(self, values: Array) -> Array:
        if self.power == 1:
            return values
        amounts = self.side * (values - self.origin)
        return self.side * (np.sqrt(amounts) if self.power else np.log(amounts))

    def inverse(self, y: Array) -> Array:
        if self.power == 1:
            return y
        y = self.side * y
        return self.origin + self.side * (np.square(np.maximum(y, 0.0)) if self.power else np.exp(np.minimum(y, 300)))

    def mean(self, y: Array, variance: Array) -> Array:
        """Of the inverse of N(y, variance). A negative variance undoes as much as a positive one would add."""
        if self.power != 0.5:
            return self.inverse(y + self.side * variance / 2) if self.power == 0 else y
        y, deviation = self.side * y, np.sqrt(np.maximum(variance, 1e-300))
        z = np.clip(y / deviation, -40, 40)
        square = (y * y + variance) * special.ndtr(z) + y * deviation * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return np.asarray(self.origin + self.side * np.maximum(square, 0.0))

    def log_slope(self, values: Array) -> Array | float:
        if self.power == 1:
            return 0.0
        return math.log(self.power or 1) + (self.power - 1) * np.log(np.abs(values - self.origin))

    def __str__(self) -> str:
        if self.power == 1:
            return tr("the values as they are")
        if self.side < 0:
            amount = tr("{origin:.4g} − value", origin=self.origin)
        else:
            amount = tr("value") + (f" {'−' if self.origin > 0 else '+'} {abs(self.origin):.4g}" if self.origin else "")
        return f"√({amount})" if self.power else f"log({amount})"


def usable_scales(values: Array) -> list[Scale]:
    low, high, median, skew = float(values.min()), float(values.max()), float(np.median(values)), skewness(values)
    for side, least, most in ((1, low, high), (-1, -high, -low)):
        if least >= 0 and most > _WIDE_RATIO * least and side * skew > -SKEWED:
            quartile = float(np.quantile(np.abs(values[values != 0]), 0.25))
            shift = quartile if least == 0 else 0.1 * quartile if least < _NEARLY_ZERO * quartile else 0.0
            return [Scale(), Scale(0.5, 0.0, side), Scale(0.0, -side * shift, side)]
    if abs(skew) <= SKEWED:
        return [Scale()]
    side, end = (1, low) if skew > 0 else (-1, high)
    beyond = _ORIGIN_OFFSET * ((median - end) or (float(values.mean()) - end))
    return [Scale(), Scale(0.5, end - beyond / 2, side), Scale(0.0, end - beyond, side)]
