"""What a design achieves, and what it does not, in words."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..data.samples import Samples
from ..evaluation.suspects import Subject
from ..predictor import Prediction
from ..support.arrays import Array
from ..support.feedback import CAUTION, REMARK
from ..support.findings import Finding
from ..support.messages import format_number, tr
from .network import Network
from .plans import Plan
from .request import Design, Request

# A dropped station that the others miss by so many standard errors was not redundant.
_SURPRISING = 3.0
_MOST_NAMED = 5
_SLIGHT_GAIN = 0.02
# A loss is cautioned where the present values make the error this many times that which the variogram expects.
_UNDERSTATED = 1.1


def achieved(
    request: Request, design: Design, network: Network | None, threshold: float | None, units: str
) -> Iterator[Finding]:
    count, plan = len(design.xy), design.plan
    if design.is_partner is not None:
        text = tr(
            "The {count:,} sites are spread evenly, and {pairs:,} of them lie close to another, to show the variogram.",
            count=count,
            pairs=int(design.is_partner.sum()),
        )
        yield Finding(REMARK, text)
    if network is None or plan is None:
        yield Finding(REMARK, tr("No error can be predicted until they are measured, or a variogram is given."))
        return
    before, after = network.error, network.error_with(plan.variance)
    figures = {"count": count, "before": _amount(before, units), "after": _amount(after, units)}
    if not count:
        text = tr("The typical error over the map is {before}, so no station can go.", **figures)
        met = tr("The typical error over the map is {before}, which meets the target already.", **figures)
        missed = request.drop and before > (request.target_error or math.inf)
        yield Finding(CAUTION if missed else REMARK, text if request.drop else met)
    elif request.drop:
        text = tr(
            "Without these {count:,} stations, the typical error over the map is expected to rise from {before} to "
            "{after}.",
            **figures,
        )
        yield Finding(REMARK, text)
    else:
        yield from _of_sites(request, network, plan, threshold, units)


def _of_sites(request: Request, network: Network, plan: Plan, threshold: float | None, units: str) -> Iterator[Finding]:
    before, after, least, target = network.error, float(plan.errors[-1]), network.least_error, request.target_error
    errors = {"before": before, "after": after, "least": least, "target": target or 0.0}
    figures = {"count": len(plan.errors), **{name: _amount(error, units) for name, error in errors.items()}}
    if len(network.sampled):
        text = tr(
            "With these {count:,} sites, the typical error over the map is expected to fall from {before} to {after}.",
            **figures,
        )
    else:
        text = tr("With these {count:,} sites, the typical error over the map is expected to be {after}.", **figures)
    yield Finding(REMARK, text)
    if threshold is not None:
        text = tr(
            "The share of the area that is mapped on the wrong side of {threshold:g} is expected to fall from "
            "{before:.1%} to {after:.1%}.",
            threshold=threshold,
            before=network.misclassified(network.variance),
            after=network.misclassified(plan.variance),
        )
        yield Finding(REMARK, text)
    if target and target <= least:
        text = tr(
            "The target of {target} is unreachable: the nugget leaves an error of {least}, however many sites are "
            "added.",
            **figures,
        )
        advice = tr("Bulked samples, or more precise measurements, would lower the nugget.")
        if network.model.present:
            text = tr(
                "The target of {target} is unreachable if the fitted nugget is right: it leaves {least}.", **figures
            )
            advice = tr("Without close pairs a nugget is often overstated, so run again once these sites are measured.")
        yield Finding(CAUTION, text, advice)
    elif target and after > target:
        text = tr("The target of {target} is not reached with {count:,} sites, the most allowed.", **figures)
        yield Finding(CAUTION, text, tr("The nugget alone leaves an error of {least}.", **figures))
    elif least > after / 10 and not network.model.present:
        yield Finding(REMARK, tr("The nugget alone leaves an error of {least}.", **figures))
    if threshold is None and len(network.sampled) and after > (1 - _SLIGHT_GAIN) * before:
        yield Finding(REMARK, tr("So few sites will hardly change the map."))


def unchecked() -> Finding:
    text = tr("Too few stations remain to fit a map, so nothing shows that they can stand in for the dropped ones.")
    return Finding(CAUTION, text, tr("Keep at least 10."))


def lost(
    samples: Samples, design: Design, network: Network, at_dropped: Prediction, change: Array, subject: Subject
) -> Iterator[Finding]:
    """From the map without the dropped stations: its prediction at them, and its `change` over the area."""
    dropped, name, units = design.chosen, subject.row_name, subject.units
    typical, misses = math.sqrt(np.nanmean(change**2)), np.abs(samples.values[dropped] - at_dropped.value)
    text = tr(
        "With the present values, the map would change by {typical} typically, and by up to {most}.",
        typical=_amount(typical, units),
        most=_amount(max(np.nanmax(np.abs(change)), np.nanmax(misses)), units),
    )
    yield Finding(REMARK, text)
    if design.plan and (error := math.hypot(network.error, typical)) > _UNDERSTATED * design.plan.errors[-1]:
        text = tr(
            "That would make its error {error}, which is more than the variogram expects.", error=_amount(error, units)
        )
        yield Finding(CAUTION, text, tr("Drop fewer, and keep those around the extremes."))
    scores = misses / np.maximum(np.asarray(at_dropped.std_error), 1e-300)
    if surprising := [row for row in np.argsort(-scores) if scores[row] > _SURPRISING]:
        text = tr(
            "The others fail to predict {count:,} of the dropped stations: {names}.",
            count=len(surprising),
            names=", ".join(name(samples.rows[dropped[row]]) for row in surprising[:_MOST_NAMED]),
        )
        yield Finding(CAUTION, text, tr("Keep those, or check their values."))


def _amount(error: float, units: str) -> str:
    return f"{format_number(error, 3)} {units}".strip()
