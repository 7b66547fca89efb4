"""The trend of all the samples, for places whose own neighbours cannot fix it.

Local universal kriging estimates the trend afresh in each neighbourhood. That lets it adapt, but a neighbourhood along
one track, or on one side of a boundary, says little or nothing about some terms. There the target takes ordinary
kriging of the residuals from the shared trend, with the error of that trend's coefficients.
"""

from __future__ import annotations

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array, Indices
from ..support.feedback import Feedback
from ..support.large_stack import inverted
from .conditioning import conditioned_system
from .covariance import SampleCovariance
from .system import Estimate

# One system of this many samples takes a third of a second. In more, correlation leaves little new about the trend.
MOST_SAMPLES = 2000
# The local trend is used as it is up to this multiple of the shared trend's variance, and not at all beyond the next,
# where it doubles the error. Between them the two are blended, so that the map has no seam.
TRUSTED, _DISTRUSTED = 2.5, 4.0


class SharedTrend:
    """The generalised least-squares coefficients of (n, q) trend `columns`, the first of which is the constant."""

    def __init__(
        self, covariance: SampleCovariance, samples: Samples, values: Array, columns: Array, feedback: Feedback
    ) -> None:
        self._used = informative_samples(columns)
        used = self._used
        self.system = conditioned_system(
            covariance.take(used), samples.points[used], values[used], columns[used], feedback.muted()
        )

    def complete(self, ordinary: Estimate, trend: Array, left_out: Indices | None = None) -> Estimate:
        """From ordinary kriging of the values and then the trend's columns, at targets with this (n, q) trend."""
        count = self.system.coefficients.shape[1]
        # What the weights leave of each term, which the coefficients must make up.
        gap = trend - ordinary.value[:, count:]
        value = ordinary.value[:, :count] + gap @ self.system.coefficients
        variance = ordinary.variance + np.einsum("nq,qr,nr->n", gap, self.system.coefficient_covariance, gap)
        if left_out is not None:
            rows = np.flatnonzero(np.isin(left_out, self._used))
            direction, residual = self.system.influence(np.searchsorted(self._used, left_out[rows]))
            shift = np.einsum("nq,nq->n", gap[rows], direction)
            value[rows] -= shift[:, None] * residual
            variance[rows] += shift**2
        return Estimate(value, variance, ordinary.lagrange)


def informative_samples(columns: Array) -> Indices:
    """All the samples or, of many, a random subset with those of the highest leverage, such as a rare category's."""
    if len(columns) <= MOST_SAMPLES:
        return np.arange(len(columns))
    leverage = np.einsum("nq,nq->n", columns @ inverted(columns.T @ columns), columns)
    # Drawn in proportion to leverage (Efraimidis and Spirakis, 2006), which adds up to about 1 in every category.
    keys = np.random.default_rng(0).exponential(size=len(columns)) / leverage
    return np.sort(np.argpartition(keys, MOST_SAMPLES)[:MOST_SAMPLES])


def blended(local: Estimate, shared: Estimate, target_variance: float) -> Estimate:
    """`local` has an infinite variance where it left out a term."""
    ratio = (local.variance + target_variance) / np.maximum(shared.variance + target_variance, 1e-300)
    weight = np.clip((_DISTRUSTED - ratio) / (_DISTRUSTED - TRUSTED), 0, 1)
    # The shared estimate is about the efficient one, so its error is uncorrelated with the difference of the two.
    excess = np.where(weight > 0, local.variance - shared.variance, 0.0)
    value = shared.value + weight[:, None] * (local.value - shared.value)
    return Estimate(value, shared.variance + weight**2 * excess, local.lagrange)
