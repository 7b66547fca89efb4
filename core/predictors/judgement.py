"""Assesses any fitted surface, allowing for what its method does about outliers and skew."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..data.samples import described_by_variogram
from ..evaluation.assessment import FEW_SUSPECTS, Assessment
from ..evaluation.gaps import error_in_gaps
from ..evaluation.typing_errors import HARMLESS, typing_errors
from ..evaluation.validation import Validation, validation_of
from ..predictor import Surface
from ..support.feedback import Feedback
from ..support.messages import tr
from .adaptive.surface import AdaptiveSurface
from .kriging.robust import RobustSurface
from .kriging.surface import KrigingSurface


def assess(
    surface: Surface,
    validation: Validation,
    field: str,
    confidence: float | None,
    row_name: Callable[[int], str],
    feedback: Feedback,
    harmless: float = HARMLESS,
) -> Assessment:
    """Warns of each typing error that is left among the samples. `row_name` names a row of the input."""
    adapts = isinstance(surface, AdaptiveSurface) or (isinstance(surface, KrigingSurface) and surface.transformed)
    samples, in_gaps = surface.samples, error_in_gaps(surface, validation, feedback)
    noisy = samples.rows[~described_by_variogram(samples)]
    if len(noisy):
        feedback.info(tr("The verdict omits {count:,} samples whose own errors are large.", count=len(noisy)))
        validation = validation_of(validation, ~np.isin(validation.rows, noisy))
    if isinstance(surface, (RobustSurface, AdaptiveSurface)):
        edits = surface.edits
        worst_first = np.argsort(-np.abs(edits.z_score))
        rejected = edits.rows[worst_first][edits.status[worst_first] == "rejected"]
        if len(rejected) or isinstance(surface, RobustSurface):
            kept = validation_of(validation, ~np.isin(validation.rows, rejected))
            return Assessment(kept, field, confidence, adapts, (), list(map(row_name, rejected)), in_gaps)
    suspects = [each for each in typing_errors(surface, validation, feedback, harmless) if each.row not in noisy]
    for row, observed, predicted in suspects if len(suspects) <= FEW_SUSPECTS else ():
        feedback.warn(
            tr(
                "A typing error? The value of {row} is {observed:g}, where its neighbours suggest {predicted:.3g}. It "
                "distorts the map and the scores. If it is wrong, mend it, or use robust kriging (robustkriging).",
                row=row_name(row),
                observed=observed,
                predicted=predicted,
            )
        )
    names = [row_name(suspect.row) for suspect in suspects]
    if len(names) > FEW_SUSPECTS:
        feedback.warn(
            tr(
                "{count:,} samples disagree strongly with their neighbours, most of all {rows}. If they are errors, "
                "use robust kriging (robustkriging).",
                count=len(names),
                rows=", ".join(names[:FEW_SUSPECTS]),
            )
        )
    return Assessment(validation, field, confidence, adapts, names, error_in_gaps=in_gaps)
