"""The one kriging solver: picks the global or the local system, and handles support and nugget."""

from __future__ import annotations

import numpy as np

from ..data.samples import Samples
from ..data.trend import Trend
from ..search.finder import Finder, typical_count
from ..search.settings import USUAL_NEIGHBOURS, Search, resolve, uses_all
from ..support.arrays import Array, Indices, batches, subset
from ..support.errors import SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from .conditioning import conditioned_covariance, conditioned_system
from .covariance import Covariance, SampleCovariance
from .global_system import GlobalSystem
from .local_system import LocalSystem
from .system import Estimate, Targets

# One system of 10,000 samples takes 400 MB. A system of 1,000 for each cell already takes hours on a usual grid.
MAX_GLOBAL_SAMPLES = 10_000
MAX_NEIGHBOURS = 1000
# The centres of a block's 4 × 4 sub-cells, in sides of the block: gstat's discretisation.
_BLOCK_POINTS = (np.indices((4, 4)).reshape(2, -1).T - 1.5) / 4
_BLOCK_WEIGHTS = np.full(len(_BLOCK_POINTS), 1 / len(_BLOCK_POINTS))
# The most samples in a system that is built for one answer, which then takes a fraction of a second.
_AREA_SAMPLES = 1500
# The search follows the anisotropy that dominates at this many spacings, about the reach of a usual neighbourhood.
_SEARCH_REACH = 4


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


def search_metric(covariance: Covariance, samples: Samples) -> Array | None:
    """The matrix under which the nearest samples are the most correlated ones; None for plain distance."""
    return covariance.search_metric(samples.points.shape[1], _SEARCH_REACH * samples.spacing)


class Solver:
    """Kriges (n, v) `values` at the samples. `mean` is a trend to be estimated, or a known number."""

    def __init__(
        self,
        samples: Samples,
        values: Array,
        covariance: Covariance,
        mean: Trend | float,
        search: Search,
        feedback: Feedback,
    ) -> None:
        self.samples, self.covariance, self.search = samples, covariance, resolve(search, len(samples))
        self._trend = mean if isinstance(mean, Trend) else None
        self.known_mean = None if isinstance(mean, Trend) else mean
        self._values = values
        # Working around the values' middle keeps a large common part from swamping their differences.
        self._offset = np.median(values, axis=0) if self._trend else np.full(values.shape[1], mean)
        self._centred = values - self._offset
        self._columns = self._trend.fitted_columns if self._trend else np.empty((len(samples), 0))
        exact = SampleCovariance(covariance)
        self.system: GlobalSystem | LocalSystem
        if uses_all(self.search, len(samples)):
            self.system = conditioned_system(exact, samples, self._centred, self._columns, feedback)
        else:
            conditioned = conditioned_covariance(exact, samples, self._centred, self.search.max_points or 0, feedback)
            finder = Finder(samples, self.search, search_metric(covariance, samples))
            self.system = LocalSystem(conditioned, samples.points, self._centred, self._columns, finder)

    def at_points(self, xy: Array, filter_nugget: bool, error: bool, feedback: Feedback) -> Estimate:
        """Predict measurements, exactly at the samples; or, filtering the nugget, the signal beneath them."""
        targets = self._targets(xy[:, None], np.ones(1))
        filtered = self.covariance.nugget if filter_nugget else 0.0
        estimate = self._in_data_units(self.system.solve(targets, error, feedback), 1.0 - filtered)
        if filtered * self.covariance.scale == 0:
            sample = self.samples.coincident(targets.centres)
            hit = np.flatnonzero((sample < len(self.samples)) & np.isfinite(estimate.value[:, 0]))
            estimate.value[hit] = self._values[sample[hit]]
            estimate.variance[hit] = estimate.lagrange[hit] = 0.0
        return estimate

    def block_points(self, xy: Array, size: float) -> tuple[Array, Array]:
        """The (n, 16, 2) centres of the sub-cells of square blocks, and their weights."""
        return self.samples.space.displace(xy, size * _BLOCK_POINTS), _BLOCK_WEIGHTS

    def at_blocks(self, xy: Array, size: float, error: bool, feedback: Feedback) -> Estimate:
        """Predict the means of square blocks. The nugget averages out of them."""
        offsets = np.pad(size * _BLOCK_POINTS, ((0, 0), (0, self.samples.points.shape[1] - 2)))
        block_variance = float(self.covariance.between(offsets, offsets).mean())
        targets = self._targets(*self.block_points(xy, size))
        return self._in_data_units(self.system.solve(targets, error, feedback), block_variance)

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
                return self._over_halves(xy, weights, feedback)
            system = self._system_of(used, feedback)
        area_variance = sum(
            float(weights[part] @ self.covariance.between(points[part], points) @ weights)
            for part in batches(len(points), 64)
        )
        return self._in_data_units(system.solve(targets, True, feedback), area_variance)

    def _over_halves(self, xy: Array, weights: Array, feedback: Feedback) -> Estimate:
        """An area with too many samples for one system, as two halves whose errors count as independent."""
        longer_axis = np.ptp(self.samples.space.embed(xy), axis=0)[:2].argmax()
        value, variance = np.zeros((1, self._values.shape[1])), np.zeros(1)
        for half in np.array_split(np.argsort(xy[:, longer_axis], kind="stable"), 2):
            share = weights[half].sum()
            part = Solver.over_area(self, xy[half], weights[half] / share, feedback)
            value += share * part.value
            variance += share**2 * part.variance
        return Estimate(value, variance, np.full(1, np.nan))

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Estimate:
        """Predict each of the chosen samples from the others."""
        return self._in_data_units(self.system.leave_out(chosen, feedback), 1.0)

    def mean(self) -> float:
        """The known mean, or the generalised least-squares estimate of a constant one."""
        if self.known_mean is not None:
            return self.known_mean
        system = self.system
        if isinstance(system, LocalSystem):
            system = self._system_of(subset(len(self.samples), _AREA_SAMPLES), SILENT)
        return float(self._offset[0] + system.mean)

    def residual_samples(self) -> Samples:
        """The samples less their least-squares trend: what the covariance describes."""
        values = self._values[:, 0]
        return self.samples.with_values(self._trend.residuals(values) if self._trend else values)

    def _system_of(self, used: Indices, feedback: Feedback) -> GlobalSystem:
        return conditioned_system(
            self.system.covariance, self.samples.take(used), self._centred[used], self._columns[used], feedback.muted()
        )

    def _targets(self, xy: Array, weights: Array) -> Targets:
        trend = self._trend.averaged(xy, weights) if self._trend else np.empty((len(xy), 0))
        return Targets(self.samples.space.embed(xy), weights, trend)

    def _in_data_units(self, estimate: Estimate, target_variance: float) -> Estimate:
        """Completes a system's estimate with the target's own variance, the offset and the scale."""
        scale = self.covariance.scale
        return Estimate(
            estimate.value + self._offset,
            np.maximum(estimate.variance + target_variance, 0.0) * scale,
            estimate.lagrange * scale,
        )
