"""Several variables, measured at the same sites or at others."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Indices
from ..support.errors import DataError
from ..support.messages import tr
from .samples import NEARLY_COINCIDENT, Samples, moved_to


def in_one_frame(variables: Sequence[Samples]) -> list[Samples]:
    """In that of the first. Sites that differ only as reprojection or rounding would make them become the same."""
    aligned, space = [variables[0]], variables[0].space
    for variable in variables[1:]:
        if variable.space.ellipsoid != space.ellipsoid:
            raise DataError(tr("All the variables must have the same kind of coordinates."))
        points = space.embed(variable.xy)
        for earlier in aligned:
            limit = NEARLY_COINCIDENT / 2 * min(earlier.spacing, variable.spacing)
            nearest = earlier.tree.query(points, distance_upper_bound=limit)[1]
            points[nearest < len(earlier)] = earlier.points[nearest[nearest < len(earlier)]]
        aligned.append(moved_to(variable, space, points))
    return aligned


def shared_sites(first: Samples, second: Samples) -> tuple[Indices, Indices]:
    """Their positions in each of two variables that are in one frame."""
    distance, nearest = second.tree.query(first.points)
    return np.flatnonzero(distance == 0), nearest[distance == 0]
