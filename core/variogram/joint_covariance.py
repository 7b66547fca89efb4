"""A coregionalisation as the solver's `Covariance`. A point's last coordinate says which variable it is of."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, Indices
from .coregionalisation import Coregionalisation
from .covariance import VariogramCovariance
from .families import NUGGET
from .model import Variogram


class JointCovariance:
    """Each variable is in units of its own `deviations`. A further one, `signal`, is the first less its nugget.

    The nuggets act between points that lie within `same_place` of each other.
    """

    def __init__(self, model: Coregionalisation, diameter: float, same_place: float) -> None:
        is_nugget = np.array([shape.family == NUGGET for shape in model.shapes])
        structures = [shape for shape, nugget in zip(model.shapes, is_nugget) if not nugget]
        self._shapes = [VariogramCovariance(Variogram((shape,)), diameter) for shape in structures]
        sills = model.sills[~is_nugget] * np.reshape([shape.scale for shape in self._shapes], (-1, 1, 1))
        nuggets = model.sills[is_nugget].sum(axis=0)
        variances = (nuggets + sills.sum(axis=0)).diagonal()
        self.deviations, self.signal, self.scale = np.sqrt(variances), model.variables, float(variances[0])
        units, with_signal = np.outer(self.deviations, self.deviations), [*range(model.variables), 0]
        self._sills = (sills / units)[:, with_signal][:, :, with_signal]
        self._nuggets = np.pad(nuggets / units, (0, 1))
        self._primary, self._same_place = VariogramCovariance(model.direct(0), diameter), same_place
        self.nugget, self.smooth = self._primary.nugget, all(shape.smooth for shape in self._shapes)

    def between(self, a: Array, b: Array) -> Array:
        first, second = (np.rint(points[..., -1]).astype(np.intp) for points in (a, b))
        a, b = a[..., :-1], b[..., :-1]
        pairs = _pairs(first, second, self.signal + 1)
        total = None
        for shape, sills in zip(self._shapes, self._sills):
            part = shape.between(a, b)
            part *= sills.take(pairs)
            total = part if total is None else np.add(total, part, out=total)
        total = np.zeros((*a.shape[:-1], b.shape[-2])) if total is None else total
        if self._nuggets.take(pairs).any():
            gap = a[..., :, None, 0] - b[..., None, :, 0]
            *lead, row, column = np.nonzero(np.abs(gap, out=gap) <= self._same_place)
            of_a, of_b = (*lead, row), (*lead, column)
            together = (np.abs(a[of_a] - b[of_b]) <= self._same_place).all(axis=-1)
            total[(*lead, row, column)] += together * self._nuggets[first[of_a], second[of_b]]
        return total

    def search_metric(self, dimensions: int, reach: float) -> Array | None:
        return self._primary.search_metric(dimensions, reach)

    def clearance(self, region: Array, points: Array) -> Array:
        # A point within the region is never far, since its nugget may act there.
        centre = region[:, :-1].mean(axis=0)
        radius = np.linalg.norm(region[:, :-1] - centre, axis=1).max()
        least = np.where(np.linalg.norm(points[:, :-1] - centre, axis=1) <= radius, 0.0, np.inf)
        for shape in self._shapes:
            least = np.minimum(least, shape.clearance(region[:, :-1], points[:, :-1]))
        return least


def _pairs(first: Indices, second: Indices, count: int) -> Indices:
    """Positions in a flattened matrix of sills. Targets are all of one variable, and then need only one row."""
    rows = first[..., :1] if first.size and (first == first.flat[0]).all() else first
    columns = second[..., :1] if second.size and (second == second.flat[0]).all() else second
    return rows[..., :, None] * count + columns[..., None, :]
