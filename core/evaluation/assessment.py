"""The one assessment: it weighs what reading, fitting and mapping found, and words the verdict."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Callable, NamedTuple

import numpy as np

from ..data.samples import Samples, described_by_variogram
from ..predictor import Prediction, Surface, Traits, observed_values
from ..support.arrays import Array, finite_mean
from ..support.errors import DataError
from ..support.feedback import CAUTION, REMARK, UNRELIABLE, Feedback
from ..support.findings import Finding, Log
from ..support.messages import tr
from .layout import layout_findings
from .map_error import map_rmse
from .mapped import Mapped, root_mean_variance
from .nondetects import nondetect_findings, treatment
from .skill import (
    LEAST_GAIN,
    column_findings,
    error_of_the_mean,
    error_of_the_mean_on_the_map,
    from_band_means,
    probability_findings,
    skill_findings,
)
from .suspects import Subject, effect_on_map, find_suspects, rejection_finding, suspect_finding
from .validation import SCORED_SAMPLES, Validation, leave_one_out, validation_of, without_rejected
from .value_range import bound_findings, range_findings

# More would obscure the first, which is the worst. The log and the report have them all.
_MOST_QUOTED = 4
# Up to so many columns get an error each, if one is this many times as large as another.
_MOST_COLUMNS, _SIZE_RATIO = 30, 10


class Verdict(NamedTuple):
    """`level` is the severity of the worst finding. `scores` is the validation that it rests on, as one list."""

    level: int
    text: str
    map_rmse: float
    scores: Validation
    gain: float  # of leave-one-out on the mean


def assess(
    surface: Surface,
    refit: Callable[[Samples, Feedback], Surface],
    validation: Validation,
    mapped: Mapped,
    subject: Subject,
    log: Log,
    remarks: Sequence[str] = (),
) -> Verdict:
    """Adds to the `log` what the user must act on. `refit` is the method, and `remarks` are its own sentences.

    What the method and the layout can and cannot do is said in the verdict alone.
    """
    traits, observed, quiet = surface.traits, observed_values(surface), log.muted()
    of_suspects, without = _suspects(surface, refit, validation, mapped, subject, quiet)
    scores = _scored(surface, validation, log)
    noticed = [*of_suspects, *range_findings(observed, mapped, traits)]
    noticed += bound_findings(mapped, surface, quiet)
    for finding in noticed:
        log.add(finding) if finding.severity else log.info(str(finding))
    error, by_mean = map_rmse(surface, scores, mapped, quiet), error_of_the_mean(scores)
    gain, bounds = 1 - scores.rmse / by_mean, subject.bounds or surface.samples.bounds
    of_bounds = list(nondetect_findings(bounds, traits.uses_bounds)) if bounds else []
    treated = [treatment(bounds, traits.uses_bounds)] if bounds else []
    if of_bounds and of_bounds[0].severity == UNRELIABLE:
        # So few values say nothing of the error.
        text = " ".join([tr("Do not rely on the map."), *treated, str(of_bounds[0])])
        return Verdict(UNRELIABLE, text, error, scores, gain)
    if np.isfinite(scores.prediction.value).sum() < 2:
        text = tr("The map could not be validated: too few samples can be predicted from the others. Widen the search.")
        return Verdict(UNRELIABLE, text, error, scores, gain)
    if math.isnan(by_mean):
        text = tr("The values do not vary, so the map is constant. Check the field.")
        return Verdict(UNRELIABLE, text, error, scores, gain)
    if (spreads := _unlike_columns(observed, subject)) is None:
        # A gain that validation does not bear out is not quoted.
        of_map = 1 - error / error_of_the_mean_on_the_map(scores) if gain >= LEAST_GAIN else 0.0
        size, found = _error(error, of_map, mapped, subject, traits), list(skill_findings(scores, traits, error))
    else:
        found = list(column_findings(validation, spreads, subject.bands, traits))
        size = _error_by_column(mapped.predicted_by(surface, True, quiet), spreads, subject)
    if without and traits.edits:
        # The method keeps the suspects' effect local, so the rest of the map is as good as it would be without them.
        found = list(skill_findings(leave_one_out(without, at_most=SCORED_SAMPLES, feedback=quiet), traits, 0.0))
    found += layout_findings(surface.samples, mapped.probes(), traits.on_contours)
    if traits.events:
        found += probability_findings(validation, traits.events)
    left_out = of_suspects if without_rejected(validation, traits.edits) else []
    level, judgement = _judgement([*of_bounds, *log.findings, *found], of_suspects, bool(left_out), log)
    minor = [each.text for each in noticed if not each.severity]
    sentences = [*(each.text for each in left_out), size, *judgement, *treated, *minor]
    return Verdict(level, " ".join([*sentences, *remarks]), error, scores, gain)


def _suspects(
    surface: Surface,
    refit: Callable[[Samples, Feedback], Surface],
    validation: Validation,
    mapped: Mapped,
    subject: Subject,
    feedback: Feedback,
) -> tuple[list[Finding], Surface | None]:
    """Their effect is that of fitting again: with them if they were left out, and otherwise without, which is given."""
    samples, traits, effect, without = surface.samples, surface.traits, "", None
    # An indicator is the same however extreme its value is.
    if traits.events or traits.on_contours or traits.in_depth:
        return [], None
    if not len((suspects := find_suspects(surface, validation, subject, feedback)).rows):
        return [], None
    if traits.keeping_all and without_rejected(validation, traits.edits):
        effect = effect_on_map(
            mapped, traits.keeping_all.fit(samples, feedback), surface, surface, suspects.high, feedback
        )
        return [rejection_finding(suspects, effect)], None
    if suspects.distort and not subject.bands:
        # Too few samples may be left for the method.
        with suppress(DataError):
            without = refit(samples.take(~np.isin(samples.rows, suspects.rows)), feedback)
            effect = effect_on_map(mapped, surface, without, surface, suspects.high, feedback)
    return [suspect_finding(suspects, effect)], without


def _scored(surface: Surface, validation: Validation, log: Log) -> Validation:
    noisy = surface.samples.rows[~described_by_variogram(surface.samples)]
    if len(noisy):
        log.info(tr("The verdict omits {count:,} samples whose own errors are large.", count=len(noisy)))
        validation = validation_of(validation, ~np.isin(validation.rows, noisy))
    return from_band_means(without_rejected(validation, surface.traits.edits) or validation)


def _judgement(findings: list[Finding], of_suspects: list[Finding], said: bool, log: Log) -> tuple[int, list[str]]:
    """The level, and the sentences that give it and its reasons, worst first. Suspects may have been `said` already."""
    cautions = [each for each in findings if each.severity]
    if not cautions:
        calibration = findings[-1]
        return REMARK, [calibration.text, tr("The map can be used."), calibration.advice]
    cautions.sort(key=lambda each: (-each.severity, each not in of_suspects))
    level, reasons = cautions[0].severity, [each for each in cautions if not (said and each in of_suspects)]
    sentences = [tr("Use the map with caution.") if level == CAUTION else tr("Do not rely on the map.")]
    sentences += [each.text for each in reasons[:_MOST_QUOTED]]
    if len(reasons) > _MOST_QUOTED:
        sentences.append(tr("Further cautions in the log: {count}.", count=len(reasons) - _MOST_QUOTED))
        for finding in reasons[_MOST_QUOTED:]:
            log.add(finding)
    # A suspect often explains the other findings, so checking it comes first.
    advice = [each.advice for each in (*of_suspects, *cautions) if each.severity and each.advice]
    return level, sentences + advice[:1]


def _error(error: float, gain: float, mapped: Mapped, subject: Subject, traits: Traits) -> str:
    if math.isnan(error):
        return tr("Nothing could be predicted, so there is no error to give.")
    figures = {"error": error, "scope": mapped.scope, "field": subject.field}
    if traits.events:
        size = tr("The typical error of a probability {scope} is {error:.2g}", **figures)
    elif subject.units or not subject.field:
        size = tr("The typical error {scope} is {error:.3g} {units}", units=subject.units, **figures).strip()
    else:
        size = tr("The typical error {scope} is {error:.3g} in the units of {field}", **figures)
    if gain < 0.005:
        return tr("{error}, which is no better than using the mean everywhere.", error=size)
    return tr("{error}, which is {gain:.0%} better than using the mean everywhere.", error=size, gain=min(gain, 0.99))


def _unlike_columns(observed: Array, subject: Subject) -> Array | None:
    """The deviations of variables of such different sizes that one figure would be the largest's alone."""
    if not subject.bands_are_variables or len(subject.bands) > _MOST_COLUMNS:
        return None
    sizes, spreads = (np.sqrt(finite_mean(table**2, 0)) for table in (observed, observed - finite_mean(observed, 0)))
    return spreads if (spreads > 0).all() and sizes.max() >= _SIZE_RATIO * sizes.min() else None


def _error_by_column(at_probes: Prediction, spreads: Array, subject: Subject) -> str:
    errors = [root_mean_variance(at_probes.apply(itemgetter((slice(None), column)))) for column in range(len(spreads))]
    scores = "; ".join(
        f"{name} {error:.3g} ({max(1 - error / spread, 0):.0%})"
        for name, error, spread in zip(subject.bands, errors, spreads)
    )
    return tr(
        "The columns differ in size, so each has its own typical error and gain on its mean: "
        "{scores}. They share one shape of variogram and the same bounds. For the best maps, run adaptive kriging on "
        "each.",
        scores=scores,
    )
