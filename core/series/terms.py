"""The terms that a date's mean follows: each drift, and its square root.

The root lets an effect level off, as the sea's does inland. Where it is not needed, its ratio shrinks it away.
"""

from __future__ import annotations

import copy

import numpy as np

from ..data.samples import Samples
from ..data.trend import Drift, Trend
from ..support.arrays import Array

# In deviations of a drift. It keeps the root's slope finite at the least of the stations' values.
_ROOT_OFFSET = 0.003


class DriftTerms:
    """Standardised on the stations, where they are `at_stations`. The roots follow all the drifts."""

    def __init__(self, stations: Samples, drift: Drift | None) -> None:
        self.trend = Trend(stations.space, stations.xy, 0, drift)
        linear = self.trend.fitted_columns[:, 1:]
        self._least = linear.min(axis=0)
        roots = self._roots(linear)
        self._centre, self._spread = roots.mean(axis=0), roots.std(axis=0)
        self.at_stations = self._with_roots(linear)

    def with_drift(self, drift: Drift) -> DriftTerms:
        changed = copy.copy(self)
        changed.trend = self.trend.with_drift(drift) if self.trend.varies else self.trend
        return changed

    def averaged(self, xy: Array, weights: Array) -> Array:
        """(n, terms) weighted means over (n, m, 2) coordinates."""
        terms = self._with_roots(self.trend.columns(xy.reshape(-1, 2))[:, 1:])
        return np.einsum("nmq,m->nq", terms.reshape(*xy.shape[:2], terms.shape[1]), weights)

    def mean_slopes(self, coefficients: Array) -> Array:
        """From (terms, dates) coefficients: the straight line through each drift's effect, in the drift's own units."""
        (linear, roots), (of_linear, of_roots) = np.hsplit(self.at_stations, 2), np.vsplit(coefficients, 2)
        return np.asarray(
            (of_linear + np.mean(linear * roots, axis=0)[:, None] * of_roots) / self.trend.spread[:, None]
        )

    def unseen_variance(self, xy: Array, weights: Array, coefficients: Array) -> Array:
        """(n, dates): what classes without stations add to the means over (n, m, 2) coordinates."""
        standardised = self.mean_slopes(coefficients) * self.trend.spread[:, None]
        return self.trend.unseen_variance(xy, weights, np.pad(standardised, ((1, 0), (0, 0))))

    def _roots(self, linear: Array) -> Array:
        roots = np.sqrt(np.maximum(linear - self._least, 0) + _ROOT_OFFSET)
        return np.where(self.trend.coding.of_classes, linear, roots)

    def _with_roots(self, linear: Array) -> Array:
        return np.hstack([linear, (self._roots(linear) - self._centre) / self._spread])
