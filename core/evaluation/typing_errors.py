"""Finds the few samples whose leave-one-out miss only a gross error explains."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..data.samples import described_by_variogram
from ..predictor import Prediction, Surface, predict_left_out
from ..support.arrays import Indices
from ..support.feedback import CAUTION, Feedback
from ..support.findings import Finding
from ..support.messages import tr
from .gross_errors import gross_errors
from .validation import Validation, validation_of

_EXTREMES = 3
# An error misleads the predictions of about this many samples around it, which are not to blame.
_MISLED_NEIGHBOURS = 16
# Fewer samples cannot say what a usual miss is.
_FEWEST_SAMPLES = 12
# More gross misses than this are as likely the nature of the data as typing errors.
_FEW_SUSPECTS = 3


class Suspect(NamedTuple):
    row: int
    observed: float
    predicted: float


def outlier_findings(
    surface: Surface, validation: Validation, row_name: Callable[[int], str], dates: Sequence[str], feedback: Feedback
) -> Iterator[Finding]:
    edits, noisy = surface.traits.edits, surface.samples.rows[~described_by_variogram(surface.samples)]
    if edits is not None and (rejected := edits.status == "rejected").any():
        worst = edits.rows[rejected][np.argsort(-np.abs(edits.z_score[rejected]))][:_FEW_SUSPECTS]
        text = tr("These figures omit the samples that were rejected as errors ({count:,}).", count=rejected.sum())
        advice = tr(
            "Check that those are errors and not real extremes, starting with {rows}.",
            rows=", ".join(map(row_name, worst)),
        )
        yield Finding(CAUTION, text, advice)
    elif dates and len(found := _in_series(validation)):
        station, when = found[0]
        message = tr(
            "Values that are typing errors or rare extremes: {count:,}. The worst is {observed:g} on {date}, at "
            "the station of {row}, where its neighbours suggest {predicted:.3g}. An error spoils the map of its "
            "date.",
            count=len(found),
            observed=validation.observed[station, when],
            date=dates[when],
            row=row_name(validation.rows[station]),
            predicted=validation.prediction.value[station, when],
        )
        yield Finding.of(message, CAUTION)
    elif validation.observed.ndim == 1:
        suspects = [each for each in typing_errors(surface, validation, feedback) if each.row not in noisy]
        for row, observed, predicted in suspects[:_FEW_SUSPECTS]:
            text = tr(
                "A typing error? The value of {row} is {observed:g}, where its neighbours suggest {predicted:.3g}.",
                row=row_name(row),
                observed=observed,
                predicted=predicted,
            )
            yield Finding(CAUTION, text, tr("If it is wrong, mend it, or use robust kriging (robustkriging)."))


def _in_series(validation: Validation) -> Indices:
    """(station, date) of values far beyond all others of their date and all others of their station, worst first."""
    observed, miss = validation.observed, np.abs(np.nan_to_num(validation.residual))
    if min(miss.shape) <= 3:
        return np.empty((0, 2), dtype=np.intp)
    usual = np.maximum(np.sort(miss, axis=0)[-3], np.sort(miss, axis=1)[:, -2, None])
    low, high = np.nanpercentile(observed, [0.1, 99.9]) if observed.size > 3000 else np.nanpercentile(observed, [2, 98])
    outside = np.abs(np.nan_to_num(observed - (low + high) / 2)) > high - low
    found = np.argwhere(outside & (miss > 3 * usual))
    return found[np.argsort(-miss[tuple(found.T)])]


def typing_errors(surface: Surface, validation: Validation, feedback: Feedback) -> list[Suspect]:
    """The worst first. Where the `validation` is of a subset, the highest and lowest samples are looked at too."""
    samples = surface.samples
    if len(validation.rows) < len(samples):
        validation = _with_extremes(surface, validation, feedback)
    validation = validation_of(validation, np.isfinite(validation.prediction.value))
    if len(validation.rows) < _FEWEST_SAMPLES or samples.constant:
        return []
    gross = np.flatnonzero(np.isin(validation.rows, gross_errors([validation], samples.values)))
    gross = gross[np.abs(validation.residual[gross]) > surface.traits.harmless_miss * samples.values.std()]
    found: list[Suspect] = []
    misled: set[int] = set()
    for entry in gross[np.argsort(-np.abs(validation.residual[gross]))]:
        row = int(validation.rows[entry])
        if row not in misled:
            found.append(Suspect(row, validation.observed[entry], validation.prediction.value[entry]))
            place = samples.space.embed(validation.xy[entry : entry + 1])[0]
            misled.update(samples.rows[samples.tree.query(place, min(len(samples), _MISLED_NEIGHBOURS))[1]].tolist())
    return found


def _with_extremes(surface: Surface, validation: Validation, feedback: Feedback) -> Validation:
    samples = surface.samples
    order = np.argpartition(samples.values, [_EXTREMES, -_EXTREMES - 1])
    chosen = np.sort(np.r_[order[:_EXTREMES], order[-_EXTREMES:]])
    chosen = chosen[~np.isin(samples.rows[chosen], validation.rows)]
    if not len(chosen):
        return validation
    return Validation(
        np.r_[validation.rows, samples.rows[chosen]],
        np.vstack([validation.xy, samples.xy[chosen]]),
        np.r_[validation.observed, samples.values[chosen]],
        Prediction.join([validation.prediction, predict_left_out(surface, chosen, feedback.muted())]),
    )
