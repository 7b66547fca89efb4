"""A shifted logarithm on which skewed values can be screened and edited without trimming their long tail."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..data.moments import skewness
from ..data.samples import Samples
from ..data.transforms import Transform, box_cox_deviance
from ..search.finder import nearest_in_order
from ..support.arrays import Array, Flags
from ..support.feedback import SILENT
from ..support.messages import tr

# Fewer cannot show a shape.
_FEWEST_SAMPLES = 10
# The nearest ring of samples, which screens the farther ones.
_NEIGHBOURS = 4
# This share of the short tail is left straight, so that a few stray values there cannot limit the bend.
_STRAIGHT_SHARE = 0.05
# In distances from the knee to the median. They suit lognormal values with log deviations from 2.5 down to 0.1.
_SHIFTS = 2.0 ** np.arange(-6, 3, 0.5)
# The likeliest scale shrinks high errors along with the tail. On simulated lognormal fields, one with this many times
# its shift catches about half as many again, and trims only 1 to 3% of the mean.
_RESTRAINT = 4
# The customary bound of a roughly symmetric sample. Within it, a scale would only follow the slopes of a smooth field.
_SYMMETRIC = 0.5


@dataclass(frozen=True)
class LogScale(Transform):
    """log(1 + `side`·(z − `knee`)/`shift`), continued as a straight line behind the knee, so that any value has one.

    `side` is 1 where the long tail is of high values, and −1 where it is of low ones.
    """

    knee: float
    shift: float
    side: int

    def forward(self, values: Array) -> Array:
        past = self.side * (values - self.knee) / self.shift
        return self.side * (np.log1p(np.maximum(past, 0)) + np.minimum(past, 0))

    def inverse(self, scaled: Array) -> Array:
        past = self.side * scaled
        return self.knee + self.side * self.shift * (np.expm1(np.maximum(past, 0)) + np.minimum(past, 0))

    def log_slope(self, values: Array) -> Array:
        return -np.log(self.shift + np.maximum(self.side * (values - self.knee), 0))

    def __str__(self) -> str:
        origin = self.knee - self.side * self.shift
        if self.side < 0:
            return tr("−log({origin:.4g} − value)", origin=origin)
        return tr("log(value {sign} {origin:.4g})", sign="−" if origin > 0 else "+", origin=abs(origin))


def symmetrising_scale(samples: Samples) -> LogScale | None:
    """A scale for samples without gross errors; None where the values will do as they are.

    The likelihood is Box and Cox's, of each sample's difference from its neighbours rather than from the mean. A field
    that merely has more low ground than high has a skewed histogram too, but its errors are symmetric.
    """
    values, count = samples.values, len(samples)
    if count < _FEWEST_SAMPLES or samples.constant:
        return None
    neighbours = nearest_in_order(samples, samples.points, _NEIGHBOURS, SILENT, np.arange(count))

    def deviance(scaled: Array, counted: Flags, log_slopes: Array | float) -> float:
        return counted.sum() * box_cox_deviance(scaled[counted], scaled[neighbours].mean(axis=1)[counted], log_slopes)

    # BIC's price for the shift, doubled because neighbours count each other.
    best, greatest_gain = None, 2 * math.log(count)
    skew = skewness(values)
    for side in (1, -1):
        knee = side * np.sort(side * values)[int(_STRAIGHT_SHARE * count)]
        past = side * (values - knee)
        if side * skew < _SYMMETRIC or (past > 0).sum() < _FEWEST_SAMPLES // 2:
            continue
        # Values tied at the knee, like the zeros of rainfall, would reward an ever steeper scale.
        counted = past != 0
        raw = deviance(values, counted, 0.0)
        for shift in _SHIFTS * np.median(past[past > 0]):
            scale = LogScale(float(knee), float(shift), side)
            gain = raw - deviance(scale.forward(values), counted, scale.log_slope(values[counted]))
            if greatest_gain < gain < math.inf:
                best, greatest_gain = scale, gain
    return replace(best, shift=_RESTRAINT * best.shift) if best else None
