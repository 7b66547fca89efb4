"""Kriging within one box: with the local roughness, and held within the contours' bands."""

from __future__ import annotations

import math

import numpy as np

from ..geometry.space import squared_distances
from ..solver.global_system import GlobalSystem
from ..solver.stand_ins import stand_ins_within
from ..solver.system import Targets
from ..support.arrays import Array, Flags, Indices, batches
from ..support.feedback import SILENT
from .bands import Guides
from .lattice import Lattice
from .model import Model, Nodes, held_out
from .patchwork import Box

# The roughness is that of about so many held-out nodes. Its logarithm counts for a share against the whole map's.
_ROUGHNESS_NODES, _LOCAL_ON_CONTOURS, _LOCAL_ELSEWHERE = 16, 0.85, 0.5
# The ground within a gap lies between the scale of a held-out line and that of a single node, which counts so much.
_SINGLE_NODES = 0.3
# A guide is used where an end of its band is within so many standard errors, and a box has at most so many.
_IN_REACH, _MOST_GUIDES = 3.0, 200
_CACHE_ENTRIES = 50_000


def at_points(points: Array) -> Targets:
    return Targets(points[:, None], np.ones(1), np.ones((len(points), 1)))


class Patch:
    """Everything is of the field, which the shore's profile has yet to multiply.

    It keeps no matrix, so those of a whole map sheet fit in memory. Errors need its `system`.
    """

    def __init__(self, model: Model, nodes: Nodes, box: Box, guides: Guides | None, factors: Array) -> None:
        """`factors` are the profiles at the `guides`."""
        self._model, self._groups, system = model, nodes.groups, model.system_of(nodes)
        self._covariance, self._points, self._noise = system.covariance.field, nodes.points, model.noise(nodes)
        self._duals, self._mean = system.duals[:, :-1], system.coefficients[0]
        self.residual, self._variance = held_out(system, nodes.groups)
        self._single = self._duals[:, 0] ** 2 / system.precision
        on_contours = 1 - float(nodes.noisy.mean())
        self._share = _LOCAL_ELSEWHERE + (_LOCAL_ON_CONTOURS - _LOCAL_ELSEWHERE) * on_contours
        self._singly = _SINGLE_NODES * on_contours
        corners = np.array(box.reach)
        self._lattice = Lattice(corners, float(np.ptp(corners, axis=0).max() / math.sqrt(len(nodes.points)) * 3), 0)
        places = self._lattice.places(np.indices(self._lattice.shape).reshape(2, -1).T)
        self._sills = self._local_sill(places).reshape(self._lattice.shape)
        if guides and len(guides.points) and model.sill:
            self._guide(system, guides, factors)

    def values(self, points: Array) -> Array:
        """A column for each profile."""
        parts = batches(len(points), _CACHE_ENTRIES / len(self._points))
        sums = [self._covariance.between(points[part], self._points) @ self._duals for part in parts]
        return np.asarray(self._mean + np.vstack(sums))

    def system(self) -> GlobalSystem:
        return self._model.system(self._points, np.zeros((len(self._points), 1)), self._noise)

    def variances(self, system: GlobalSystem, points: Array) -> tuple[Array, Array]:
        """The signal's, and the local sill."""
        sill = self._lattice.read(self._sills, points)
        return np.maximum(system.solve(at_points(points), True, SILENT).variance + 1, 0) * sill, sill

    def held_out_variance(self, chosen: Indices) -> Array:
        """A node's own group has no say in its roughness."""
        return self._variance[chosen] * self._local_sill(self._points[chosen], self._groups.together(chosen))

    def _guide(self, system: GlobalSystem, guides: Guides, factors: Array) -> None:
        """Adds a stand-in wherever the surface might leave its band, so that it bends there and is not cut off."""
        value, (variance, sill) = self.values(guides.points), self.variances(system, guides.points)
        # A wide gap holds no contour because it is smooth, so it is not pushed from its edges like rough ground.
        calm = 1 / np.maximum(guides.width, 1)
        low, high = guides.low / factors[:, 0], guides.high / factors[:, 0]
        room = np.minimum(value[:, 0] - low, high - value[:, 0]) / np.sqrt(np.maximum(calm * variance, 1e-300))
        room[guides.summit * (value[:, 0] - (low + high) / 2) > 0] = np.inf  # those are rounded afterwards
        used = np.argsort(room)[: min(_MOST_GUIDES, np.sum(room < _IN_REACH))]
        if not len(used) or not (sill := (calm * sill)[used]).all():
            return
        addition = system.addition(at_points(guides.points[used]))
        covariance = addition.error_covariance * np.sqrt(np.outer(sill, sill))
        stand_ins = stand_ins_within(value[used, 0], covariance, low[used], high[used])
        noise = stand_ins.noise / sill + self._model.misplaced
        surprise = stand_ins.values[:, None] * factors[used, :1] / factors[used] - value[used]
        own, of_nodes, of_mean = addition.duals(surprise, noise)
        self._points, self._noise = np.vstack([self._points, guides.points[used]]), np.r_[self._noise, noise]
        self._duals, self._mean = np.vstack([self._duals + of_nodes, own]), self._mean + of_mean[0]

    def _local_sill(self, points: Array, left_out: Flags | None = None) -> Array:
        model, known = self._model, np.flatnonzero(np.isfinite(self.residual))
        if not len(known) or not model.sill:
            return np.full(len(points), model.sill)
        apart = squared_distances(points, self._points[known])
        if left_out is not None:
            apart[left_out[:, known]] = 1e12 * apart.max()
        rank = min(_ROUGHNESS_NODES, len(known) - 1)
        weights = 1 / (1 + apart / (np.partition(apart, rank)[:, rank, None] + model.slack**2))
        weights *= weights * weights
        local = np.einsum("nk,k->n", weights, (self.residual**2 / self._variance)[known])
        if left_out is None:
            local = local ** (1 - self._singly) * np.einsum("nk,k->n", weights, self._single[known]) ** self._singly
        return np.asarray(model.sill * np.maximum(local / weights.sum(axis=1) / model.sill, 1e-4) ** self._share)


def correlation_of_errors(system: GlobalSystem, points: Array) -> Array:
    covariance = system.error_covariance(at_points(points))
    spread = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    return np.asarray(np.clip(covariance / np.outer(spread, spread), -1, 1))
