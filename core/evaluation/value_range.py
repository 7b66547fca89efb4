"""Whether the map's extremes are supported by the samples, and what a bound did to them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..data.limits import Limits
from ..predictor import Surface, observed_values
from ..support.arrays import Array
from ..support.feedback import CAUTION, REMARK, UNRELIABLE, Feedback
from ..support.findings import Finding
from ..support.messages import tr
from .mapped import Mapped

# In ranges of the samples. A real peak seldom lies at a sample, so a map may pass their range by the first. Negative
# weights overshoot by a fraction of one range, so the second points to a trend.
_USUAL_OVERSHOOT, _SEVERE_OVERSHOOT = 0.2, 2


def range_findings(observed: Array, mapped: Mapped, limits: Limits) -> Iterator[Finding]:
    low, high = np.nanmin(observed), np.nanmax(observed)
    overshoot = max(low - mapped.low, mapped.high - high) / (high - low) if high > low else 0.0
    if overshoot > _SEVERE_OVERSHOOT:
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


def bound_findings(mapped: Mapped, surface: Surface, feedback: Feedback) -> Iterator[Finding]:
    """A bound needs care if it was our own guess and no sample reaches it, or if it cuts off measurements."""
    observed, limits = observed_values(surface), surface.traits.limits
    for bound, reached, side in ((limits.low, mapped.low, -1), (limits.high, mapped.high, 1)):
        beyond = float(np.nanmax(side * observed)) - side * bound
        # Where samples lie on the bound, as dry gauges do, a map that rests on it is no surprise.
        if reached != bound or (beyond == 0 and limits.assumed and side < 0):
            continue
        at_probes = mapped.predicted_by(surface, False, feedback).value
        share = max(np.sum(at_probes == bound) / max(np.isfinite(at_probes).sum(), 1), 0.01)
        text = tr("The bound of {bound:g} changed about {share:.0%} of the predictions.", bound=bound, share=share)
        if beyond > 0:
            yield Finding(CAUTION, text, tr("Some samples lie beyond it: check the bound and its units."))
        elif limits.assumed and side < 0:
            advice = tr(
                "It was assumed because no sample is negative. If the values can be, as temperatures can, give a "
                "LOWER_BOUND below any of them."
            )
            yield Finding(CAUTION, text, advice)
        else:
            yield Finding(REMARK, text)
