"""The variance that samples explain, cᵀK⁻¹c, as a form in fewer and fewer terms.

Each form takes (k, n) terms. `reduced` keeps some of them and writes the others as (k, p) `coefficients` of p new ones.
"""

from __future__ import annotations

from typing import NamedTuple, Union

import numpy as np

from ..support.arrays import Array, Indices, batches
from ..support.products import gram, matrix_product
from .inverse_factor import InverseFactor

_BAND = 128


class Gram(NamedTuple):
    """tᵀGt. The cheapest form, but its rounding grows with the square of the factor's condition number."""

    matrix: Array

    @property
    def terms(self) -> int:
        return self.matrix.shape[1]

    def __call__(self, terms: Array) -> Array:
        total, size = np.zeros(terms.shape[1]), len(terms)
        if terms.shape[1] < _BAND:
            return np.einsum("kn,kn->n", matrix_product(self.matrix, terms), terms)
        # By symmetry, each band of rows needs only its square on the diagonal and twice what lies to its right.
        for band in batches(size, _BAND):
            rows = 2 * self.matrix[band, band.start :]
            rows[:, : len(rows)] /= 2
            total += np.einsum("kn,kn->n", matrix_product(rows, terms[band.start :]), terms[band])
        return total

    def reduced(self, kept: Indices, coefficients: Array) -> Gram:
        mixed, count = matrix_product(self.matrix, coefficients), len(kept)
        matrix = np.empty((count + mixed.shape[1],) * 2)
        matrix[:count, :count] = self.matrix.take(kept, axis=0).take(kept, axis=1)
        matrix[:count, count:] = mixed[kept]
        matrix[count:, :count] = matrix[:count, count:].T
        matrix[count:, count:] = matrix_product(coefficients.T, mixed)
        return Gram(matrix)


class Root(NamedTuple):
    """|Rt|². As accurate as the factor itself, for ill-conditioned systems."""

    matrix: Array

    @property
    def terms(self) -> int:
        return self.matrix.shape[1]

    def __call__(self, terms: Array) -> Array:
        white = matrix_product(self.matrix, terms)
        return np.einsum("kn,kn->n", white, white)

    def reduced(self, kept: Indices, coefficients: Array) -> Root:
        return _compressed(np.hstack([self.matrix.take(kept, axis=1), matrix_product(self.matrix, coefficients)]))


class WholeFactor(NamedTuple):
    """|L⁻¹c|², with a term for each sample."""

    factor: InverseFactor
    terms: int
    well_conditioned: bool

    def __call__(self, terms: Array) -> Array:
        white = self.factor.times_in_blocks(terms)
        return np.einsum("kn,kn->n", white, white)

    def reduced(self, kept: Indices, coefficients: Array) -> Gram | Root:
        white = np.hstack([self.factor.columns(kept), self.factor.times_in_blocks(coefficients)])
        return Gram(gram(white)) if self.well_conditioned else _compressed(white)


QuadraticForm = Union[Gram, Root, WholeFactor]


def _compressed(matrix: Array) -> Root:
    """With A = QR, |At| = |Rt|, and R has no more rows than columns."""
    return Root(np.asarray(np.linalg.qr(matrix, mode="r")))
