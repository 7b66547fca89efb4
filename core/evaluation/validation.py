"""Leave-one-out validation and its scores."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..predictor import Prediction, Surface
from ..support.arrays import Array, subset
from ..support.feedback import SILENT, Feedback
from .tiles import predict_in_pieces


@dataclass(frozen=True)
class Validation:
    """Observations beside predictions made without them, in the order of the input's `rows`.

    Scores pass over samples that could not be predicted, and are NaN if none could.
    """

    rows: Array
    xy: Array
    observed: Array
    prediction: Prediction

    @property
    def residual(self) -> Array:
        return self.observed - self.prediction.value

    @property
    def z_score(self) -> Array:
        """Residuals in standard errors; None for a method without errors."""
        error = self.prediction.std_error
        if error is None:
            return None
        return self.residual / np.where(error > 0, error, np.nan)

    @property
    def rmse(self) -> float:
        return self._mean(self.residual**2) ** 0.5

    @property
    def mae(self) -> float:
        return self._mean(np.abs(self.residual))

    @property
    def bias(self) -> float:
        """The mean of observed − prediction."""
        return self._mean(self.residual)

    @property
    def correlation(self) -> float:
        observed = self.observed - self._mean(self.observed)
        predicted = self.prediction.value - self._mean(self.prediction.value)
        spread = self._mean(observed**2) ** 0.5 * self._mean(predicted**2) ** 0.5
        return self._mean(observed * predicted) / spread if spread > 0 else np.nan

    @property
    def coverage(self) -> float:
        """The share of observations inside their interval."""
        if self.prediction.lower is None:
            return np.nan
        return self._mean((self.prediction.lower <= self.observed) & (self.observed <= self.prediction.upper))

    def _mean(self, terms: Array) -> float:
        predicted = np.isfinite(self.prediction.value)
        return float(terms[predicted].mean()) if predicted.any() else np.nan


def leave_one_out(surface: Surface, *, at_most: int | None = None, feedback: Feedback = SILENT) -> Validation:
    """Predict each sample (or a fixed random `at_most` of them) from the others, with the same settings."""
    samples = surface.samples
    chosen = subset(len(samples), at_most or len(samples))
    inner = feedback.muted()
    prediction = predict_in_pieces(lambda part: surface.leave_out(chosen[part], inner), len(chosen), feedback, 1024)
    order = np.argsort(samples.rows[chosen])
    chosen = chosen[order]
    observed = surface.observed()[chosen]
    return Validation(samples.rows[chosen], samples.xy[chosen], observed, prediction.apply(lambda a: a[order]))
