"""The members' forecasts, and their average. Quantiles are averaged, which keeps the shape of a skewed forecast."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...data.limits import Limits
from ...data.scales import Scale
from ...data.transforms import Transform
from ...predictor import Prediction
from ...support.arrays import Array, Selection
from ...support.scipy_modules import special
from .extremes import Excess

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
# In the distance between the two nodes beside the median, twice as far as the last node of a normal forecast.
_LINEAR_REACH = _NODES[-1] / _NODES[4]
# A threshold is placed within this many deviations of the median, to about six digits.
_LARGEST_Z, _BISECTIONS = 16.0, 24


class Forecast(NamedTuple):
    """One member's predictive distribution at n places: normal on its scale, with the back-transformed mean."""

    scale: Transform
    centre: Array
    deviation: Array
    mean: Array

    def take(self, rows: Selection) -> Forecast:
        return Forecast(self.scale, self.centre[rows], self.deviation[rows], self.mean[rows])


class Mixture(NamedTuple):
    """How forecasts become a prediction. Deviations count as those of Student's t with so many degrees of `freedom`."""

    limits: Limits
    freedom: float
    threshold: float | None
    span: float = math.inf  # the range of the samples

    def quantile(self, forecast: Forecast, deviations: Array | float) -> Array:
        return self.limits.clip(forecast.scale.inverse(forecast.centre + deviations * forecast.deviation))

    def predict(self, forecasts: Sequence[Forecast], weights: Array, excess: Excess | None, error: bool) -> Prediction:
        """`weights` has an entry for each forecast: one number, or one for each place."""
        quantile = partial(self.mean_quantile, forecasts, weights, excess)
        means = (weight * self.limits.clip(each.mean) for weight, each in zip(weights, forecasts))
        value = self.limits.clip(np.asarray(sum(means) + (excess.mean if excess else 0.0)))
        if not error:
            return Prediction(value)
        outcomes = np.array([quantile(node) - value for node in _NODES])
        # The far tail of a wide forecast on the logarithm would be all of its variance, though no sample supports it.
        farthest = np.maximum(self.span, _LINEAR_REACH * (outcomes[4] - outcomes[2]))
        outcomes = np.clip(outcomes, -farthest, farthest)
        shares = _NODE_WEIGHTS[:, None] / _NODE_WEIGHTS.sum()
        lower, upper = self.interval(forecasts, weights, excess, self.limits.confidence)
        # The mean of a very skewed forecast can lie beyond a narrow interval.
        lower, upper = np.minimum(lower, value), np.maximum(upper, value)
        probability = None
        if self.threshold is not None:
            deviations = np.zeros(len(value))
            for step in _LARGEST_Z / 2.0 ** np.arange(1, _BISECTIONS + 1):
                deviations += np.where(quantile(deviations) > self.threshold, -step, step)
            probability = np.where(np.isnan(value), np.nan, self._exceedance(deviations))
        std_error = np.sqrt((shares * outcomes**2).sum(axis=0))
        return Prediction(value, std_error, lower, upper, probability=probability)

    def of_known(self, values: Array) -> Prediction:
        values = self.limits.clip(values)
        probability = None if self.threshold is None else (values > self.threshold).astype(float)
        return Prediction(values, np.zeros(len(values)), values, values, probability=probability)

    def of_mean(self, value: float, std_error: float, skewed: bool) -> Prediction:
        """An average's prediction: normal or, where the values are `skewed` away from a bound, lognormal."""
        return self.of_means(np.array([value]), np.array([std_error]), skewed and value > self.limits.low)

    def of_means(self, value: Array, std_error: Array, skewed: bool) -> Prediction:
        """As `of_mean`, for several."""
        distribution = Scale(), value, std_error
        if skewed and math.isfinite(self.limits.low):
            above_bound = np.maximum(value - self.limits.low, 1e-100)
            variance = np.log1p((std_error / above_bound) ** 2)
            distribution = Scale(0.0, self.limits.low), np.log(above_bound) - variance / 2, np.sqrt(variance)
        found = self.predict([Forecast(*distribution, value)], np.ones(1), None, True)
        return Prediction(found.value, std_error, found.lower, found.upper, probability=found.probability)

    def interval(
        self, forecasts: Sequence[Forecast], weights: Array, excess: Excess | None, confidence: float
    ) -> tuple[Array, Array]:
        t_quantile = float(special.stdtrit(self.freedom, 0.5 + confidence / 2))
        quantile = partial(self.mean_quantile, forecasts, weights, excess)
        return quantile(-t_quantile), quantile(t_quantile)

    def mean_quantile(
        self, forecasts: Sequence[Forecast], weights: Array, excess: Excess | None, deviations: Array | float
    ) -> Array:
        parts = (weight * self.quantile(forecast, deviations) for weight, forecast in zip(weights, forecasts))
        return self.limits.clip(np.asarray(sum(parts) + (excess.quantile(deviations) if excess else 0.0)))

    def _exceedance(self, deviations: Array) -> Array:
        certain = np.abs(deviations) > 0.999 * _LARGEST_Z
        return np.where(certain, deviations < 0, special.stdtr(self.freedom, -deviations))
