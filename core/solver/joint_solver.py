"""Ordinary cokriging, as the one solver over the samples of all the variables.

Each variable has a constant of its own in the trend. A target has the primary's alone, so that the primary's weights
add up to 1 and each secondary's to 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.samples import SAME_PLACE, Samples
from ..data.trend import Trend
from ..search.joint import JointFinder
from ..search.settings import Search, resolve, uses_all
from ..support.arrays import Array
from ..support.errors import SettingsError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..variogram.coregionalisation import Coregionalisation
from ..variogram.joint_covariance import JointCovariance
from .conditioning import conditioned_system
from .covariance import SampleCovariance
from .global_system import GlobalSystem
from .local_system import LocalSystem
from .solver import MAX_GLOBAL_SAMPLES, MAX_NEIGHBOURS, Solver, search_metric

# As in ordinary kriging, a map from all of this many values takes about as long as one from the nearest.
_ALL_VALUES = 3000
# With more, and a blank search: the primary's neighbours with up to two secondaries and with more; each secondary's.
_PRIMARY, _PRIMARY_AMONG_MANY, _SECONDARY = 24, 16, 8


def joint_searches(variables: Sequence[Samples], search: Search) -> tuple[list[Search], bool]:
    """Each variable's, and whether the primary's neighbours bring companions. Refuses what would take hours."""
    counts = [len(variable) for variable in variables]
    few = sum(counts) <= _ALL_VALUES and search.sectors == 1 and search.radius is None
    companions = search.max_points is None and not few
    if companions:
        nearest = max(_PRIMARY if len(counts) <= 3 else _PRIMARY_AMONG_MANY, search.min_points)
        sizes = [nearest] + [_SECONDARY] * (len(counts) - 1)
    else:
        sizes = [search.max_points or max(*counts, search.min_points)] * len(counts)
    searches = [
        resolve(replace(search, max_points=size, min_points=1 if number else search.min_points), count)
        for number, (size, count) in enumerate(zip(sizes, counts))
    ]
    used = sum(each.max_points or 0 for each in searches)
    if used > (MAX_GLOBAL_SAMPLES if all(map(uses_all, searches, counts)) else MAX_NEIGHBOURS):
        raise SettingsError(
            tr(
                "MAX_POINTS counts for each variable, which makes {used:,} values in each system. The limits are "
                "{all:,} when all are used, and {nearest:,} nearest. Leave it blank, or set it to about {usual}.",
                used=used,
                all=MAX_GLOBAL_SAMPLES,
                nearest=MAX_NEIGHBOURS,
                usual=_PRIMARY,
            )
        )
    return searches, companions


class JointSolver(Solver):
    """The `variables` are in one frame, with the primary first. Leaving out a sample leaves its secondary values in."""

    def __init__(
        self, variables: Sequence[Samples], model: Coregionalisation, search: Search, feedback: Feedback
    ) -> None:
        primary, self.variables = variables[0], variables
        corners = np.vstack([end(each.points, axis=0) for each in variables for end in (np.min, np.max)])
        diameter = float(np.linalg.norm(np.ptp(corners, axis=0)))
        self._joint = JointCovariance(model, diameter, SAME_PLACE * min(each.spacing for each in variables))
        self.searches, self.companions = joint_searches(variables, search)
        constant = Trend(primary.space, primary.xy)
        super().__init__(primary, primary.values[:, None], self._joint, constant, self.searches[0], feedback)

    def build_system(self, exact: SampleCovariance, feedback: Feedback) -> GlobalSystem | LocalSystem:
        variables, deviations = self.variables, self._joint.deviations
        counts = [len(each) for each in variables]
        number = np.repeat(np.arange(len(variables)), counts)
        self._points = np.column_stack([np.vstack([each.points for each in variables]), number])
        centred = np.concatenate([each.values - np.median(each.values) for each in variables])
        self._centred = (centred * (deviations[0] / deviations)[number])[:, None]
        self._columns = np.eye(len(variables))[number]
        if all(map(uses_all, self.searches, counts)):
            return conditioned_system(exact, self._points, self._centred, self._columns, feedback)
        finder = JointFinder(variables, self.searches, search_metric(self._joint, self.samples), self.companions)
        return LocalSystem(exact, self._points, self._centred, self._columns, finder)

    def as_targets(self, points: Array, signal: bool) -> Array:
        variable = np.full((*points.shape[:-1], 1), self._joint.signal if signal else 0.0)
        return np.concatenate([points, variable], axis=-1)
