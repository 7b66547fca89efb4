"""Members whose models differ only in their sill have the same kriging weights, so one system serves them all."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...data.samples import Samples
from ...data.trend import Trend
from ...geometry.grid import bounds
from ...geometry.space import unwrapped
from ...search.settings import Search
from ...solver.from_variogram import checked_covariance
from ...solver.solver import Solver
from ...solver.stand_ins import BoundedSolver
from ...support.arrays import Array, sum_by_index
from ...support.feedback import Feedback
from .member import Member

# Two maps that differ by less than this share of their standard error gain under 0.2% from being averaged.
_ALIKE = 0.1
_PROBES = 400


def kriged_columns(members: Sequence[Member]) -> tuple[Array, Array | None]:
    """The (n, members) values of members that share a system, and the error variances of any stand-ins."""
    variables = [member.variable for member in members]
    noise = variables[0].stand_ins.noise if variables[0].stand_ins else None
    return np.column_stack([(each.stand_ins or each.samples).values for each in variables]), noise


def shared_solver(members: Sequence[Member], search: Search, feedback: Feedback, more: Array | None = None) -> Solver:
    """Under the first member's model, with a column for each member and then any `more` columns."""
    samples: Samples = members[0].variable.samples
    (values, noise), constant = kriged_columns(members), Trend(samples.space, samples.xy)
    values = values if more is None else np.hstack([values, more])
    covariance = checked_covariance(samples, members[0].model, constant, feedback)
    return (Solver if noise is None else BoundedSolver)(samples, values, covariance, constant, search, feedback, noise)


def merged_where_alike(
    members: Sequence[Member], weights: Array, solvers: Sequence[Solver], feedback: Feedback
) -> Array:
    """The weights, once each system that gives much the same map as a heavier one has passed its own on to it."""
    systems, columns = np.array([(member.place.system, member.column) for member in members]).T
    totals, samples, weights = sum_by_index(systems, weights), members[0].variable.samples, weights.copy()
    # The bounding box has the gaps and the edges, where models that agree among the samples can part.
    low, high = np.reshape(bounds(unwrapped(samples.xy) if samples.space.ellipsoid else samples.xy), (2, 2))
    places = np.random.default_rng(0).uniform(low, high, (_PROBES, 2))
    maps: dict[int, Array] = {}
    for system in np.argsort(-totals.round(9), kind="stable")[: np.count_nonzero(totals)]:
        found = solvers[system].at_points(places, False, True, feedback)
        own, variables = np.nan_to_num([found.value[:, 0], np.sqrt(found.variance)]), columns[systems == system]
        alike = (
            other
            for other, theirs in maps.items()
            if np.array_equal(columns[systems == other], variables)
            and np.sum((own - theirs) ** 2) <= _ALIKE**2 * np.sum(theirs[1] ** 2)
        )
        if (twin := next(alike, None)) is None:
            maps[system] = own
        else:
            weights[systems == twin] += weights[systems == system]
            weights[systems == system] = 0.0
    return weights
