"""What the verdict says of non-detects: their share, how they were used, and what a survey of little else shows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..data.moments import skewness
from ..data.nondetects import Bounds
from ..fitting.one_fit import MIN_SAMPLES
from ..support.arrays import Array
from ..support.feedback import CAUTION, UNRELIABLE
from ..support.findings import Finding
from ..support.messages import format_number, tr
from ..support.scipy_modules import special
from ..support.text_bounds import ABOVE, BELOW, SIGNS

# A substitute matters once the limits add up to this share of all the values: that is how far it can move their mean.
_NOTABLE_SHARE = 0.1
# From this share, most of a map shows what the model assumes.
_NEARLY_ALL = 0.8


def describe_values(values: Array, bounds: Bounds | None) -> dict[str, str]:
    low, high = reported_range(values, bounds)
    facts = {tr("Samples"): tr("{count:,}, from {low} to {high}", count=len(values), low=low, high=high)}
    return {**facts, tr("Non-detects"): describe_bounds(bounds)} if bounds else facts


def reported_range(values: Array, bounds: Bounds | None) -> list[str]:
    """The least and the greatest value, of which a limit shows as one."""
    if bounds is None:
        return [format_number(end, 6) for end in (values.min(), values.max())]
    reported = bounds.reported
    return [
        SIGNS[bounds.side[at]] + format_number(reported[at], 6) for at in np.lexsort((bounds.side, reported))[[0, -1]]
    ]


def describe_bounds(bounds: Bounds) -> str:
    """Such as "55 of 127 (43%) below a limit of 0.1 to 0.5"."""
    parts = []
    for side in (BELOW, ABOVE):
        if len(limits := bounds.reported[bounds.side == side]):
            ends = " – ".join(dict.fromkeys(format_number(end, 6) for end in (limits.min(), limits.max())))
            figures = {"count": len(limits), "total": len(bounds.side), "share": _share(len(limits), len(bounds.side))}
            if side == BELOW:
                parts.append(tr("{count:,} of {total:,} ({share}) below a limit of {ends}", ends=ends, **figures))
            else:
                parts.append(tr("{count:,} of {total:,} ({share}) above a limit of {ends}", ends=ends, **figures))
    return "; ".join(parts)


def treatment(bounds: Bounds, as_bounds: bool) -> str:
    """Their share and the rule, in two sentences."""
    return f"{tr('Non-detects: {counts}.', counts=describe_bounds(bounds))} {rule_in_words(bounds, as_bounds)}"


def rule_in_words(bounds: Bounds, as_bounds: bool) -> str:
    if as_bounds:
        return tr("They were used as bounds.")
    halved = (bounds.side == BELOW) & (bounds.high > 0)
    if bounds.rule == "limit" or not halved.any():
        return tr("Each was replaced by its limit.")
    text = tr("They were replaced by zero.") if bounds.rule == "zero" else tr("They were replaced by half the limit.")
    return text if halved[bounds.censored].all() else f"{text} {tr('A lower or negative limit stood for itself.')}"


def nondetect_findings(bounds: Bounds, as_bounds: bool) -> Iterator[Finding]:
    reported, measured = bounds.reported, np.count_nonzero(~bounds.censored)
    if measured < min(MIN_SAMPLES, len(reported) / 2):
        yield Finding(UNRELIABLE, *_what_remains(bounds, measured))
        return
    if bounds.censored.mean() >= _NEARLY_ALL:
        yield Finding(CAUTION, *_what_remains(bounds, measured))
    # Amounts crowd towards zero. Values that thin out towards their limits are more like heights.
    if as_bounds and (bounds.low[bounds.side == BELOW] == 0).any() and skewness(reported) < 0:
        text = tr("Each non-detect was taken to lie between zero and its limit.")
        yield Finding(
            CAUTION, text, tr("If the values can be negative, as elevations can, give a LOWER_BOUND below any of them.")
        )
    at_stake = np.abs(reported[bounds.side == BELOW]).sum() / (np.abs(reported).sum() or 1.0)
    if not as_bounds and (ABOVE in bounds.side or at_stake > _NOTABLE_SHARE):
        text = tr("The values that replace the non-detects were not measured, and can shift the map.")
        advice = tr("With NONDETECTS on automatic, adaptive kriging (adaptivekriging) uses them as bounds.")
        yield Finding(CAUTION, text, advice)


def _what_remains(bounds: Bounds, measured: int) -> tuple[str, str]:
    """The share of the ground beyond a limit needs no model (Clopper and Pearson, 1934).

    It is the limit that nine in ten keep to, so that one diluted sample does not empty the statement.
    """
    side = BELOW if np.sum(bounds.side) <= 0 else ABOVE
    limits = np.sort(-side * bounds.reported[bounds.side == side])
    limit = -side * float(limits[int(0.9 * (len(limits) - 1))])
    beyond, total = (
        np.count_nonzero(side * ((bounds.high if side == BELOW else bounds.low) - limit) < 0),
        len(bounds.side),
    )
    most = float(special.betaincinv(beyond + 1, total - beyond, 0.95))
    sentences = [
        tr("With a value in only {count:,} of the samples, most of the map shows no measured level.", count=measured)
        if measured
        else tr("No sample has a value, so the map shows only the limits."),
        tr(
            "What can be concluded: {count:,} of {total:,} samples are {side} {limit:g}, and if they are typical, at "
            "most {most} of the ground is not (with 95% confidence).",
            count=total - beyond,
            total=total,
            side="≤" if side == BELOW else "≥",
            limit=limit,
            most=_share(most, 1),
        ),
    ]
    if not measured:
        return " ".join(sentences), tr("A hot spot between the samples is not ruled out.")
    return " ".join(sentences), tr("The chance of passing that limit is what such data can map (indicatorkriging).")


def _share(part: float, whole: int) -> str:
    return f"{format_number(100 * part / whole, 2 if part < 0.995 * whole else 4)}%"
