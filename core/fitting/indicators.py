"""The variograms of a variable's indicators."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..data.samples import Samples
from ..data.trend import Trend
from ..support.feedback import Feedback
from ..variogram.model import Variogram, rescaled, rounded
from .automatic import AutomaticFit
from .one_fit import (
    NO_VARIATION,
    VariogramFit,
    announced,
    check_count,
)
from .selection import models_to_validate
from .settings import FitSettings

_GREATEST_INDICATOR_VARIANCE = 0.25  # p(1 − p), at p = ½


def fit_indicators(
    samples: Samples, indicators: Sequence[Samples], settings: FitSettings, feedback: Feedback
) -> Iterator[VariogramFit]:
    """A few exceedances cannot show a geometry, so every indicator takes that of the variable's normal scores."""
    constant = Trend(samples.space, samples.xy)
    check_count(samples, constant, feedback)
    if samples.constant:
        yield from (VariogramFit(NO_VARIATION, "reml", ()) for _ in indicators)
        return
    geometry = AutomaticFit(
        samples, constant.fitted_columns, replace(settings, true_sill=True), feedback, for_indicators=True
    )
    for indicator in indicators:
        fitted = geometry.candidates(indicator, models_to_validate(samples))
        candidates = tuple(each._replace(model=_capped(each.model, _GREATEST_INDICATOR_VARIANCE)) for each in fitted)
        yield announced(VariogramFit(candidates[0].model, "reml", candidates), settings, feedback)


def _capped(model: Variogram, sill: float) -> Variogram:
    """Scaling a model changes no prediction. The margin keeps rounding from passing the cap again."""
    return rounded(rescaled(model, variance=0.99999 * sill / model.sill)) if sill < model.sill < math.inf else model
