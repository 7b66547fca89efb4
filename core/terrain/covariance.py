"""The Matérn covariance from a table, since a map sheet needs billions of its values."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..support.arrays import Array
from ..support.products import matrix_product
from ..variogram.covariance import VariogramCovariance
from ..variogram.families import correlation
from ..variogram.model import Term, Variogram

# The leading bits of a double grow like its logarithm, so they index a table without one being taken. This keeps 10
# of the mantissa's, between which a straight line is right to 1e-8.
_SHIFT = 42
_FIRST, _LAST = (np.array([2.0**-50, 2.0**14]).view(np.int64) >> _SHIFT).tolist()


class Matern(VariogramCovariance):
    def __init__(self, smoothness: float, reach: float) -> None:
        super().__init__(Variogram((Term(1.0, "Mat", reach, nu=smoothness),)), 1.0)
        self._smoothness, self._reach = smoothness, reach


class TabulatedMatern(Matern):
    """For (n, 2) points that lie fairly close together."""

    def between(self, a: Array, b: Array) -> Array:
        a, b = ((each - b[0]) / self._reach for each in (a, b))
        left, right = np.ones((len(a), 4)), np.ones((4, len(b)))
        left[:, :2], left[:, 2] = -2 * a, np.einsum("nd,nd->n", a, a)
        right[:2], right[3] = b.T, np.einsum("nd,nd->n", b, b)
        squared = matrix_product(left, right)
        # Rounding can make a square negative, which also falls before the table.
        step = squared.view(np.int64) >> _SHIFT
        step -= _FIRST
        intercept, slope = _table(self._smoothness)
        squared *= slope.take(step, mode="clip")
        squared += intercept.take(step, mode="clip")
        return squared


@lru_cache(maxsize=8)
def _table(smoothness: float) -> tuple[Array, Array]:
    squared = (np.arange(_FIRST, _LAST + 1, dtype=np.int64) << _SHIFT).view(float)
    values = correlation("Mat", np.sqrt(squared), smoothness)
    slope = np.diff(values) / np.diff(squared)
    intercept = values[:-1] - slope * squared[:-1]
    intercept[[0, -1]], slope[[0, -1]] = (1.0, 0.0), 0.0
    return intercept, slope
