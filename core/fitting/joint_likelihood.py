"""The restricted likelihood of a coregionalisation, with its gradient and its average information.

The covariance is Σ Bₖρₖ(h). With P the inverse of it less the part that the means explain, and α = Pz, the deviance
changes by tr(P·dK) − αᵀ·dK·α. The average information (Gilmour et al., 1995), αᵀ·dKᵢ·P·dKⱼ·α, stands for its curvature.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.large_stack import solution
from ..support.scipy_modules import linalg
from ..variogram.covariance import VariogramCovariance
from ..variogram.families import correlation
from ..variogram.model import Term, Variogram

_STEP = 1e-6  # of the logarithm of a distance


class JointModel(NamedTuple):
    """`sills` are the nugget's matrix and then each structure's.

    The `geometry` holds each structure's log range, and may end with two numbers for a shared anisotropy: sinh of the
    log ratio of the axes, times the cosine and the sine of twice the angle. Without one, the `shapes` are as they are.
    """

    shapes: tuple[Term, ...]
    sills: Array
    geometry: Array


class _Block(NamedTuple):
    """The pairs of two variables. `squares` holds their h², north² − east² and 2·east·north."""

    variables: tuple[int, int]
    rows: slice
    columns: slice
    squares: Array
    points: tuple[Array, Array]


class JointLikelihood:
    """Of one group of sites: each variable's (n, d) `points` and its values. One without any is passed over."""

    def __init__(self, points: Sequence[Array], values: Sequence[Array]) -> None:
        counts = [len(each) for each in points]
        ends, present = np.cumsum([0, *counts]), np.flatnonzero(counts)
        self._values, self._means = np.concatenate(values), np.repeat(np.eye(len(counts)), counts, axis=0)[:, present]
        self._blocks = []
        for a, b in ((a, b) for a in present for b in present if a >= b):
            lags = (points[a][:, None] - points[b]).transpose(2, 0, 1)
            squares = np.array([np.sum(lags**2, axis=0), lags[1] ** 2 - lags[0] ** 2, 2 * lags[0] * lags[1]])
            rows, columns = slice(*ends[a : a + 2]), slice(*ends[b : b + 2])
            self._blocks.append(_Block((a, b), rows, columns, squares, (points[a], points[b])))

    def deviance(self, model: JointModel) -> float:
        """Infinite where the model is singular. It keeps what `derivatives` needs."""
        size = len(self._values)
        matrix, self._correlations = np.zeros((size, size)), []
        for block in self._blocks:
            self._correlations.append([(block.squares[0] == 0) * 1.0, *_correlations(model, block)])
            for sill, shape in zip(model.sills[(slice(None), *block.variables)], self._correlations[-1]):
                matrix[block.rows, block.columns] += sill * shape
        # LAPACK reads the transpose, in whose upper triangle the blocks lie.
        self._factor, failed = linalg.lapack.dpotrf(matrix.T, lower=0, overwrite_a=1)
        if failed:
            return math.inf
        solved = linalg.lapack.dpotrs(self._factor, np.column_stack([self._means, self._values]))[0]
        root = np.linalg.cholesky(self._means.T @ solved[:, :-1])
        self._of_means = solution(root, solved[:, :-1].T).T
        self._dual = solved[:, -1] - self._of_means @ (self._values @ self._of_means)
        return float(
            2 * np.log(self._factor.diagonal()).sum() + 2 * np.log(root.diagonal()).sum() + self._values @ self._dual
        )

    def derivatives(self, model: JointModel) -> tuple[Array, Array]:
        """At the model of the last `deviance`: by the lower triangle of each matrix of sills, then by the geometry."""
        inverse = linalg.lapack.dpotri(self._factor, lower=0, overwrite_c=1)[0].T
        inverse += np.tril(inverse, -1).T
        inverse -= self._of_means @ self._of_means.T
        variables, dual = model.sills.shape[1], self._dual
        entries = variables * (variables + 1) // 2
        count = len(model.sills) * entries + len(model.geometry)
        traces, products = np.zeros(count), np.zeros((count, len(dual)))
        for block, shapes in zip(self._blocks, self._correlations):
            (a, b), part = block.variables, np.ascontiguousarray(inverse[block.rows, block.columns])
            of_sills = ((number * entries + a * (a + 1) // 2 + b, shape) for number, shape in enumerate(shapes))
            of_geometry = enumerate(_geometry_changes(model, block, shapes[1:]), start=len(model.sills) * entries)
            for parameter, change in (*of_sills, *of_geometry):
                traces[parameter] += (1 if a == b else 2) * np.einsum("ij,ij->", part, change)
                products[parameter, block.rows] += np.einsum("ij,j->i", change, dual[block.columns])
                if a != b:
                    products[parameter, block.columns] += np.einsum("ij,i->j", change, dual[block.rows])
        return traces - products @ dual, products @ inverse @ products.T


def _squared_distances(model: JointModel, block: _Block) -> Array:
    stretch = model.geometry[len(model.shapes) :]
    if not len(stretch):
        return np.asarray(block.squares[0])
    return np.einsum("k,kij->ij", np.r_[math.sqrt(1 + stretch @ stretch), -stretch], block.squares)


def _correlations(model: JointModel, block: _Block, further: float = 0.0) -> Iterator[Array]:
    if not len(model.geometry):
        yield from (VariogramCovariance(Variogram((shape,)), 1.0).between(*block.points) for shape in model.shapes)
        return
    distance = np.sqrt(_squared_distances(model, block))
    for shape, log_range in zip(model.shapes, model.geometry):
        yield correlation(shape.family, distance * math.exp(further - log_range), shape.nu)


def _geometry_changes(model: JointModel, block: _Block, shapes: Sequence[Array]) -> Iterator[Array]:
    """The block's covariance, differentiated by each number of the geometry."""
    if not len(model.geometry):
        return
    sills = model.sills[(slice(1, None), *block.variables)]
    by_range = [
        (near - far) * (sill / _STEP) for sill, near, far in zip(sills, shapes, _correlations(model, block, _STEP))
    ]
    yield from by_range
    stretch = model.geometry[len(model.shapes) :]
    if len(stretch):
        by_square = sum(by_range) / (-2 * np.maximum(_squared_distances(model, block), 1e-300))
        for own, squares in zip(stretch, block.squares[1:]):
            yield by_square * (own / math.sqrt(1 + stretch @ stretch) * block.squares[0] - squares)
