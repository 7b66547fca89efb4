"""Finds the few samples whose leave-one-out miss only a gross error explains."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..predictor import Prediction, Surface, predict_left_out
from ..support.feedback import Feedback
from .gross_errors import gross_errors
from .validation import Validation, validation_of

_EXTREMES = 3
# An error misleads the predictions of about this many samples around it, which are not to blame.
_MISLED_NEIGHBOURS = 16
# Fewer samples cannot say what a usual miss is.
_FEWEST_SAMPLES = 12
# In deviations of the values. On very smooth data a smaller miss can stand out, but distorts nothing.
HARMLESS = 0.1


class Suspect(NamedTuple):
    row: int
    observed: float
    predicted: float


def typing_errors(
    surface: Surface, validation: Validation, feedback: Feedback, harmless: float = HARMLESS
) -> list[Suspect]:
    """The worst first. Where the `validation` is of a subset, the highest and lowest samples are looked at too."""
    samples = surface.samples
    if len(validation.rows) < len(samples):
        validation = _with_extremes(surface, validation, feedback)
    validation = validation_of(validation, np.isfinite(validation.prediction.value))
    if len(validation.rows) < _FEWEST_SAMPLES or samples.constant:
        return []
    gross = np.flatnonzero(np.isin(validation.rows, gross_errors([validation], samples.values)))
    gross = gross[np.abs(validation.residual[gross]) > harmless * samples.values.std()]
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
