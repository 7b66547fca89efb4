"""Whether the map's extremes are supported by the samples, and what a bound did to them."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..data.limits import Limits, likely_bounds, rests_on
from ..data.moments import SKEWED, skewness
from ..predictor import Prediction, Surface, Traits, observed_values
from ..support.arrays import Array
from ..support.feedback import CAUTION, REMARK, UNRELIABLE, Feedback
from ..support.findings import Finding
from ..support.messages import tr
from .mapped import Mapped

# In ranges of the samples. A real peak seldom lies at a sample, so a map may pass their range by the first. Negative
# weights overshoot by a fraction of one range, so the second points to a trend.
_USUAL_OVERSHOOT, _SEVERE_OVERSHOOT = 0.2, 2
_NOTABLE_SHARE = 0.1


def range_findings(observed: Array, mapped: Mapped, traits: Traits) -> Iterator[Finding]:
    known = np.r_[np.nanmin(observed), np.nanmax(observed), traits.known_values]
    low, high = known.min(), known.max()
    overshoot = max(low - mapped.low, mapped.high - high) / (high - low) if high > low else 0.0
    # Covariates that validation chose can rightly carry a map far, as altitude does a temperature.
    if overshoot > _SEVERE_OVERSHOOT and not traits.drifts:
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
            low=known[0],
            high=known[1],
        )
        yield Finding.of(message, CAUTION)
    yield from _likely_bounds_passed(observed, mapped, traits.limits)


def _likely_bounds_passed(observed: Array, mapped: Mapped, limits: Limits) -> Iterator[Finding]:
    low, high = likely_bounds(observed, evidence=0)
    if limits.lower_bound is None and mapped.low < low:
        message = tr(
            "Some predictions are negative (down to {lowest:.3g}) although no sample is. If that is "
            "impossible, set LOWER_BOUND to 0.",
            lowest=mapped.low,
        )
        yield Finding.of(message, CAUTION)
    elif limits.lower_bound is None and mapped.lowest_limit < low:
        yield Finding(REMARK, tr("Some lower limits are negative although no sample is: LOWER_BOUND can stop that."))
    if limits.upper_bound is None and mapped.high > high:
        message = tr(
            "Some predictions are above {bound:g} (up to {highest:.4g}) although no sample is. If that is "
            "impossible, set UPPER_BOUND to {bound:g}.",
            bound=high,
            highest=mapped.high,
        )
        yield Finding.of(message, CAUTION)
    elif limits.upper_bound is None and mapped.highest_limit > high:
        text = tr("Some upper limits are above {bound:g} although no sample is: UPPER_BOUND can stop that.", bound=high)
        yield Finding(REMARK, text)


def bound_findings(mapped: Mapped, surface: Surface, feedback: Feedback) -> Iterator[Finding]:
    """A bound needs care if it was our own guess and no sample reaches it, or if it cuts off measurements."""
    observed, limits = observed_values(surface), surface.traits.limits
    # An average of predictions that all lie on a bound can miss it by rounding.
    rounding = 1e-12 * float(np.nanmax(np.abs(observed)))
    for bound, reached, side in ((limits.low, mapped.low, -1), (limits.high, mapped.high, 1)):
        beyond, assumed = float(np.nanmax(side * observed)) - side * bound, bound in limits.assumed
        # Where samples lie on the bound, as dry gauges do, a map that rests on it is no surprise.
        if assumed and rests_on(observed, bound):
            continue
        advice = _why_assumed(bound, side)
        if abs(reached - bound) <= rounding:
            at_probes = mapped.predicted_by(surface, False, feedback).value
            share = max(np.sum(np.abs(at_probes - bound) <= rounding) / max(np.isfinite(at_probes).sum(), 1), 0.01)
            text = tr("The bound of {bound:g} changed about {share:.0%} of the predictions.", bound=bound, share=share)
            if beyond > 0:
                yield Finding(CAUTION, text, tr("Some samples lie beyond it: check the bound and its units."))
            else:
                yield Finding(CAUTION, text, advice) if assumed else Finding(REMARK, text)
        # Values that are skewed away from a bound show it themselves.
        elif assumed and -side * skewness(observed[np.isfinite(observed)]) < SKEWED:
            share = _share_near(bound, mapped.predicted_by(surface, True, feedback), limits)
            if share > _NOTABLE_SHARE:
                text = tr(
                    "An assumed bound of {bound:g} narrows {share:.0%} of the intervals.", bound=bound, share=share
                )
                yield Finding(REMARK, text, advice)


def _why_assumed(bound: float, side: int) -> str:
    if side < 0:
        return tr(
            "It was assumed because no sample is negative. If the values can be, as temperatures can, give a "
            "LOWER_BOUND below any of them."
        )
    return tr(
        "It was assumed because no sample is above {bound:g}. If the values can be, give an UPPER_BOUND above any of "
        "them.",
        bound=bound,
    )


def _share_near(bound: float, found: Prediction, limits: Limits) -> float:
    reach = 0.0 if found.std_error is None else limits.half_width(math.inf) * found.std_error
    return float(np.sum(np.abs(found.value - bound) < reach) / max(np.isfinite(found.value).sum(), 1))
