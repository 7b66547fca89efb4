"""L⁻¹ of a covariance matrix K = LLᵀ, stored as bands of rows to skip the zero triangle."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices, batches
from ..support.feedback import Feedback
from ..support.products import matrix_product
from ..support.scipy_modules import linalg
from .covariance import SampleCovariance

# Usual data fit in the first band. Later ones are thin, so that each step is short enough to cancel.
_FIRST_BAND, _LATER_BAND = 1536, 128
# SciPy's triangular product holds Python's lock. Up to this many samples, plain products on all our threads are faster.
_SMALL, _SMALL_BAND = 200, 56


class _Band(NamedTuple):
    rows: slice
    left: Array
    triangle: Array


class InverseFactor:
    """Built in steps short enough to cancel, without ever holding the whole of a large K.

    Raises `np.linalg.LinAlgError` where K is not positive definite.
    """

    def __init__(self, covariance: SampleCovariance, points: Array, feedback: Feedback) -> None:
        self._bands: list[_Band] = []
        self.small, done = len(points) <= _SMALL, 0
        while done < len(points):
            feedback.step(done**3, len(points) ** 3)
            rows = slice(done, done + (_LATER_BAND if done else _FIRST_BAND))
            new = points[rows]
            block, left = covariance.take(rows).among(new), np.empty((len(new), 0))
            if done:
                known = self.times(covariance.field.between(points[:done], new))
                block -= known.T @ known
                left = self.transposed_times(known).T
            lower = linalg.cholesky(block.T, lower=True, overwrite_a=True, check_finite=False)
            triangle = linalg.lapack.dtrtri(lower, lower=1, overwrite_c=1)[0]
            self._bands.append(_Band(slice(done, done + len(new)), -(triangle @ left), triangle))
            done += len(new)

    def times(self, right: Array) -> Array:
        """L⁻¹ · right."""
        return np.concatenate(
            [left @ right[: rows.start] + triangle @ right[rows] for rows, left, triangle in self._bands]
        )

    def times_in_blocks(self, right: Array) -> Array:
        """As `times`, for worker threads."""
        result = np.empty(right.shape)
        for rows, left, triangle in self._bands:
            for part in batches(len(triangle), _LATER_BAND):
                result[rows][part] = matrix_product(triangle[part, : part.stop], right[rows][: part.stop])
            if rows.start:
                result[rows] += matrix_product(left, right[: rows.start])
        return result

    def transposed_times(self, right: Array) -> Array:
        """L⁻ᵀ · right."""
        total = np.zeros(right.shape)
        for rows, left, triangle in self._bands:
            total[: rows.start] += left.T @ right[rows]
            total[rows] += triangle.T @ right[rows]
        return total

    def columns(self, chosen: Indices) -> Array:
        """Some columns of L⁻¹, in ascending order."""
        result = np.zeros((self._bands[-1].rows.stop, len(chosen)))
        for rows, left, triangle in self._bands:
            first, last = np.searchsorted(chosen, [rows.start, rows.stop])
            result[rows, :first] = left[:, chosen[:first]]
            result[rows, first:last] = triangle[:, chosen[first:last] - rows.start]
        return result

    def inverse(self) -> Array | None:
        """K⁻¹, if the samples are few enough for one band."""
        if len(self._bands) > 1:
            return None
        lower: Array = linalg.lapack.dlauum(self._bands[0].triangle, lower=1)[0]
        return lower + np.tril(lower, -1).T

    def log_determinant(self) -> float:
        """Of K."""
        return -2 * sum(float(np.log(band.triangle.diagonal()).sum()) for band in self._bands)

    def quadratic_form(self, cross: Array) -> Array:
        """cᵀK⁻¹c for each row c of `cross`, which may be overwritten."""
        total = np.zeros(len(cross))
        if self.small:
            triangle = self._bands[0].triangle
            for rows in batches(len(triangle), _SMALL_BAND):
                white = matrix_product(cross[:, : rows.stop], triangle[rows, : rows.stop].T)
                total += np.einsum("nk,nk->n", white, white)
            return total
        for rows, left, triangle in reversed(self._bands):
            white = linalg.blas.dtrmm(1.0, triangle, cross[:, rows].T, lower=1, overwrite_b=1)
            if rows.start:
                white += left @ cross[:, : rows.start].T
            total += np.einsum("kn,kn->n", white, white)
        return total

    def inverse_diagonal(self) -> Array:
        """The diagonal of K⁻¹."""
        total = np.zeros(self._bands[-1].rows.stop)
        for rows, left, triangle in self._bands:
            total[: rows.start] += np.einsum("ij,ij->j", left, left)
            total[rows] += np.einsum("ij,ij->j", triangle, triangle)
        return total
