"""The terrain's model: a Matérn field, times the shore's profile if there is one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..solver.covariance import SampleCovariance
from ..solver.global_system import GlobalSystem
from ..support.arrays import Array, Flags, Indices
from ..support.feedback import SILENT
from ..support.scipy_modules import linalg
from ..variogram.families import correlation
from .covariance import Matern, TabulatedMatern
from .shore import Profile
from .survey import Groups

_LEAST_NOISE = 1e-7  # above the table's errors


class Nodes(NamedTuple):
    points: Array
    heights: Array  # from the shore's level, if there is one
    inland: Array  # the distance from the shore
    noisy: Flags  # whether the nugget applies, which it does not on a contour
    groups: Groups

    def take(self, chosen: Indices) -> Nodes:
        points, heights, inland, noisy, groups = self
        return Nodes(points[chosen], heights[chosen], inland[chosen], noisy[chosen], groups.take(chosen))


class Model(NamedTuple):
    """Variances are shares of the `sill`. Every node may be out of place by the `slack`."""

    smoothness: float
    range: float
    nugget: float
    slack: float
    profiles: tuple[Profile, ...] = ()  # the likeliest, then pairs that lie a standard error to each side of it
    sill: float = 1.0
    tabulated: bool = False  # a fit needs the exact function, since it takes differences

    def factors(self, inland: Array) -> Array:
        """A column for each profile."""
        return np.column_stack([profile(inland) for profile in self.profiles] or [np.ones(len(inland))])

    @property
    def misplaced(self) -> float:
        """The variance that the slack causes."""
        return max(self.semivariance(self.slack), _LEAST_NOISE)

    def semivariance(self, distance: float) -> float:
        return 1 - float(correlation("Mat", np.array([distance / self.range]), self.smoothness)[0])

    def noise(self, nodes: Nodes) -> Array:
        own = self.nugget * nodes.noisy / self.factors(nodes.inland)[:, 0] ** 2
        return np.asarray(own + self.misplaced)

    def system(self, points: Array, values: Array, noise: Array) -> GlobalSystem:
        """`values` are heights over their `factors`."""
        field = (TabulatedMatern if self.tabulated else Matern)(self.smoothness, self.range)
        return GlobalSystem(SampleCovariance(field, noise=noise), points, values, np.ones((len(points), 1)), SILENT)

    def system_of(self, nodes: Nodes) -> GlobalSystem:
        return self.system(nodes.points, nodes.heights[:, None] / self.factors(nodes.inland), self.noise(nodes))


def held_out(system: GlobalSystem, groups: Groups) -> tuple[Array, Array]:
    """Each node's residual and its variance, without its group. NaN where that leaves no other node."""
    precision, duals = system.precision_matrix(), system.duals[:, 0]
    residual, variance = duals / precision.diagonal(), 1 / precision.diagonal()
    key = (groups.line * 2**20 + groups.piece[:, 0]) * 2**20 + groups.piece[:, 1]
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    together = groups.together(first)
    for number in np.flatnonzero(together.sum(axis=1) > 1):
        left = np.flatnonzero(together[number])
        tested = group[left] == number
        lower, failed = linalg.lapack.dpotrf(precision[np.ix_(left, left)], lower=1)
        if failed or len(left) == len(key):
            residual[left[tested]] = variance[left[tested]] = np.nan
            continue
        root = linalg.lapack.dtrtri(lower, lower=1)[0]
        residual[left[tested]] = ((root @ duals[left]) @ root)[tested]
        variance[left[tested]] = np.einsum("ij,ij->j", root, root)[tested]
    return residual, variance
