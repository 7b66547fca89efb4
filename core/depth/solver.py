"""Kriges intervals of depth with the plane's global and local systems."""

from __future__ import annotations

import numpy as np

from ..search.settings import Search, describe, resolve, uses_all
from ..solver.conditioning import conditioned_system
from ..solver.covariance import SampleCovariance
from ..solver.global_system import GlobalSystem
from ..solver.local_system import LocalSystem, NeighbourFinder
from ..solver.system import Estimate, Targets
from ..support.arrays import Array, Indices, subset
from ..support.feedback import Feedback
from ..support.messages import tr
from .covariance import HALF, HOLE_NUMBER, MIDDLE, NO_HOLE, DepthCovariance
from .model import DepthVariogram
from .profiles import Profiles
from .search import NearestHoles, NearestInSpace

_PROFILE_SAMPLES = 1200


def _at(points: Array) -> Targets:
    return Targets(points[:, None], np.ones(1), np.ones((len(points), 1)))


def _with_noise(field: DepthCovariance, points: Array, noise: Array) -> SampleCovariance:
    """What an interval averages out counts as a negative noise."""
    return SampleCovariance(field, noise=field.own_variance(points) - 1 + noise / (field.scale or 1.0))


class MeanProfile:
    """The trend with depth that all the holes share, which is what kriging gives far from any."""

    def __init__(
        self, samples: Profiles, values: Array, noise: Array, model: DepthVariogram, feedback: Feedback
    ) -> None:
        points = samples.located
        by_depth = np.argsort(points[:, MIDDLE], kind="stable")
        # The few samples at either end of the depths are all that is known there.
        ends = by_depth[np.unique(np.geomspace(1, len(points), 60).astype(np.intp)) * [[1], [-1]] - [[1], [0]]]
        used = np.union1d(subset(len(points), _PROFILE_SAMPLES), ends)
        self._field, self._far = DepthCovariance(model, points), 1e6 * samples.diagonal
        self._rest = DepthCovariance(model.without_profile(), points)
        covariance, ones = _with_noise(self._field, points[used], noise[used]), np.ones((len(used), 1))
        self._system = conditioned_system(covariance, points[used], values[used], ones, feedback.muted())
        self._least = 0.0
        self._least = float(self.at(points[used], True, feedback)[1].min())

    def at(self, points: Array, error: bool, feedback: Feedback) -> tuple[Array, Array]:
        """Its value, and its variance beyond the least, since a neighbourhood estimates a constant anyway."""
        spans, which = np.unique(points[:, MIDDLE] + 1j * points[:, HALF], return_inverse=True)
        far = np.full((len(spans), points.shape[1]), self._far)
        far[:, MIDDLE], far[:, HALF], far[:, HOLE_NUMBER] = spans.real, spans.imag, NO_HOLE
        found = self._system.solve(_at(far), error, feedback)
        variance = (found.variance + self._field.own_variance(far)) * self._field.scale
        variance -= self._rest.own_variance(far) * self._rest.scale
        return found.value[which], np.maximum(variance - self._least, 0)[which]


class DepthSolver:
    """Kriges (n, v) `values`, whose `noise` is beyond the model's. Up to `few` samples, a blank search uses all."""

    def __init__(
        self,
        samples: Profiles,
        values: Array,
        noise: Array,
        model: DepthVariogram,
        search: Search,
        few: int,
        feedback: Feedback,
    ) -> None:
        self.samples, self._noise, points = samples, noise, samples.located
        self._offset, self._profile = np.median(values, axis=0), None
        self._search, self._by_holes = resolve(search, len(samples), small=few), search == Search()
        self.uses_all, centred = uses_all(self._search, len(samples)), values - self._offset
        if not self.uses_all and (local := model.without_profile()) != model and local.sill:
            # A neighbourhood would estimate that trend poorly.
            self._profile, model = MeanProfile(samples, centred, noise, model, feedback), local
            centred = centred - self._profile.at(points, False, feedback)[0]
        self._field, self._centred = DepthCovariance(model, points), centred
        self._covariance, self._ones = _with_noise(self._field, points, noise), np.ones((len(points), 1))
        self._system: GlobalSystem | LocalSystem
        if self.uses_all:
            self._system = conditioned_system(self._covariance, points, self._centred, self._ones, feedback)
        else:
            self._system = self._local(True)

    def describe(self) -> dict[str, str]:
        if self._by_holes and not self.uses_all:
            return {tr("Neighbourhood"): tr("the samples around each depth in the nearest holes")}
        return describe(self._search, len(self.samples))

    def at(self, points: Array, error: bool, feedback: Feedback) -> Estimate:
        """Of measurements over those intervals."""
        found = self._system.solve(_at(points), error, feedback)
        return self._completed(found, points, self._field.own_variance(points), error, feedback)

    def leave_out(self, chosen: Indices, whole_holes: bool, feedback: Feedback) -> Estimate:
        system, points = self._system, self.samples.located[chosen]
        if isinstance(system, LocalSystem):
            found = (system if whole_holes else self._local(False)).solve(_at(points), True, feedback, chosen)
            return self._completed(found, points, self._field.own_variance(points), True, feedback)
        if whole_holes:
            found = system.leave_stations_out(chosen, self.samples.stations, feedback)
        else:
            found = system.leave_out(chosen, feedback)
        return self._completed(found, points, 1 - self._noise[chosen] / (self._field.scale or 1.0), True, feedback)

    def correlation_of_errors(self, points: Array, feedback: Feedback) -> Array:
        """Of the signal at a few points."""
        system = self._system
        if isinstance(system, LocalSystem):
            near = np.concatenate([each.index.ravel() for each in system.finder.batches(points, feedback)])
            used = np.unique(near[near < len(self.samples)])
            used = used[subset(len(used), _PROFILE_SAMPLES)]
            parts = self.samples.located[used], self._centred[used], self._ones[used]
            system = conditioned_system(self._covariance.take(used), *parts, feedback.muted())
        covariance = system.error_covariance(_at(points))
        # What belongs to one hole, like the nugget, averages out.
        own = self._field.own_variance(points) - self._field.between(points[:, None], points[:, None])[:, 0, 0]
        spread = np.sqrt(np.maximum(covariance.diagonal() + own, 1e-300))
        return np.asarray(covariance / np.outer(spread, spread))

    def _local(self, whole_holes: bool) -> LocalSystem:
        samples = self.samples
        metric = np.asarray(self._field.search_metric(samples.points.shape[1] + 1, 4 * samples.spacing))
        finder: NeighbourFinder = (
            NearestHoles(samples, metric, whole_holes)
            if self._by_holes
            else NearestInSpace(samples, self._search, metric, whole_holes)
        )
        return LocalSystem(self._covariance, samples.located, self._centred, self._ones, finder)

    def _completed(self, found: Estimate, points: Array, own: Array, error: bool, feedback: Feedback) -> Estimate:
        value, scale = found.value + self._offset, self._field.scale
        variance = np.maximum(found.variance + own, 0.0) * scale
        if self._profile:
            trend, doubt = self._profile.at(points, error, feedback)
            value, variance = value + trend, variance + doubt
        return Estimate(value, variance, found.lagrange * scale)
