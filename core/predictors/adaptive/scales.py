"""The scales that adaptive kriging works on: the values themselves, their square root and their logarithm."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...data.moments import SKEWED, skewness
from ...data.samples import Samples
from ...data.transforms import Transform, box_cox_deviance
from ...search.finder import nearest_in_order
from ...support.arrays import Array, subset
from ...support.feedback import SILENT
from ...support.messages import tr
from ...support.scipy_modules import special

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


def by_symmetry(samples: Samples, scales: list[Scale], covariates: Array | None = None) -> list[Scale]:
    """Likeliest first, by Box and Cox's likelihood of the samples' differences from their neighbours.

    With a few (n, q) `covariates`, of what straight lines leave of those differences.
    """
    chosen = subset(len(samples), 20_000)
    neighbours = nearest_in_order(samples, samples.points[chosen], 4, SILENT, chosen)
    # Values tied at an end, like the zeros of rainfall, would reward an ever steeper scale.
    counted = (samples.values[chosen] > samples.values.min()) & (samples.values[chosen] < samples.values.max())
    own, others = samples.values[chosen[counted]], samples.values[neighbours[counted]]

    table = np.empty((len(samples), 0)) if covariates is None else covariates
    design = table[chosen[counted]] - table[neighbours[counted]].mean(axis=1)

    def deviance(scale: Scale) -> float:
        contrasts = scale.forward(own) - scale.forward(others).mean(axis=1)
        explained = design @ np.linalg.lstsq(design, contrasts, rcond=None)[0] if design.size else 0.0
        return box_cox_deviance(contrasts, explained, scale.log_slope(own))

    return sorted(scales, key=deviance) if counted.any() else scales
