"""Lag classes over all directions, against which any model, anisotropic or not, can be compared quickly."""

from __future__ import annotations

import numpy as np

from ..data.samples import Samples
from ..data.trend import Trend
from ..support.arrays import Array, sum_by_index
from ..support.feedback import Feedback
from ..support.messages import tr
from ..variogram.covariance import VariogramCovariance
from ..variogram.model import Variogram, rescaled
from .likelihood import Deviance
from .tails import thinned_but_for_extremes

# These many samples give 180,000 pairs, which pin down the lags in a few hundredths of a second.
_MOST_SAMPLES = 600
_CLASSES = 45  # as wide as the default lags, of which 15 reach a third of the diagonal
# Within a class, the model is evaluated once for each bundle of pairs within 15° and a third of an octave.
_BEARINGS, _STEPS_IN_OCTAVE = 12, 3
# The usual rule for a lag that can be trusted (Journel and Huijbregts, 1978).
_LEAST_PAIRS = 30
# One realisation's lags stray from their true model by 30% as a matter of course, but seldom by this factor.
_FAR_FROM_LAGS = 1.75


class PooledLags:
    """Matheron's lags up to the diagonal of the data, which is the unit of the coordinates."""

    def __init__(self, points: Array, values: Array) -> None:
        chosen, stands_for = thinned_but_for_extremes(values, _MOST_SAMPLES)
        first, second = np.triu_indices(len(chosen), 1)
        weights = stands_for[first] * stands_for[second]
        first, second = chosen[first], chosen[second]
        lags = points[second] - points[first]
        length = np.maximum(np.sqrt(np.einsum("pd,pd->p", lags, lags)), 1e-12)
        number = np.minimum(length * _CLASSES, _CLASSES - 1).astype(np.intp)
        number = (np.cumsum(np.bincount(number) > 0) - 1)[number]  # counts only the classes that have pairs
        self.pairs = sum_by_index(number, weights)
        self.distance = sum_by_index(number, weights * length) / self.pairs
        self.semivariance = sum_by_index(number, weights * (values[second] - values[first]) ** 2 / 2) / self.pairs

        bearing = np.arctan2(lags[:, 0], lags[:, 1]) % np.pi
        sector = np.minimum(bearing * (_BEARINGS / np.pi), _BEARINGS - 1).astype(np.intp)
        step = np.floor(-_STEPS_IN_OCTAVE * np.log2(np.minimum(length, 1))).astype(np.intp)
        key = (step * _BEARINGS + sector) * len(self.pairs) + number
        totals = sum_by_index(key, weights)
        bundles = np.flatnonzero(totals)
        mean_length, mean_bearing = (
            sum_by_index(key, weights * each)[bundles] / totals[bundles] for each in (length, bearing)
        )
        self._class_of = bundles % len(self.pairs)
        self._share = totals[bundles] / self.pairs[self._class_of]
        self._lags = mean_length * np.sin(mean_bearing), mean_length * np.cos(mean_bearing), mean_length

    def expected(self, model: Variogram) -> Array:
        """The model's semivariance, averaged over the pairs of each class."""
        covariance = VariogramCovariance(model, 1.0)
        unexplained = np.maximum(1 - covariance.at_lags(*self._lags), 1e-14)
        return covariance.scale * np.bincount(self._class_of, self._share * unexplained)

    def deviance(self, model: Variogram) -> Deviance:
        """Of the pairs' differences as normal variables (Curriero and Lele, 1999), scaled to count as one sample."""
        # Pairs share their samples, so a class with four times the pairs is only about twice as informative. The area
        # also holds fewer independent stretches of a longer lag.
        weights = np.sqrt(self.pairs / self.distance)
        weights /= weights.sum()
        expected = self.expected(model)
        return Deviance(1.0, float(weights @ (self.semivariance / expected)), float(weights @ np.log(expected)))


def check_against_lags(
    samples: Samples, trend: Trend, model: Variogram, feedback: Feedback, cutoff: float | None = None
) -> None:
    """Warn if a model lies far above or below the lags up to the `cutoff`, or a third of the diagonal."""
    if not model.sill:
        return
    lags = PooledLags(samples.points / samples.diagonal, trend.residuals(samples.values))
    reach = cutoff / samples.diagonal if cutoff else 1 / 3
    trusted = (lags.distance <= reach) & (lags.pairs >= _LEAST_PAIRS)
    if trusted.sum() < 3 or not lags.semivariance[trusted].any():
        return
    expected = lags.expected(rescaled(model, 1 / samples.diagonal))
    # The mean rather than the median, because an extreme value makes most lags low and a few very high.
    factor = float(1 / np.mean(lags.semivariance[trusted] / expected[trusted]))
    if not 1 / _FAR_FROM_LAGS < factor < _FAR_FROM_LAGS:
        feedback.warn(
            tr(
                "The variogram's curve leaves the lags: it runs at about {factor:.2g} times their height, so the "
                "standard errors may mislead. Look at the curve in the report, and check the model and its units.",
                factor=factor,
            )
        )
