"""Whether the map's extremes are supported by the samples, and what a bound did to them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..data.limits import Limits
from ..support.arrays import Array
from ..support.feedback import CAUTION, UNRELIABLE
from ..support.findings import Finding
from ..support.messages import tr
from .mapped import Mapped

# In ranges of the samples. A real peak seldom lies at a sample, so a map may pass their range by the first. Negative
# weights overshoot by a fraction of one range, so the second points to a trend.
_USUAL_OVERSHOOT, _WILD_OVERSHOOT = 0.2, 2


def range_findings(observed: Array, mapped: Mapped, limits: Limits) -> Iterator[Finding]:
    low, high = np.nanmin(observed), np.nanmax(observed)
    overshoot = max(low - mapped.low, mapped.high - high) / (high - low) if high > low else 0.0
    if overshoot > _WILD_OVERSHOOT:
        message = tr(
            "Predictions run from {low:.4g} to {high:.4g}, far beyond the samples. Use a mask, more neighbours "
            "or SECTORS; where the method has them, a lower TREND or another TRANSFORM.",
            low=mapped.low,
            high=mapped.high,
        )
        yield Finding.of(message, UNRELIABLE)
    elif overshoot > _USUAL_OVERSHOOT:
        message = tr(
            "Predictions run from {lowest:.4g} to {highest:.4g}, beyond the range of the samples ({low:.4g} to "
            "{high:.4g}). No measurement supports the extremes: check them against the standard error, and use "
            "a mask or bounds if they cannot be real.",
            lowest=mapped.low,
            highest=mapped.high,
            low=low,
            high=high,
        )
        yield Finding.of(message, CAUTION)
    if mapped.low < 0 <= low and limits.lower_bound is None:
        message = tr(
            "Some predictions are negative (down to {lowest:.3g}) although no sample is. If that is "
            "impossible, set LOWER_BOUND to 0.",
            lowest=mapped.low,
        )
        yield Finding.of(message, CAUTION)
    if mapped.low == 0 < low and limits.assumed:
        message = tr(
            "Some predictions were raised to 0, because no sample is negative. If the values can be, as "
            "temperatures can, give a LOWER_BOUND below any of them."
        )
        yield Finding.of(message, CAUTION)
