"""The one kriging solver: picks the global or the local system, and handles support and nugget."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import SettingsError
from ..feedback import Feedback
from ..messages import tr
from ..samples import Samples
from ..search.finder import Finder
from ..search.settings import USUAL_NEIGHBOURS, Search, resolve, uses_all
from ..trend import Trend
from ..variogram.covariance import Covariance
from ..variogram.model import Variogram, search_metric
from .conditioning import steady_global, steady_local
from .global_system import GlobalSystem
from .local_system import LocalSystem
from .system import Estimate, Targets

MAX_GLOBAL_SAMPLES = 10_000
MAX_NEIGHBOURS = 1000


def check_size(search: Search, count: int) -> None:
    """Refuse a search that would take hours, before any fitting starts."""
    search = resolve(search, count)
    used = search.max_points or count
    if uses_all(search, count):
        too_many = count > MAX_GLOBAL_SAMPLES
    else:
        too_many = used > MAX_NEIGHBOURS and (search.radius is None or used > MAX_GLOBAL_SAMPLES)
    if too_many:
        raise SettingsError(
            tr(
                "Kriging from {used:,} samples at once needs a matrix of {size:.3g} GB for each system. The "
                "limits are {all:,} samples when all are used, and {nearest:,} nearest. Leave MAX_POINTS blank "
                "or set it to about {usual}: distant samples add almost nothing.",
                used=used,
                size=used**2 * 8e-9,
                all=MAX_GLOBAL_SAMPLES,
                nearest=MAX_NEIGHBOURS,
                usual=2 * USUAL_NEIGHBOURS,
            )
        )


class Solver:
    """Kriges (n, v) `values` at the samples. `trend` is their unknown mean; None means a known mean of 0."""

    def __init__(
        self, samples: Samples, values: Array, model: Variogram, trend: Trend | None, search: Search, feedback: Feedback
    ) -> None:
        _check_model(model, samples, trend, feedback)
        self.samples, self.model, self.search = samples, model, resolve(search, len(samples))
        self._trend, self._values = trend, values
        self._offset = np.median(values, axis=0) if trend else np.zeros(values.shape[1])
        self._centred = values - self._offset
        self._columns = trend.fitted_columns if trend else np.empty((len(samples), 0))
        covariance = Covariance(model, samples.diagonal)
        self.system: GlobalSystem | LocalSystem
        if uses_all(self.search, len(samples)):
            self.system = steady_global(covariance, samples, self._centred, self._columns, feedback)
        else:
            covariance = steady_local(covariance, samples, self._centred, self.search.max_points or 0, feedback)
            metric = search_metric(model, samples.points.shape[1], 4 * samples.spacing)
            finder = Finder(samples, self.search, metric)
            self.system = LocalSystem(covariance, samples.points, self._centred, self._columns, finder)
        self.covariance = self.system.covariance

    def at_points(self, xy: Array, filter_nugget: bool, error: bool, feedback: Feedback) -> Estimate:
        """Predict measurements, exactly at the samples; or, filtering the nugget, the signal beneath them."""
        targets = self._targets(xy[:, None], np.ones(1))
        own = self.covariance.signal if filter_nugget else 1.0
        estimate = self._finish(self.system.solve(targets, error, feedback), own)
        if not (filter_nugget and self.model.nugget):
            sample = self.samples.coincident(targets.centres)
            hit = np.flatnonzero((sample < len(self.samples)) & np.isfinite(estimate.value[:, 0]))
            estimate.value[hit] = self._values[sample[hit]]
            estimate.variance[hit] = estimate.lagrange[hit] = 0.0
        return estimate

    def leave_out(self, chosen: Array, feedback: Feedback) -> Estimate:
        return self._finish(self.system.leave_out(chosen, feedback), 1.0)

    def residual_samples(self) -> Samples:
        values = self._values[:, 0]
        return self.samples.with_values(self._trend.residuals(values) if self._trend else values)

    def _targets(self, xy: Array, weights: Array) -> Targets:
        count, parts = xy.shape[:2]
        trend = np.ones((count, self._columns.shape[1]))
        if self._trend and self._trend.varies:
            columns = self._trend.columns(xy.reshape(-1, 2)).reshape(count, parts, -1)
            trend = np.einsum("nmq,m->nq", columns, weights)
        return Targets(self.samples.space.embed(xy), weights, trend)

    def _finish(self, estimate: Estimate, own_variance: Array) -> Estimate:
        scale = self.covariance.scale
        return Estimate(
            estimate.value + self._offset,
            np.maximum(estimate.variance + own_variance, 0.0) * scale,
            estimate.lagrange * scale,
            estimate.mean + self._offset[0],
        )


def _check_model(model: Variogram, samples: Samples, trend: Trend | None, feedback: Feedback) -> None:
    if model.sill == 0 and not samples.constant and not (trend and trend.varies):
        raise SettingsError(
            tr("The variogram's sills are all zero, but the values vary. Give it a sill, or leave it blank.")
        )
    if trend is None and not model.bounded:
        raise SettingsError(
            tr(
                "A known mean needs a variogram with a sill, and Pow and Lin have none. Use another family, or "
                "ordinary kriging."
            )
        )
    if any(term.family == "Lin" and term.range for term in model.structures):
        feedback.warn(tr("Lin with a range is valid only along a line. On a map, Sph is its safe counterpart."))
