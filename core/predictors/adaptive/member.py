"""One kriging model on one scale, with what its held-out errors say about it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...data.samples import Samples
from ...data.scales import Scale
from ...data.ties import Floor
from ...solver.stand_ins import StandIns
from ...solver.system import Estimate
from ...support.arrays import Array, Indices
from ...variogram.model import Variogram
from .mixture import Forecast
from .roughness import LocalVariance

# The model's own variance is a prior for the observed one, with the weight of this many samples.
_PRIOR_SAMPLES = 3
# Small leave-one-out errors narrow the intervals only where the kriging variance is within this multiple of theirs.
_COMPARABLE_VARIANCE = 10.0


class Variable(NamedTuple):
    """What some members krige: the values on a scale, less the covariates' effect if there is an `offset`."""

    scale: Scale
    samples: Samples
    floor: Floor
    offset: Array | None = None  # at the samples, each estimated without its own value
    stand_ins: StandIns | None = None  # for samples that have bounds, in place of their drawn values

    @property
    def base(self) -> float:
        """The fixed point of the multiplicative bias correction."""
        return self.scale.origin + self.floor.weight * (self.floor.value - self.scale.origin)


class Place(NamedTuple):
    """Where a member stands among the kriging systems. Its sill is `sill_ratio` times that of its `system`."""

    system: int
    column: int
    sill_ratio: float

    def own(self, shared: Estimate) -> Estimate:
        value = shared.value[:, self.column, None]
        return Estimate(value, self.sill_ratio * shared.variance, self.sill_ratio * shared.lagrange)


@dataclass(frozen=True)
class Member:
    variable: Variable
    column: int  # the variable's, in the roughness
    model: Variogram
    deviance: float  # behind the best fit to its variable
    place: Place
    # The real variance over the model's, among the samples and across gaps.
    near_factor: float = 1.0
    far_factor: float = 1.0
    # The factor that makes the back-transformed means add up to the values.
    bias_factor: float = 1.0
    left_out_variance: float = 1.0  # the mean kriging variance in leave-one-out

    def calibrated(self, held_out: Estimate, rows: Indices, observed: Array) -> Member:
        """By the estimates at some `rows` of the samples, made without them, and the values `observed` there."""
        factor = variance_ratio(self.variable.samples.values[rows] - held_out.value[:, 0], held_out.variance)
        known = np.isfinite(held_out.value[:, 0])
        usual = float(held_out.variance[known].mean()) if known.any() else 0.0
        # Small errors along a survey line do not reduce the variance between the lines.
        member = replace(self, near_factor=factor, far_factor=max(factor, 1.0), left_out_variance=usual or 1.0)
        return member.unbiased(held_out, rows, observed, 1.0)

    def unbiased(self, held_out: Estimate, rows: Indices, observed: Array, roughness: Array | float) -> Member:
        known, base = np.isfinite(held_out.value[:, 0]), self.variable.base
        if self.variable.scale.power == 1 or not known.any():
            return self
        offset = 0.0 if self.variable.offset is None else self.variable.offset[rows]
        predicted = replace(self, bias_factor=1.0)._mean(held_out.value[:, 0] + offset, held_out, roughness)[known]
        total = float(np.sum(predicted - base))
        bias = float(np.sum(observed[known] - base)) / total if total else 1.0
        return replace(self, bias_factor=bias if bias > 0 else 1.0)

    def calibrated_across_gaps(self, held_out: Estimate, rows: Indices, local: LocalVariance) -> Member:
        errors = self.variable.samples.values[rows] - held_out.value[:, 0]
        variances, weights = held_out.variance * local.factors[:, self.column], 1 - self._near_weight(held_out)
        return replace(self, far_factor=variance_ratio(errors, variances, weights, self.near_factor))

    def forecast(
        self, estimate: Estimate, local: LocalVariance, offset: Array | float, offset_variance: Array | float
    ) -> Forecast:
        """`offset` is the covariates' effect, with its variance. Only members with covariates use them."""
        factor = self.far_factor + self._near_weight(estimate) * (self.near_factor - self.far_factor)
        local_weight = np.sqrt(
            _COMPARABLE_VARIANCE
            * self.left_out_variance
            / np.maximum(estimate.variance, _COMPARABLE_VARIANCE * self.left_out_variance)
        )
        roughness = local.factors[:, self.column]
        roughness = np.maximum(roughness, 1 + local_weight * (roughness - 1))
        centre, variance = estimate.value[:, 0], estimate.variance * factor * roughness
        if self.variable.offset is not None:
            centre, variance = centre + offset, variance + offset_variance
        mean = self._mean(centre, estimate, roughness)
        return Forecast(self.variable.scale, centre, np.sqrt(variance), mean)

    def _near_weight(self, estimate: Estimate) -> Array:
        """1 up to the kriging variance of leave-one-out, and falling towards 0 above it."""
        return (self.left_out_variance / np.maximum(estimate.variance, self.left_out_variance)) ** 2

    def _mean(self, centre: Array, estimate: Estimate, roughness: Array | float) -> Array:
        scale, base = self.variable.scale, self.variable.base
        if scale.power == 1:
            return centre
        # Among samples at the floor, the overall variance would lift the mean above the interval.
        local_factor = np.minimum(roughness, 1.0) ** self.variable.floor.weight
        # σ² − 2m is how much less a kriged value varies than the field.
        factor = np.maximum(self.near_factor, 1 + self._near_weight(estimate) * (self.near_factor - 1))
        mean = scale.mean(centre, local_factor * factor * (estimate.variance - 2 * estimate.lagrange))
        # The correction vanishes at the samples, with the variance.
        correction = self.bias_factor ** np.minimum(estimate.variance / self.left_out_variance, 1.0)
        return np.asarray(base + correction * (mean - base))


def without_own_total(forecast: Forecast, observed: Array, base: float) -> Forecast:
    """A forecast at every sample, with each one's own value taken out of the total that corrected its bias."""
    if forecast.scale == Scale():
        return forecast
    own, mean = observed - base, forecast.mean - base
    change = (1 - own / own.sum()) / (1 - mean / (np.nansum(mean) or np.inf))
    return forecast._replace(mean=base + mean * change)


def z_scores(errors: Array, variances: Array) -> Array:
    return errors / np.sqrt(np.where(variances > 0, variances, np.nan))


def variance_ratio(errors: Array, variances: Array, weights: Array | float = 1.0, prior: float = 1.0) -> float:
    squares = z_scores(errors, variances) ** 2
    counted = np.where(np.isfinite(squares), weights, 0.0)
    return float((np.nansum(squares * counted) + _PRIOR_SAMPLES * prior) / (counted.sum() + _PRIOR_SAMPLES))
