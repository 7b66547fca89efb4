"""The one kriging solver: picks the global or the local system, and handles support and nugget."""

from __future__ import annotations

import numpy as np

from ..data.samples import Samples
from ..data.trend import Trend
from ..search.finder import Finder, typical_count
from ..search.settings import USUAL_NEIGHBOURS, Search, resolve, uses_all
from ..support.arrays import Array, batches, subset
from ..support.errors import SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..variogram.covariance import Covariance
from ..variogram.model import Variogram, search_metric
from .conditioning import steady_global, steady_local
from .global_system import GlobalSystem
from .local_system import LocalSystem
from .system import Estimate, Targets

MAX_GLOBAL_SAMPLES = 10_000
MAX_NEIGHBOURS = 1000
_BLOCK_POINTS = (np.indices((4, 4)).reshape(2, -1).T - 1.5) / 4
_AREA_SAMPLES = 1500


def check_size(search: Search, samples: Samples) -> None:
    """Refuse a search that would take hours, before any fitting starts."""
    search = resolve(search, len(samples))
    used = typical_count(search, samples)
    if used > (MAX_GLOBAL_SAMPLES if uses_all(search, len(samples)) else MAX_NEIGHBOURS):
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
    """Kriges (n, v) `values` at the samples. `mean` is a trend to be estimated, or a known number."""

    def __init__(
        self, samples: Samples, values: Array, model: Variogram, mean: Trend | float, search: Search, feedback: Feedback
    ) -> None:
        self._trend = mean if isinstance(mean, Trend) else None
        self.known_mean = None if isinstance(mean, Trend) else mean
        _check_model(model, values, self._trend, feedback)
        self.samples, self.model, self.search = samples, model, resolve(search, len(samples))
        self._values = values
        self._offset = np.median(values, axis=0) if self._trend else np.full(values.shape[1], mean)
        self._centred = values - self._offset
        self._columns = self._trend.fitted_columns if self._trend else np.empty((len(samples), 0))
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

    def block_points(self, xy: Array, size: float) -> tuple[Array, Array]:
        """The (n, 16, 2) centres of the sub-cells of square blocks, and their weights."""
        return self.samples.space.displace(xy, size * _BLOCK_POINTS), np.full(16, 1 / 16)

    def at_blocks(self, xy: Array, size: float, error: bool, feedback: Feedback) -> Estimate:
        """Predict the means of square blocks. The nugget averages out of them."""
        offsets = np.pad(size * _BLOCK_POINTS, ((0, 0), (0, self.samples.points.shape[1] - 2)))
        own = self.covariance.between(offsets, offsets).mean()
        return self._finish(self.system.solve(self._targets(*self.block_points(xy, size)), error, feedback), own)

    def over_area(self, xy: Array, weights: Array, feedback: Feedback) -> Estimate:
        """Predict one weighted mean. A local search uses the neighbours of all its points together."""
        targets, system = self._targets(xy[None], weights), self.system
        points = targets.points[0]
        if isinstance(system, LocalSystem):
            found = list(system.finder.batches(points, feedback))
            if not all(batch.enough.all() for batch in found):
                return Estimate.empty(1, self._values.shape[1])
            used = np.unique(np.concatenate([batch.index[np.isfinite(batch.squared)] for batch in found]))
            if len(used) > _AREA_SAMPLES and len(xy) > 1:
                return self._over_parts(xy, weights, feedback)
            system = self._system_of(used, feedback)
        own = sum(
            weights[part] @ self.covariance.between(points[part], points) @ weights for part in batches(len(points), 64)
        )
        return self._finish(system.solve(targets, True, feedback), own)

    def _over_parts(self, xy: Array, weights: Array, feedback: Feedback) -> Estimate:
        """An area with too many samples for one system, as two halves whose errors count as independent."""
        order = np.argsort(xy[:, np.ptp(self.samples.space.embed(xy), axis=0)[:2].argmax()], kind="stable")
        halves = [(weights[half].sum(), half) for half in np.array_split(order, 2)]
        parts = [(share, Solver.over_area(self, xy[half], weights[half] / share, feedback)) for share, half in halves]
        value, variance = (sum(share**power * part[power - 1] for share, part in parts) for power in (1, 2))
        return Estimate(value, variance, np.full(1, np.nan))

    def mean(self) -> float:
        """The known mean, or the generalised least-squares estimate of a constant one."""
        if self.known_mean is not None:
            return self.known_mean
        system = self.system
        if isinstance(system, LocalSystem):
            system = self._system_of(subset(len(self.samples), _AREA_SAMPLES), SILENT)
        return float(self._offset[0] + system.mean)

    def _system_of(self, used: Array, feedback: Feedback) -> GlobalSystem:
        return steady_global(
            self.covariance, self.samples.take(used), self._centred[used], self._columns[used], feedback.muted()
        )

    def leave_out(self, chosen: Array, feedback: Feedback) -> Estimate:
        return self._finish(self.system.leave_out(chosen, feedback), 1.0)

    def residual_samples(self) -> Samples:
        values = self._values[:, 0]
        return self.samples.with_values(self._trend.residuals(values) if self._trend else values)

    def _targets(self, xy: Array, weights: Array) -> Targets:
        trend = self._trend.averaged(xy, weights) if self._trend else np.empty((len(xy), 0))
        return Targets(self.samples.space.embed(xy), weights, trend)

    def _finish(self, estimate: Estimate, own_variance: Array) -> Estimate:
        scale = self.covariance.scale
        return Estimate(
            estimate.value + self._offset,
            np.maximum(estimate.variance + own_variance, 0.0) * scale,
            estimate.lagrange * scale,
        )


def _check_model(model: Variogram, values: Array, trend: Trend | None, feedback: Feedback) -> None:
    if model.sill == 0 and np.ptp(values[:, 0]) > 1e-9 * np.abs(values).max() and not (trend and trend.varies):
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
