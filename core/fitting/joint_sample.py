"""Which values of several variables a likelihood takes, in groups that are small enough to be exact."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..data.samples import Samples
from ..data.thinning import thinned_samples
from ..support.arrays import Array, Indices

# One group of this many values takes a tenth of a second for each step of the fit, and so do the groups of more.
_ONE_GROUP, _GROUP, _MOST_VALUES = 1100, 620, 2400


def likelihood_groups(variables: Sequence[Samples]) -> list[list[Indices]]:
    """For each compact group, the positions of each variable's values in it."""
    each = _MOST_VALUES // len(variables)
    if sum(map(len, variables)) <= _MOST_VALUES:
        chosen = [np.arange(len(variable)) for variable in variables]
    else:
        chosen = [thinned_samples(variables[0], each)]
        for variable in variables[1:]:
            # What links two variables shows between their nearest samples.
            companions = np.unique(variable.tree.query(variables[0].points[chosen[0]])[1])
            chosen.append(np.union1d(companions, thinned_samples(variable, each - len(companions))))
    number = np.repeat(np.arange(len(variables)), list(map(len, chosen)))
    positions, points = np.concatenate(chosen), np.vstack([v.points[rows] for v, rows in zip(variables, chosen)])
    parts = _split(points, np.arange(len(points)), _ONE_GROUP if len(points) <= _ONE_GROUP else _GROUP)
    return [[positions[part[number[part] == variable]] for variable in range(len(variables))] for part in parts]


def _split(points: Array, rows: Indices, most: int) -> list[Indices]:
    """Halved across the longer side, with the values of one site kept together."""
    if len(rows) <= most:
        return [rows]
    along = points[rows, np.ptp(points[rows], axis=0).argmax()]
    middle = np.median(along)
    low = along <= middle if (along > middle).any() else along < middle
    return _split(points, rows[low], most) + _split(points, rows[~low], most)
