"""The present samples and their area, and what any further site or any dropped station would do to the map."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Callable

import numpy as np

from ..data.samples import Samples
from ..evaluation.tiles import predict_in_pieces
from ..geometry.space import Space, build_tree, diagonal
from ..predictor import Prediction, Surface
from ..solver.covariance import SampleCovariance
from ..solver.global_system import GlobalSystem
from ..solver.system import Targets
from ..support.arrays import Array, Indices, batches, sum_by_index
from ..support.feedback import SILENT, Feedback
from ..support.scipy_modules import linalg, special
from ..support.triangular import jittered_cholesky
from ..variogram.covariance import VariogramCovariance
from .errors import ErrorModel, KrigingVariance, PlannedError
from .exchange import Criterion
from .places import Area

NODES = 10_000  # over which the error is averaged
# New sites are chosen against one system of the samples. More than these are pooled into so many blocks.
_MOST_SAMPLES = 2500
# With no samples the mean is unknown, which so many sills of variance stand for.
_UNKNOWN_MEAN = 1e3
_LEAST_NUGGET = 1e-5  # of the sill
# The exchange subtracts nearly equal numbers. So it takes a smaller variance of the mean, and as a nugget at least this
# share of the largest error variance.
_MEAN_IN_EXCHANGE, _NUGGET_IN_EXCHANGE = 10.0, 1e-3
# With less of the variance in reach of any sample, the places make no difference to the error.
_LEAST_STRUCTURE = 0.01
_BATCH_ENTRIES = 3_000_000

# From some places to a row for each candidate, and a column for each place.
Rows = Callable[[Array], Array]


def predicted(surface: Surface, xy: Array, feedback: Feedback) -> Prediction:
    return predict_in_pieces(lambda part: surface.predict(xy[part], feedback=feedback.muted()), len(xy), feedback, 2048)


class Network:
    """`at_nodes` is the present map there, if there is one. With its probabilities, the `weights` favour doubt."""

    def __init__(
        self,
        area: Area,
        nodes: Array,
        samples: Samples | None,
        model: ErrorModel,
        at_nodes: Prediction | None,
        feedback: Feedback,
    ) -> None:
        self.area, self.nodes, self.model = area, nodes, model
        self.sampled = samples.xy if samples else np.empty((0, 2))
        self.space = samples.space if samples else Space(nodes, area.ellipsoid)
        self.points = self.space.embed(nodes)
        reach = diagonal(np.vstack([self.points, self.space.embed(self.sampled)]))
        self.covariance = VariogramCovariance(model.variogram, 2 * reach)
        self._jitter = max(_LEAST_NUGGET - self.covariance.nugget, 0.0)
        self._before = self._kriged_from(self.sampled, feedback) if samples else None
        self.variance = np.full(len(nodes), self.covariance.scale * (1 + _UNKNOWN_MEAN))
        self._factors = np.ones(len(nodes))
        if self._before:
            self.variance = predicted(self._before, nodes, feedback).value
        if model.present and at_nodes and at_nodes.std_error is not None:
            self._factors = model.factors(at_nodes.std_error, self.variance)
        self._chance = at_nodes.probability if at_nodes else None
        weights = self._factors * model.felt(self.variance)
        if self._chance is not None:
            # Settled ground keeps a little weight, so that there is always something to choose by.
            weights = np.minimum(self._chance, 1 - self._chance) + 1e-4 * weights / weights.mean()
        weights = weights / (self.variance + _LEAST_NUGGET * self.covariance.scale)
        self.weights = weights / weights.sum()

    @property
    def error(self) -> float:
        """The present RMSE. With no samples, it is that of knowing only the mean."""
        if self._before is None:
            return math.sqrt(self.model.variogram.sill) if self.model.variogram.bounded else math.nan
        return self.error_with(self.variance)

    @property
    def least_error(self) -> float:
        """What the nugget leaves, however many samples there are."""
        return self.error_with(np.minimum(self.model.variogram.nugget, self.variance))

    def is_out_of_reach(self, sites: int) -> bool:
        """Whether samples are all alike in worth, and so many would be too far apart to inform the ground between."""
        if self.covariance.nugget > 1 - _LEAST_STRUCTURE:
            return True
        variogram, tree = self.model.variogram, build_tree(self.points)
        if self.model.present or self._chance is not None or not variogram.bounded:
            return False
        spacing = np.median(tree.query(self.points[::50], k=[2])[0]) * math.sqrt(tree.n / (len(self.sampled) + sites))
        return bool(variogram.practical_range < spacing / 2)

    def error_with(self, variance: Array) -> float:
        """The RMSE for these kriging variances at the nodes."""
        return math.sqrt(np.mean(self._factors * self.model.felt(variance)))

    def variance_from(self, xy: Array, feedback: Feedback) -> Array:
        """At the nodes, if the samples were these."""
        return predicted(self._kriged_from(xy, feedback), self.nodes, feedback).value

    def error_map(self, xy: Array | None = None) -> PlannedError | None:
        """With samples at `xy`, or with the present ones if there are any."""
        after = self._before if xy is None else self._kriged_from(xy, SILENT)
        return PlannedError(self.model, self._before, after) if after else None

    def misclassified(self, variance: Array) -> float:
        """The share of the area that is expected on the wrong side of the threshold, once the variance has fallen."""
        if self._chance is None:
            return math.nan
        left = np.minimum(variance, self.variance)
        slope = np.sqrt(left / np.maximum(self.variance - left, 1e-12 * self.covariance.scale))
        return float(np.mean(2 * special.owens_t(special.ndtri(self._chance).clip(-9, 9), slope)))

    def adding(self, xy: Array, feedback: Feedback) -> Criterion:
        covariance, rows = self._errors_at(xy, _MEAN_IN_EXCHANGE)
        least = _NUGGET_IN_EXCHANGE * min(covariance.diagonal().max(), 1.0)
        covariance += max(least - self.covariance.nugget, 0.0) * np.eye(len(xy))
        return Criterion(covariance, self._overlap(rows, len(xy), feedback))

    def dropping(self, stations: Indices, feedback: Feedback) -> Criterion:
        precision, rows = self._weights_of(stations)
        return Criterion(precision, self._overlap(rows, len(stations), feedback), -1)

    def errors_after_adding(self, xy: Array) -> Array:
        """The RMSE after each in turn."""
        return self._curve(*self._errors_at(xy, _UNKNOWN_MEAN), -1)

    def errors_after_dropping(self, stations: Indices) -> Array:
        return self._curve(*self._weights_of(stations), 1)

    def _kriged_from(self, xy: Array, feedback: Feedback) -> KrigingVariance:
        return KrigingVariance(self.model.variogram, xy, self.area.ellipsoid, feedback)

    def _system_of(self, points: Array, noise: Array | None = None) -> GlobalSystem:
        ones = np.ones((len(points), 1))
        return GlobalSystem(SampleCovariance(self.covariance, self._jitter, noise), points, ones, ones, SILENT)

    @cached_property
    def _whole_system(self) -> GlobalSystem:
        return self._system_of(self.space.embed(self.sampled))

    @cached_property
    def _pooled_system(self) -> GlobalSystem:
        if len(self.sampled) <= _MOST_SAMPLES:
            return self._whole_system
        points, counts = _pooled(self.space.embed(self.sampled))
        return self._system_of(points, self.covariance.nugget * (1 / counts - 1))

    def _errors_at(self, xy: Array, unknown_mean: float) -> tuple[Array, Rows]:
        """The covariance of the errors of measurements there: among themselves, and with the map's errors."""
        points, between = self.space.embed(xy), self.covariance.between
        if self._before is None:

            def rows(places: Array) -> Array:
                return between(points, places) + unknown_mean
        else:
            system = self._pooled_system
            weights, lagrange = system.weights_of_each(_at(points))

            def rows(places: Array) -> Array:
                return np.asarray(
                    between(points, places) - weights.T @ between(system.points, places) + lagrange[:, None]
                )

        among = rows(points)
        return (among + among.T) / 2 + (self.covariance.nugget + self._jitter) * np.eye(len(xy)), rows

    def _weights_of(self, stations: Indices) -> tuple[Array, Rows]:
        """Their block of the precision, and their kriging weights."""
        system = self._whole_system
        precision = system.precision_matrix()[stations][:, stations]
        return precision, lambda places: system.weights_of_each(_at(places))[0][stations]

    def _parts(self, candidates: int) -> Iterator[slice]:
        return batches(len(self.points), _BATCH_ENTRIES / max(candidates, min(len(self.sampled), _MOST_SAMPLES)))

    def _overlap(self, rows: Rows, count: int, feedback: Feedback) -> Array:
        total = np.zeros((count, count))
        for part in self._parts(count):
            feedback.step(part.start, len(self.points))
            weighted = rows(self.points[part]) * np.sqrt(self.weights[part])
            total += weighted @ weighted.T
        return total

    def _curve(self, among: Array, rows: Rows, sign: int) -> Array:
        lower, total = jittered_cholesky(among[None])[0], np.zeros(len(among))
        for part in self._parts(len(among)):
            steps = linalg.solve_triangular(lower, rows(self.points[part]), lower=True) ** 2
            variance = self.variance[part] + sign * self.covariance.scale * np.cumsum(steps, axis=0)
            total += self.model.felt(np.maximum(variance, self.model.variogram.nugget)) @ self._factors[part]
        return np.sqrt(total / len(self.points))


def _at(points: Array) -> Targets:
    return Targets(points[:, None], np.ones(1), np.ones((len(points), 1)))


def _pooled(points: Array) -> tuple[Array, Array]:
    """The centres of the samples in the smallest squares that are few enough, and how many each holds."""
    side = diagonal(points) / 2000
    while True:
        squares = ((points[:, :2] - points[:, :2].min(axis=0)) / side).astype(np.int64)
        _, square, counts = np.unique(squares[:, 0] * 4096 + squares[:, 1], return_inverse=True, return_counts=True)
        if len(counts) <= _MOST_SAMPLES:
            return np.column_stack([sum_by_index(square, axis) / counts for axis in points.T]), 1.0 * counts
        side *= max(1.05, math.sqrt(len(counts) / _MOST_SAMPLES))
