"""From the solver's estimates to the predictions that users get: with an interval, and within the bounds."""

from __future__ import annotations

import numpy as np

from ...predictor import Prediction
from ...solver.system import Estimate
from ...support.scipy_modules import special
from .settings import Kriging


class Readout:
    """For kriging on the values' own scale. A back-transform overrides `needs_variance` and `unbounded`."""

    linear = True

    def __init__(self, settings: Kriging) -> None:
        self._bounds = settings.lower_bound, settings.upper_bound
        self.quantile = float(special.ndtri(0.5 + settings.confidence / 2))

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
