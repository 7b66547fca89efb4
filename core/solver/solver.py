"""The one kriging solver: picks the global or the local system, and handles support and nugget."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Callable, cast

import numpy as np

from ..data.samples import Samples
from ..data.trend import Drift, Trend
from ..geometry.space import Space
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
from .quadtree import Quadtree
from .shared_trend import TRUSTED, SharedTrend, blended
from .system import UNMET_CONSTRAINT, Estimate, Targets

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


def block_points(space: Space, xy: Array, size: float) -> tuple[Array, Array]:
    """The (n, 16, 2) centres of the sub-cells of square blocks, and their weights."""
    return space.displace(xy, size * _BLOCK_POINTS), _BLOCK_WEIGHTS


class Solver:
    """Kriges (n, v) `values` at the samples. `mean` is a trend to be estimated, or a known number.

    `noise` is each sample's variance of measurement error, which is no part of the `covariance` and is filtered out.
    """

    def __init__(
        self,
        samples: Samples,
        values: Array,
        covariance: Covariance,
        mean: Trend | float,
        search: Search,
        feedback: Feedback,
        noise: Array | None = None,
    ) -> None:
        self.samples, self.covariance, self.search = samples, covariance, resolve(search, len(samples))
        self._trend = mean if isinstance(mean, Trend) else None
        self.known_mean = None if isinstance(mean, Trend) else mean
        self._values, self._points = values, samples.points
        self._tree: Quadtree | None = None
        # Working around the values' middle keeps a large common part from swamping their differences.
        self._offset = np.median(values, axis=0) if self._trend else np.full(values.shape[1], mean)
        self._centred = values - self._offset
        self._columns = self._trend.fitted_columns if self._trend else np.empty((len(samples), 0))
        self._shared: SharedTrend | None = None
        exact = SampleCovariance(covariance, noise=None if noise is None else noise / covariance.scale)
        self.system = self.build_system(exact, feedback)

    def build_system(self, exact: SampleCovariance, feedback: Feedback) -> GlobalSystem | LocalSystem:
        samples = self.samples
        if uses_all(self.search, len(samples)):
            return conditioned_system(exact, self._points, self._centred, self._columns, feedback)
        conditioned = conditioned_covariance(exact, samples, self._centred, self.search.max_points or 0, feedback)
        finder = Finder(samples, self.search, search_metric(self.covariance, samples), by_station=True)
        if self._trend and self._trend.varies:
            self._shared = SharedTrend(conditioned, samples, self._centred, self._columns, feedback)
            self._with_columns = np.hstack([self._centred, self._columns])
            self._ordinary = LocalSystem(conditioned, self._points, self._with_columns, self._columns[:, :1], finder)
        return LocalSystem(conditioned, self._points, self._centred, self._columns, finder)

    def as_targets(self, points: Array, signal: bool) -> Array:
        """Points as the covariance takes them. `signal` says that they have no nugget."""
        return points

    def approximate(self, tolerance: float) -> Solver:
        """A solver whose points and blocks may be off by that share of the values' range, where that saves time."""
        changed = copy.copy(self)
        changed._tree = Quadtree(self.system, tolerance) if isinstance(self.system, GlobalSystem) else None
        return changed

    def with_drift(self, drift: Drift) -> Solver:
        changed = copy.copy(self)
        changed._trend = self._trend.with_drift(drift) if self._trend and self._trend.varies else self._trend
        return changed

    def at_points(self, xy: Array, filter_nugget: bool, error: bool, feedback: Feedback) -> Estimate:
        """Predict measurements, exactly at the samples; or, filtering the nugget, the signal beneath them."""
        filtered = self.covariance.nugget if filter_nugget else 0.0
        estimate = self._at(xy, lambda xy: xy[:, None], np.ones(1), 1.0 - filtered, error, feedback, not filtered)
        if filtered * self.covariance.scale == 0:
            sample = self.samples.coincident(self.samples.space.embed(xy))
            hit = np.flatnonzero((sample < len(self.samples)) & np.isfinite(estimate.value[:, 0]))
            estimate.put(hit, self._at_samples(sample[hit], Estimate(*(array[hit] for array in estimate))))
        return estimate

    def _at_samples(self, chosen: Indices, nearby: Estimate) -> Estimate:
        """From the estimates just beside some samples. Each shares with its place the nugget that is not its error."""
        if self.system.covariance.noise is None:
            return Estimate(self._values[chosen], *np.zeros((2, len(chosen))))
        scale, noise, nugget = self.covariance.scale, self.system.covariance.noise[chosen], self.covariance.nugget
        noise_share = np.divide(noise, nugget + noise, out=np.zeros(len(noise)), where=noise > 0)
        value = (1 - noise_share[:, None]) * self._values[chosen] + noise_share[:, None] * nearby.value
        variance = noise_share**2 * np.maximum(nearby.variance - nugget * scale, 0) + noise_share * nugget * scale
        return Estimate(value, variance, noise_share * nearby.lagrange)

    def block_points(self, xy: Array, size: float) -> tuple[Array, Array]:
        return block_points(self.samples.space, xy, size)

    def at_blocks(self, xy: Array, size: float, error: bool, feedback: Feedback) -> Estimate:
        """Predict the means of square blocks. The nugget averages out of them."""
        offsets = np.pad(size * _BLOCK_POINTS, ((0, 0), (0, self.samples.points.shape[1] - 2)))
        block_variance = self._area_variance(self.as_targets(offsets, True), _BLOCK_WEIGHTS)
        return self._at(xy, lambda xy: self.block_points(xy, size)[0], _BLOCK_WEIGHTS, block_variance, error, feedback)

    def _at(
        self,
        xy: Array,
        spread: Callable[[Array], Array],
        weights: Array,
        target_variance: float,
        error: bool,
        feedback: Feedback,
        with_nugget: bool = False,
    ) -> Estimate:
        """`spread` gives the (n, m, 2) coordinates that the targets at (n, 2) places are the weighted means of."""
        places, embed = spread(xy), self.samples.space.embed
        targets = self._targets(places, weights, not with_nugget)
        if self._tree is None:
            estimate = self._solve(targets, target_variance, error, feedback)
        else:
            own_variance = target_variance if error else None
            estimate = self._tree.solve(
                xy, lambda xy: self.as_targets(embed(spread(xy)), not with_nugget), targets, own_variance, feedback
            )
            estimate = self._in_data_units(estimate, target_variance)
        return self.with_unseen_classes(estimate, places, weights) if error else estimate

    def with_unseen_classes(self, estimate: Estimate, xy: Array, weights: Array) -> Estimate:
        """Adds the variance of any classes that no sample has, to means over (n, m, 2) coordinates."""
        if self._trend is None or not self._trend.coding.codes:
            return estimate
        added = self._trend.unseen_variance(xy, weights, self.trend_coefficients()[0][:, None])
        return estimate._replace(variance=estimate.variance + added[:, 0])

    def over_points(self, xy: Array, filter_nugget: bool, feedback: Feedback) -> Estimate:
        """Predict the mean of measurements at a few places. Unlike an area's, it keeps some of the nugget."""
        places, counts = np.unique(xy, axis=0, return_counts=True)
        weights, nugget = counts / len(xy), 0.0 if filter_nugget else self.covariance.nugget * self.covariance.scale
        # Where the nugget counts, a place that is a sample is known exactly.
        known = (self.samples.coincident(self.samples.space.embed(places)) < len(self.samples)) & (nugget > 0)
        known &= self.system.covariance.noise is None
        value: Array | float = 0.0
        variance = np.zeros(1)
        if known.any():
            value = weights[known] @ self.at_points(places[known], False, False, feedback).value
        if not known.all():
            share = weights[~known].sum()
            signal = self.over_area(places[~known], weights[~known] / share, feedback)
            value = value + share * signal.value
            variance = share**2 * signal.variance + nugget * np.sum(weights[~known] ** 2)
        return Estimate(np.atleast_2d(value), variance, np.full(1, np.nan))

    def over_area(self, xy: Array, weights: Array, feedback: Feedback) -> Estimate:
        """Predict one weighted mean. A local search uses the neighbours of all its points together."""
        return self.with_unseen_classes(self._over_area(xy, weights, feedback), xy[None], weights)

    def _over_area(self, xy: Array, weights: Array, feedback: Feedback) -> Estimate:
        targets = self._targets(xy[None], weights)
        points = targets.points[0]
        if isinstance(self.system, GlobalSystem):
            return self._solve(targets, self._area_variance(points, weights), True, feedback)
        used = self._neighbours_of(points, feedback)
        if not len(used):
            return Estimate.empty(1, self._values.shape[1])
        if len(used) > _AREA_SAMPLES and len(xy) > 1:
            return self._over_halves(xy, weights, feedback)
        area_variance = self._area_variance(points, weights)
        estimate = self._system_of(used, self._centred, self._columns, feedback).solve(targets, True, feedback)
        if self._shared:
            columns = self._columns[used].T
            attainable = columns @ np.linalg.lstsq(columns, targets.trend[0], rcond=1e-10)[0]
            if np.abs(attainable - targets.trend[0]).max() > UNMET_CONSTRAINT:
                estimate.variance[:] = np.inf
            ordinary = self._system_of(used, self._with_columns, self._columns[:, :1], feedback)
            shared = self._shared.complete(ordinary.solve(_constant_only(targets), True, feedback), targets.trend)
            estimate = blended(estimate, shared, area_variance)
        return self._in_data_units(estimate, area_variance)

    def error_covariances(self, xy: Array, feedback: Feedback) -> Iterator[tuple[Indices, Array]]:
        """Of the signal at some places, for a constant mean: in compact parts, if they need too many samples."""
        targets, system = self._targets(xy[:, None], np.ones(1)), self.system
        if isinstance(system, LocalSystem):
            used = self._neighbours_of(targets.points[:, 0], feedback)
            if len(used) > _AREA_SAMPLES and len(xy) > 1:
                for half in self._halves(xy):
                    yield from ((half[rows], part) for rows, part in self.error_covariances(xy[half], feedback))
                return
            system = self._system_of(used, self._centred, self._columns, feedback)
        yield np.arange(len(xy)), system.error_covariance(targets) * self.covariance.scale

    def _neighbours_of(self, points: Array, feedback: Feedback) -> Indices:
        """Those of all the points together, in a local system; none if any has too few."""
        found = list(cast(LocalSystem, self.system).finder.batches(points, feedback))
        used = np.unique(np.concatenate([batch.index[batch.index < len(self._points)] for batch in found]))
        return used if all(batch.enough.all() for batch in found) else used[:0]

    def _halves(self, xy: Array) -> list[Indices]:
        longer_axis = np.ptp(self.samples.space.embed(xy), axis=0)[:2].argmax()
        return np.array_split(np.argsort(xy[:, longer_axis], kind="stable"), 2)

    def _area_variance(self, points: Array, weights: Array) -> float:
        return sum(
            float(weights[part] @ self.covariance.between(points[part], points) @ weights)
            for part in batches(len(points), 64)
        )

    def _over_halves(self, xy: Array, weights: Array, feedback: Feedback) -> Estimate:
        """An area with too many samples for one system, as two halves whose errors count as independent."""
        value, variance = np.zeros((1, self._values.shape[1])), np.zeros(1)
        for half in self._halves(xy):
            share = weights[half].sum()
            part = self._over_area(xy[half], weights[half] / share, feedback)
            value += share * part.value
            variance += share**2 * part.variance
        return Estimate(value, variance, np.full(1, np.nan))

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Estimate:
        """Predict each of the chosen samples from the others, less the other visits to its station."""
        if isinstance(self.system, GlobalSystem) and self.samples.stations is not None:
            return self._in_data_units(self.system.leave_stations_out(chosen, self.samples.stations, feedback), 1.0)
        if self._shared is None:
            return self._in_data_units(self.system.leave_out(chosen, feedback), 1.0)
        targets = Targets(self.samples.points[chosen, None], np.ones(1), self._columns[chosen])
        estimate = self._solve(targets, 1.0, True, feedback, skip=chosen)
        return estimate._replace(
            variance=estimate.variance + self.system.covariance.noise_at(chosen) * self.covariance.scale
        )

    def weights_at(self, xy: Array, feedback: Feedback) -> tuple[Indices, Array]:
        """The neighbours of one (1, 2) place and their weights, by their own system and without the shared trend."""
        targets, used = self._targets(xy[:, None], np.ones(1)), np.arange(len(self.samples))
        system = self.system
        if isinstance(system, LocalSystem):
            used = self._neighbours_of(targets.points[0], feedback)
            if not len(used):
                return used, np.empty(0)
            system = self._system_of(used, self._centred, self._columns, feedback)
        return used, system.weights(targets)

    def trend_coefficients(self) -> tuple[Array, Array]:
        """Of the trend's columns over the whole area, by generalised least squares; and their covariance."""
        system = self._shared.system if self._shared else self.system
        if not isinstance(system, GlobalSystem):
            system = self._system_of(subset(len(self.samples), _AREA_SAMPLES), self._centred, self._columns, SILENT)
        coefficients = system.coefficients[:, 0].copy()
        coefficients[:1] += self._offset[0]
        return coefficients, system.coefficient_covariance * self.covariance.scale

    def mean(self) -> float:
        """The known mean, or the generalised least-squares estimate of a constant one."""
        return float(self.trend_coefficients()[0][0]) if self.known_mean is None else self.known_mean

    def residual_samples(self) -> Samples:
        """The samples less their least-squares trend: what the covariance describes."""
        values = self.samples.values
        return self.samples.with_values(self._trend.residuals(values) if self._trend else values)

    def _solve(
        self, targets: Targets, target_variance: float, error: bool, feedback: Feedback, skip: Indices | None = None
    ) -> Estimate:
        if self._shared is None or isinstance(self.system, GlobalSystem):
            return self._in_data_units(self.system.solve(targets, error, feedback), target_variance)
        estimate, trend_cost = self.system.solve_with_trend_cost(targets, feedback, skip)
        # The shared trend's variance is at least ordinary kriging's, so only these can need it. The slack is rounding.
        variance = estimate.variance + target_variance
        doubtful = np.flatnonzero(trend_cost > (1 - 1 / TRUSTED) * variance + 1e-12)
        if len(doubtful):
            targets, left_out = targets.take(doubtful), None if skip is None else skip[doubtful]
            ordinary = self._ordinary.solve(_constant_only(targets), True, feedback, left_out)
            local = Estimate(*(array[doubtful] for array in estimate))
            local.variance[np.isinf(trend_cost[doubtful])] = np.inf
            estimate.put(
                doubtful, blended(local, self._shared.complete(ordinary, targets.trend, left_out), target_variance)
            )
        return self._in_data_units(estimate, target_variance)

    def _system_of(self, used: Indices, values: Array, columns: Array, feedback: Feedback) -> GlobalSystem:
        return conditioned_system(
            self.system.covariance.take(used), self._points[used], values[used], columns[used], feedback.muted()
        )

    def _targets(self, xy: Array, weights: Array, signal: bool = True) -> Targets:
        trend = self._trend.averaged(xy, weights) if self._trend else np.empty((len(xy), 0))
        # The means of any further variables have no part in a target.
        trend = np.pad(trend, ((0, 0), (0, self._columns.shape[1] - trend.shape[1])))
        return Targets(self.as_targets(self.samples.space.embed(xy), signal), weights, trend)

    def _in_data_units(self, estimate: Estimate, target_variance: float) -> Estimate:
        """Completes a system's estimate with the target's own variance, the offset and the scale."""
        scale = self.covariance.scale
        return Estimate(
            estimate.value + self._offset,
            np.maximum(estimate.variance + target_variance, 0.0) * scale,
            estimate.lagrange * scale,
        )


def _constant_only(targets: Targets) -> Targets:
    return targets._replace(trend=targets.trend[:, :1])
