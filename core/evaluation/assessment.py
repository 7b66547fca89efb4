"""The one assessment: it weighs what reading, fitting and mapping found, and words the verdict."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..data.samples import described_by_variogram
from ..predictor import Surface, observed_values
from ..support.arrays import finite_mean
from ..support.feedback import CAUTION, REMARK, UNRELIABLE
from ..support.findings import Finding, Log
from ..support.messages import tr
from .gaps import gap_findings
from .mapped import Mapped
from .skill import error_of_the_mean, from_band_means, probability_findings, skill_findings
from .typing_errors import outlier_findings
from .validation import Validation, validation_of, without_rejected
from .value_range import range_findings

# More would bury the first, which is the worst. The log and the report have them all.
_MOST_QUOTED = 4
# Up to so many columns get an error each, if one is this many times as large as another.
_MOST_COLUMNS, _UNLIKE = 30, 10


class Subject(NamedTuple):
    """The user's names for what was mapped: the field, a row of the input, and a series' dates or columns."""

    field: str
    row_name: Callable[[int], str]
    bands: Sequence[str] = ()
    bands_are_variables: bool = False


class Verdict(NamedTuple):
    """`level` is the severity of the worst finding. `scores` is the validation that it rests on, as one list."""

    level: int
    text: str
    scores: Validation
    gain: float


def assess(
    surface: Surface, validation: Validation, mapped: Mapped, subject: Subject, log: Log, remarks: Sequence[str] = ()
) -> Verdict:
    """Adds what the samples and the map show to the `log`'s findings. `remarks` are the method's own sentences."""
    traits = surface.traits
    for finding in outlier_findings(surface, validation, subject.row_name, subject.bands, log):
        log.add(finding)
    for finding in range_findings(observed_values(surface), mapped, traits.limits):
        log.add(finding)
    scores = _scored(surface, validation, log)
    gain = 1 - scores.rmse / error_of_the_mean(scores)
    if np.isfinite(scores.prediction.value).sum() < 2:
        text = tr("The map could not be validated: too few samples can be predicted from the others. Widen the search.")
        return Verdict(UNRELIABLE, text, scores, gain)
    if math.isnan(gain):
        return Verdict(UNRELIABLE, tr("The values do not vary, so the map is constant. Check the field."), scores, gain)
    found = [*skill_findings(scores, traits), *gap_findings(surface, validation, log)]
    if traits.events:
        found += probability_findings(validation, traits.events)
    error = _error_by_column(validation, subject) or _error(scores.rmse, gain, subject.field, bool(traits.events))
    level, judgement = _judgement(log.findings, found, log)
    return Verdict(level, " ".join([error, *judgement, *remarks]), scores, gain)


def _scored(surface: Surface, validation: Validation, log: Log) -> Validation:
    noisy = surface.samples.rows[~described_by_variogram(surface.samples)]
    if len(noisy):
        log.info(tr("The verdict omits {count:,} samples whose own errors are large.", count=len(noisy)))
        validation = validation_of(validation, ~np.isin(validation.rows, noisy))
    return from_band_means(without_rejected(validation, surface.traits.edits) or validation)


def _judgement(warnings: list[Finding], found: list[Finding], log: Log) -> tuple[int, list[str]]:
    """The level, and the sentences that give it and its reasons, worst first."""
    cautions = sorted((each for each in warnings + found if each.severity), key=lambda each: -each.severity)
    if not cautions:
        return REMARK, [*(each.text for each in found), tr("The map can be used."), found[0].advice]
    level, advice = cautions[0].severity, next((each.advice for each in cautions if each.advice), "")
    sentences = [tr("Use the map with caution.") if level == CAUTION else tr("Do not rely on the map.")]
    sentences += [each.text for each in cautions[:_MOST_QUOTED]]
    if len(cautions) > _MOST_QUOTED:
        sentences.append(tr("Further cautions in the log: {count}.", count=len(cautions) - _MOST_QUOTED))
        for finding in cautions[_MOST_QUOTED:]:
            log.add(finding)
    return level, [*sentences, advice] if advice else sentences


def _error(error: float, gain: float, field: str, of_probabilities: bool) -> str:
    if of_probabilities:
        size = tr("The typical error of a probability is {error:.2g} (leave-one-out RMSE)", error=error)
    else:
        size = tr(
            "The typical error is {error:.3g} in the units of {field} (leave-one-out RMSE)", error=error, field=field
        )
    if gain < 0.005:
        return tr("{error}, which is no better than using the mean everywhere.", error=size)
    return tr("{error}, which is {gain:.0%} better than using the mean everywhere.", error=size, gain=min(gain, 0.99))


def _error_by_column(validation: Validation, subject: Subject) -> str:
    """For variables of such different sizes that one figure would be the largest's alone; else nothing."""
    if not subject.bands_are_variables or len(subject.bands) > _MOST_COLUMNS:
        return ""
    observed = validation.observed
    tables = observed, observed - finite_mean(observed, 0), validation.residual
    sizes, spreads, errors = (np.sqrt(finite_mean(table**2, 0)) for table in tables)
    if not (spreads > 0).all() or sizes.max() < _UNLIKE * sizes.min():
        return ""
    scores = "; ".join(
        f"{name} {error:.3g} ({max(1 - error / spread, 0):.0%})"
        for name, error, spread in zip(subject.bands, errors, spreads)
    )
    return tr(
        "The columns differ in size, so each has its own typical error (leave-one-out RMSE) and gain on its mean: "
        "{scores}. They share one shape of variogram and the same bounds. For the best maps, run adaptive kriging on "
        "each.",
        scores=scores,
    )
