"""From the solver's estimates to the predictions that users get: with an interval, and within the bounds."""

from __future__ import annotations

import math

import numpy as np

from ...predictor import Prediction
from ...solver.system import Estimate
from ...support.messages import tr
from ...support.scipy_modules import special
from .settings import Kriging

_NOTABLE_WIDENING = 1.005  # less would be shown as 0%


class Readout:
    """For kriging on the values' own scale. A back-transform overrides `needs_variance` and `unbounded`."""

    linear = True

    def __init__(self, settings: Kriging, freedom: float) -> None:
        """`freedom` is that of `ModelChoice`."""
        self._bounds = settings.lower_bound, settings.upper_bound
        level = 0.5 + settings.confidence / 2
        self.quantile = float(special.stdtrit(freedom, level) if math.isfinite(freedom) else special.ndtri(level))
        self._widening = self.quantile / float(special.ndtri(level))

    def describe(self) -> dict[str, str]:
        if self._widening < _NOTABLE_WIDENING:
            return {}
        text = tr("{share:.0%} wider, for the uncertainty of the fitted variogram", share=self._widening - 1)
        return {tr("Intervals"): text}

    def __call__(self, estimate: Estimate, error: bool, nugget_filtered: bool = False) -> Prediction:
        prediction = self.unbounded(estimate, error, nugget_filtered)
        if self._bounds == (None, None):
            return prediction
        clipped = prediction.apply(lambda array: np.clip(array, *self._bounds))
        return Prediction(clipped.value, prediction.std_error, clipped.lower, clipped.upper)

    def needs_variance(self, error: bool) -> bool:
        return error

    def unbounded(self, estimate: Estimate, error: bool, nugget_filtered: bool) -> Prediction:
        value = estimate.value[:, 0]
        if not error:
            return Prediction(value)
        std_error = np.sqrt(estimate.variance)
        return Prediction(value, std_error, value - self.quantile * std_error, value + self.quantile * std_error)
