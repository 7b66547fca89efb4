"""One kriging model on one scale, with what its held-out errors say about it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...data.samples import Samples
from ...solver.system import Estimate
from ...support.arrays import Array, Indices
from ...variogram.model import Variogram
from .mixture import Forecast
from .roughness import Surroundings
from .scales import Scale

# The model's own variance counts as this many samples beside the observed one.
_PRIOR_SAMPLES = 3
# A back-transform that misses the total by more than this factor is not mended further, and loses by its score.
_MOST_BIAS = 1.5


class Variable(NamedTuple):
    """What some members krige: the values on a scale, less the covariates' effect if there is an `offset`."""

    scale: Scale
    samples: Samples
    offset: Array | None = None  # at the samples, each estimated without its own value


@dataclass(frozen=True)
class Member:
    variable: Variable
    column: int  # the variable's, in the roughness
    model: Variogram
    deviance: float  # behind the best fit to its variable
    # The real variance over the model's, among the samples and across gaps.
    near_factor: float = 1.0
    far_factor: float = 1.0
    # The factor that makes the back-transformed means add up to the values.
    bias_factor: float = 1.0
    usual_variance: float = 1.0  # the model's, at a sample that is left out

    def calibrated(self, held_out: Estimate, rows: Indices, observed: Array) -> Member:
        """By the estimates at some `rows` of the samples, made without them, and the values `observed` there."""
        factor = variance_ratio(self.variable.samples.values[rows] - held_out.value[:, 0], held_out.variance)
        known, scale = np.isfinite(held_out.value[:, 0]), self.variable.scale
        usual = float(held_out.variance[known].mean()) if known.any() else 0.0
        member = replace(self, near_factor=factor, far_factor=factor, usual_variance=usual or 1.0)
        if scale.power == 1 or not known.any():
            return member
        offset = 0.0 if self.variable.offset is None else self.variable.offset[rows]
        predicted = member._mean(held_out.value[:, 0] + offset, held_out)[known]
        total = float(np.sum(predicted - scale.origin))
        bias = (
            float(np.clip(np.sum(observed[known] - scale.origin) / total, 1 / _MOST_BIAS, _MOST_BIAS)) if total else 1.0
        )
        return replace(member, bias_factor=bias)

    def calibrated_across_gaps(self, held_out: Estimate, rows: Indices, around: Surroundings) -> Member:
        errors = self.variable.samples.values[rows] - held_out.value[:, 0]
        variances, weights = held_out.variance * around.factors[:, self.column], 1 - self._nearness(held_out)
        return replace(self, far_factor=variance_ratio(errors, variances, weights, self.near_factor))

    def forecast(
        self, estimate: Estimate, around: Surroundings, offset: Array | float, doubt: Array | float
    ) -> Forecast:
        """`offset` is the covariates' effect and `doubt` a variance to add for it. Only some members take them."""
        factor = self.far_factor + self._nearness(estimate) * (self.near_factor - self.far_factor)
        centre, variance = estimate.value[:, 0], estimate.variance * factor * around.factors[:, self.column]
        if self.variable.offset is not None:
            centre, variance = centre + offset, variance + doubt
        return Forecast(self.variable.scale, centre, np.sqrt(variance), self._mean(centre, estimate))

    def _nearness(self, estimate: Estimate) -> Array:
        """1 at places that are as well known as a sample left out, and falling beyond."""
        return (self.usual_variance / np.maximum(estimate.variance, self.usual_variance)) ** 2

    def _mean(self, centre: Array, estimate: Estimate) -> Array:
        scale = self.variable.scale
        if scale.power == 1:
            return centre
        # σ² − 2m is how much less a kriged value varies than the field.
        mean = scale.mean(centre, self.near_factor * (estimate.variance - 2 * estimate.lagrange))
        # The correction vanishes at the samples, with the variance.
        correction = self.bias_factor ** np.minimum(estimate.variance / self.usual_variance, 1.0)
        return np.asarray(scale.origin + correction * (mean - scale.origin))


def without_own_total(forecast: Forecast, observed: Array) -> Forecast:
    """A forecast at every sample, with each one's own value taken out of the total that corrected its bias."""
    scale = forecast.scale
    if scale.power == 1:
        return forecast
    own, mean = observed - scale.origin, forecast.mean - scale.origin
    change = (1 - own / own.sum()) / (1 - mean / (np.nansum(mean) or np.inf))
    return forecast._replace(mean=scale.origin + mean * change)


def z_scores(errors: Array, variances: Array) -> Array:
    return errors / np.sqrt(np.where(variances > 0, variances, np.nan))


def variance_ratio(errors: Array, variances: Array, weights: Array | float = 1.0, prior: float = 1.0) -> float:
    squares = z_scores(errors, variances) ** 2
    counted = np.where(np.isfinite(squares), weights, 0.0)
    return float((np.nansum(squares * counted) + _PRIOR_SAMPLES * prior) / (counted.sum() + _PRIOR_SAMPLES))
