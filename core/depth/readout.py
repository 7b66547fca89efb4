"""From estimates on the kriged scale to predictions, as the errors in held-out holes say that they should be read."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..data.nondetects import Bounds
from ..data.scales import Scale
from ..data.transforms import Transform
from ..predictors.adaptive.mixture import Forecast
from ..solver.system import Estimate
from ..support.arrays import Array
from ..support.truncated_normal import truncated_moments

# The model counts for so many samples against all the errors, and those for so many holes against one depth's.
_MODEL_WEIGHT, _OVERALL_WEIGHT = 10, 8
_KNOTS, _LEAST_BANDWIDTH = 61, 0.015  # along the ranks of the depths, from 0 to 1
_LARGEST_Z = 6.0
_BLEND_VARIANCE = 0.1  # of the prior for the share of the raw values, around a half


@dataclass(frozen=True)
class DepthReadout:
    """An estimate's first column is on the `scale`. A second is of the raw values, kriged with the same weights."""

    scale: Transform
    depths: Array = field(default_factory=lambda: np.zeros(1))
    factors: Array = field(default_factory=lambda: np.ones(1))  # the real variance over the model's, at those
    bias: float = 1.0
    raw_share: float = 0.0
    usual_variance: float = 1.0  # in a held-out hole

    @property
    def is_linear(self) -> bool:
        return self.scale == Scale()

    def forecast(self, estimate: Estimate, depths: Array) -> Forecast:
        factor, centre, scale = np.interp(depths, self.depths, self.factors), estimate.value[:, 0], self.scale
        # A level far from the data would otherwise get a mean of any size.
        missing = factor * np.minimum(estimate.variance - 2 * estimate.lagrange, 3 * self.usual_variance)
        if isinstance(scale, Scale):
            correction = self.bias ** np.minimum(np.nan_to_num(estimate.variance) / self.usual_variance, 1.0)
            mean = scale.origin + correction * (scale.mean(centre, missing) - scale.origin)
        else:
            mean = scale.unbiased(centre, missing, np.zeros(len(centre)))
        forecast = Forecast(scale, centre, np.sqrt(factor * estimate.variance), centre if self.is_linear else mean)
        if not self.raw_share:
            return forecast
        return forecast._replace(mean=mean + self.raw_share * (_raw(estimate, forecast) - mean))

    def with_spread(self, held_out: Estimate, depths: Array, low: Array, high: Array, holes: int) -> DepthReadout:
        """The true values on the scale lie from `low` to `high`. Soil varies more at some depths than at others."""
        deviation = np.sqrt(np.maximum(held_out.variance, 1e-300))
        ends, censored = [(end - held_out.value[:, 0]) / deviation for end in (low, high)], low < high
        squares = ends[0] ** 2
        shift, kept = truncated_moments(ends[0][censored], ends[1][censored])
        squares[censored] = shift**2 + kept
        overall = (squares.sum() + _MODEL_WEIGHT) / (len(squares) + _MODEL_WEIGHT)
        relative = np.minimum(squares / overall, _LARGEST_Z**2)
        knots, ordered = np.unique(np.quantile(depths, np.linspace(0, 1, _KNOTS))), np.sort(depths)
        of_knots, ranks = (
            (np.searchsorted(ordered, each) + np.searchsorted(ordered, each, "right")) / 2 / len(depths)
            for each in (knots, depths)
        )
        bandwidth = max(holes / len(depths) / 2, _LEAST_BANDWIDTH)
        weights = np.exp(-(((of_knots[:, None] - ranks) / bandwidth) ** 2) / 2) + 1e-100
        total = weights.sum(axis=1)
        local, evidence = weights @ relative / (relative.mean() or 1.0) / total, np.minimum(total, holes)
        local = np.maximum(local, 1e-6) ** (evidence / (evidence + _OVERALL_WEIGHT))
        # Beyond the samples, nothing shows that the model's errors are too large.
        margin, factors = 0.2 * np.ptp(knots) or 1.0, overall * local
        beyond = np.maximum(factors[[0, -1]], max(overall, 1.0))
        return replace(
            self,
            depths=np.r_[knots[0] - margin, knots, knots[-1] + margin],
            factors=np.r_[beyond[0], factors, beyond[1]],
        )

    def with_mean(self, held_out: Estimate, depths: Array, observed: Array) -> DepthReadout:
        """A transform suits the intervals, but its mean is easily biased, and the raw values' is not."""
        origin = self.scale.origin if isinstance(self.scale, Scale) else 0.0
        bias = np.sum(observed - origin) / np.sum(self.forecast(held_out, depths).mean - origin)
        unbiased = replace(self, bias=float(bias) if bias > 0 else 1.0)
        forecast = unbiased.forecast(held_out, depths)
        change, miss = _raw(held_out, forecast) - forecast.mean, observed - forecast.mean
        size = float(change @ change) or 1.0
        doubt = float(np.sum((change * (miss - change / 2)) ** 2)) / size / _BLEND_VARIANCE
        return replace(unbiased, raw_share=float(np.clip((change @ miss + doubt / 2) / (size + doubt), 0, 1)))


def _raw(estimate: Estimate, forecast: Forecast) -> Array:
    """Beside a peak, kriged raw values ring or smear, so they are kept to what the forecast finds likely."""
    low, high = (forecast.scale.inverse(forecast.centre + side * forecast.deviation) for side in (-1.5, 1.5))
    return np.asarray(np.clip(estimate.value[:, -1], low, high))


def ends_of(values: Array, bounds: Bounds | None) -> tuple[Array, Array]:
    return (bounds.low, bounds.high) if bounds else (values, values)
