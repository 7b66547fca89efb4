"""The step between fitting and kriging: which of the candidate models to use, and with how many neighbours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..data.samples import Samples
from ..data.trend import Trend
from ..search.settings import SMALL_DATA, Search
from ..support.feedback import Feedback
from ..support.messages import tr
from ..variogram.model import Variogram
from .gap_validation import Focus, validate_across_gaps

# Each model costs a pass over the trials, and those further down the ranking repeat the leaders' shapes.
_VALIDATED_MODELS = 6


class ModelChoice(NamedTuple):
    variogram: Variogram
    search: Search


def select_model(
    samples: Samples, trend: Trend, models: Sequence[Variogram], search: Search, focus: Focus | None, feedback: Feedback
) -> ModelChoice:
    """`models` come likeliest first. Small data take the first; large data are validated across gaps."""
    models = models[:_VALIDATED_MODELS]
    nothing_to_choose = len(models) == 1 and search.max_points is not None
    if len(samples) <= SMALL_DATA or not models[0].sill or nothing_to_choose:
        return ModelChoice(models[0], search)
    residuals = samples.with_values(trend.residuals(samples.values))
    choice = validate_across_gaps(residuals, models, search.max_points, focus, feedback)
    feedback.info(
        tr(
            "Validation across gaps like the map's (half are within {gap:.3g} of a sample) chose {model}.",
            gap=choice.median_gap,
            model=models[choice.model],
        )
    )
    return ModelChoice(models[choice.model], replace(search, max_points=max(choice.neighbours, search.min_points)))
