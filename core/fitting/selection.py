"""The step between fitting and kriging: which of the candidate models to use, and with how many neighbours."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..data.limits import fitted_freedom
from ..data.samples import Samples
from ..data.trend import Trend
from ..search.settings import SMALL_DATA, Search
from ..support.feedback import Feedback
from ..support.messages import tr
from ..variogram.model import Variogram
from .gap_validation import Focus, validate_across_gaps

# Each model costs a pass over the trials, and those further down the ranking repeat the leaders' shapes.
_VALIDATED_MODELS = 4
# Up to this many samples, a map from all of them takes about as long as one from the nearest, and has no seams.
ALL_SAMPLES = 3000
# So many systems of that size fit in 300 MB.
_SYSTEMS_AT_ONCE = 6


class ModelChoice(NamedTuple):
    """`freedom` is that of Student's t for the intervals: infinite for a model that is given, and so taken as true."""

    variogram: Variogram
    search: Search
    freedom: float = math.inf


def with_all_if_affordable(search: Search, count: int, systems: int = 1) -> Search:
    """Decide a blank `max_points` in favour of all the samples, for a method that holds so many kriging `systems`."""
    limit = ALL_SAMPLES / math.sqrt(max(1.0, systems / _SYSTEMS_AT_ONCE))
    plain = search.max_points is None and search.radius is None and search.sectors == 1
    return replace(search, max_points=count) if plain and search.min_points <= count <= limit else search


def models_to_validate(samples: Samples) -> int:
    """Between revisits the likelihood is decided over a few metres, just as it is in dense data."""
    return 1 if len(samples) <= SMALL_DATA and samples.stations is None else _VALIDATED_MODELS


def select_model(
    samples: Samples,
    trend: Trend,
    models: Sequence[Variogram],
    search: Search,
    focus: Focus | None,
    feedback: Feedback,
    *,
    systems: int = 1,
) -> ModelChoice:
    """Among fitted `models`, likeliest first. Small data take the first; large or revisited are validated across gaps.

    The model does not depend on the `search`, so that every algorithm chooses the same one.
    """
    search = with_all_if_affordable(search, len(samples), systems)
    choice = _validated(samples, trend, models[: models_to_validate(samples)], search, focus, feedback)
    return choice._replace(freedom=fitted_freedom(len(samples) - trend.fitted_columns.shape[1]))


def select_search(
    samples: Samples,
    trend: Trend,
    model: Variogram,
    search: Search,
    focus: Focus | None,
    feedback: Feedback,
    *,
    systems: int = 1,
) -> ModelChoice:
    """For a model that the user gave."""
    return _validated(samples, trend, [model], with_all_if_affordable(search, len(samples), systems), focus, feedback)


def _validated(
    samples: Samples, trend: Trend, models: Sequence[Variogram], search: Search, focus: Focus | None, feedback: Feedback
) -> ModelChoice:
    nothing_to_choose = len(models) == 1 and search.max_points is not None
    small = len(samples) <= SMALL_DATA
    if (small and len(models) == 1) or not models[0].sill or nothing_to_choose:
        return ModelChoice(models[0], search)
    residuals = samples.with_values(trend.residuals(samples.values))
    choice = validate_across_gaps(residuals, models, len(samples) if small else search.max_points, focus, feedback)
    feedback.info(
        tr(
            "Validation across the gaps in the data (half are within {gap:.3g} of a sample) chose {model}.",
            gap=choice.median_gap,
            model=models[choice.model],
        )
    )
    if small:
        return ModelChoice(models[choice.model], search)
    return ModelChoice(models[choice.model], replace(search, max_points=max(choice.neighbours, search.min_points)))
