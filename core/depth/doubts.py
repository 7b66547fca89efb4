"""What in the holes, the levels and the validation calls for care."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Callable

import numpy as np

from ..data.samples import is_measured
from ..evaluation.skill import LEAST_GAIN
from ..evaluation.validation import Validation, nearest_allowed
from ..support.arrays import Array, Flags, subset, sum_by_index
from ..support.feedback import CAUTION, REMARK, Feedback
from ..support.findings import Finding
from ..support.messages import tr
from .diagnostics import mean_profile, positions_of
from .levels import Vertical, depth_classes
from .profiles import Profiles
from .surface import DepthSurface

Namer = Callable[[int], str]

_NAMED = 5
# A level that fewer of the holes reach is mostly extrapolated.
_FEW_REACH = 0.15
# A sample is a suspect if the others miss it by so many usual errors, and distorts the map at the second number.
_SUSPECT, _DISTORTING, _MOST_SCORED = 7.0, 15.0, 20_000
# With fewer holes in effect holding the variation, the ground between the others may hide as much again.
_FEWEST_TELLING = 3.0
# Places that are nearer to the next than this share of an even spacing lie along something.
_STRUNG_OUT = 0.15


def interval_findings(samples: Profiles, is_reversed: Flags, name: Namer, by_place: bool) -> Iterator[Finding]:
    """`is_reversed` is for the input's rows."""
    if is_reversed.any():
        listed = _listed([name(row) for row in np.flatnonzero(is_reversed)[:_NAMED]], int(is_reversed.sum()))
        text = tr("Some intervals have their bottom above their top: {names}.", names=listed)
        yield Finding(CAUTION, text, tr("They were turned round. Check them, and VERTICAL."))
    if len(astray := samples.rows[samples.is_astray]):
        listed = _listed([name(row) for row in astray[:_NAMED]], len(astray))
        text = tr("Some depths lie far beyond all the others: {names}.", names=listed)
        yield Finding(CAUTION, text, tr("They were kept. Mend a slip, or list a code in MISSING."))
    order = np.lexsort((samples.spans[:, 1], samples.spans[:, 0], samples.holes))
    (top, bottom), holes, slack = samples.spans[order].T, samples.holes[order], 1e-6 * np.ptp(samples.extent)
    if len(overlap := np.flatnonzero((np.diff(holes) == 0) & (top[1:] < bottom[:-1] - slack))):
        pairs = [" / ".join(name(samples.rows[order[at]]) for at in (first, first + 1)) for first in overlap[:_NAMED]]
        text = tr("Some intervals in one hole overlap: {names}.", names=_listed(pairs, len(overlap)))
        yield Finding(CAUTION, text, tr("All were kept, as means over their lengths. Check their depths."))
    count = int(samples.holes.max()) + 1
    if by_place and count > len(samples) / 1.5 and count > 10:
        apart = np.median(
            samples.collars.tree.query(samples.collars.points[subset(len(samples.collars), 2000)], k=[2])[0]
        )
        if apart < _STRUNG_OUT * math.sqrt(np.ptp(samples.points[:, :2], axis=0).prod() / count):
            text = tr("Most samples have a place of their own, close to another, so validation may flatter the map.")
            yield Finding(CAUTION, text, tr("If they lie along inclined holes, name those in HOLE_FIELD."))


def level_findings(samples: Profiles, levels: Array, vertical: Vertical) -> Iterator[Finding]:
    def names(chosen: Flags) -> str:
        return _listed([vertical.in_words(span) for span in levels[chosen][:_NAMED]], int(chosen.sum()))

    reaching, (below, above) = _share_reaching(samples, levels), beyond_the_samples(samples, levels)
    advice = tr("The map there is a guess, whatever its standard error. Check LEVELS and VERTICAL.")
    if below.any():
        yield Finding(CAUTION, tr("Some levels lie below all the holes: {levels}.", levels=names(below)), advice)
    if above.any():
        yield Finding(CAUTION, tr("Some levels lie above all the samples: {levels}.", levels=names(above)), advice)
    if (few := (reaching < _FEW_REACH) & ~below & ~above).any():
        text = tr("Few of the holes reach some levels, so those are mostly extrapolated: {levels}.", levels=names(few))
        yield Finding(CAUTION, text)


def beyond_the_samples(samples: Profiles, spans: Array) -> tuple[Flags, Flags]:
    """Those that reach below them all, and above."""
    low, high = samples.extent
    slack = 0.02 * (high - low) + 0.15 * (spans[:, 1] - spans[:, 0])
    return spans[:, 1] > high + slack, spans[:, 0] < low - slack


def pattern_findings(surface: DepthSurface, validation: Validation, feedback: Feedback) -> Iterator[Finding]:
    """A strong trend with depth makes any map look good beside the mean of all the samples."""
    samples, known = surface.samples, np.isfinite(validation.residual)
    if samples.constant or known.sum() < 2 or not np.ptp(samples.spans.mean(axis=1)):
        return
    chosen, holes = positions_of(samples, validation.rows), samples.stations.max() + 1
    profile = mean_profile(surface, samples.spans[chosen], feedback)
    squares = (nearest_allowed(validation, profile) - profile) ** 2
    by_hole = sum_by_index(samples.stations[chosen], squares)
    if holes > 4 * _FEWEST_TELLING and by_hole.sum() ** 2 < _FEWEST_TELLING * np.sum(by_hole**2):
        text = tr("Two or three holes hold nearly all the variation, so the real error may be far larger.")
        yield Finding(CAUTION, text, tr("More samples around the extremes would help most."))
    # The profile has seen each hole, which the map had not.
    by_profile = math.sqrt(squares[known].mean()) * holes / (holes - 0.5)
    if (gain := 1 - validation.rmse / (by_profile or math.nan)) >= LEAST_GAIN:
        yield Finding(REMARK, tr("Held-out holes are predicted {gain:.0%} better than by the mean profile.", gain=gain))
    else:
        text = tr(
            "Held-out holes are predicted hardly better than by the mean profile, so the pattern across each level may "
            "be chance."
        )
        yield Finding(CAUTION, text, tr("Holes closer together would show it."))


def suspect_finding(surface: DepthSurface, name: Namer, feedback: Feedback) -> Finding | None:
    """Of the samples that all the others, those of their own hole too, miss by far."""
    samples, scale = surface.samples, surface.readout.scale
    extremes = np.argsort(samples.values)[np.r_[: min(50, len(samples)), -min(50, len(samples)) : 0]]
    rows = np.union1d(subset(len(samples), _MOST_SCORED), extremes)
    rows = rows[np.broadcast_to(is_measured(samples), len(samples))[rows]]
    if samples.constant or len(rows) < 10:
        return None
    others = surface.solver.leave_out(rows, False, feedback)
    misses = scale.forward(samples.values[rows]) - others.value[:, 0]
    scores = np.nan_to_num(np.abs(misses) / np.sqrt(np.maximum(others.variance, 1e-300)))
    # In a normal law, a tenth of the errors are over 1.64 deviations. The median would be nil among many zeros.
    classes = depth_classes(samples.spans[rows].mean(axis=1), 50)
    usual = np.array([np.quantile(scores[classes == number], 0.9) for number in range(classes.max() + 1)])
    scores /= np.maximum(usual[classes], np.quantile(scores, 0.9) or 1.64) / 1.64
    worst = np.argsort(-scores)[: np.sum(scores > _SUSPECT)]
    if not len(worst):
        return None
    listed = [
        tr(
            "{name} ({value:g} among values of about {expected:.3g})",
            name=name(samples.rows[row]),
            value=samples.values[row],
            expected=expected,
        )
        for row, expected in zip(rows[worst[:_NAMED]], scale.inverse(others.value[worst[:_NAMED], 0]))
    ]
    text = tr(
        "Far from the neighbours, and so either an error or a real extreme: {samples}.",
        samples=_listed(listed, len(worst)),
    )
    return Finding(CAUTION if scores.max() > _DISTORTING else REMARK, text, tr("Every value was kept."))


def _share_reaching(samples: Profiles, levels: Array) -> Array:
    """Of the holes, those whose samples span a level's middle, or come within a tenth of all the depths."""
    count, middles, slack = samples.holes.max() + 1, levels.mean(axis=1)[:, None], 0.1 * np.ptp(samples.extent)
    top, bottom = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(top, samples.holes, samples.spans[:, 0])
    np.maximum.at(bottom, samples.holes, samples.spans[:, 1])
    return np.asarray(np.mean((top - slack <= middles) & (middles <= bottom + slack), axis=1))


def _listed(names: Sequence[str], count: int) -> str:
    return "; ".join([*names, *[tr("and {count:,} more", count=count - len(names))] * (count > len(names))])
