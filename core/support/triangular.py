"""Factorising and solving stacks of small matrices.

OpenBLAS starts threads of its own for `np.linalg.solve`, and for factorisations from 64 rows. As with `products`,
everything here works in blocks below that size.
"""

from __future__ import annotations

import numpy as np

from .arrays import Array, batches
from .errors import SettingsError
from .messages import tr
from .products import product

_THREADED_ROWS = 64
_FACTOR_BLOCK = 48
_SOLVE_BLOCK = 16
# Added to the diagonal in turn, smallest first, so that the model changes as little as it must.
_JITTERS = (0.0, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2)


def solve_lower(lower: Array, right: Array) -> Array:
    """Overwrite (b, k, r) `right` with L⁻¹ · right."""
    scale = 1.0 / np.einsum("bii->bi", lower)
    for block in batches(lower.shape[1], _SOLVE_BLOCK):
        first = block.start
        if first:
            right[:, block] -= product(lower[:, block, :first], right[:, :first])
        for row in range(first, block.stop):
            if row > first:
                right[:, row] -= np.matmul(lower[:, row : row + 1, first:row], right[:, first:row])[:, 0]
            right[:, row] *= scale[:, row, None]
    return right


def solve_lower_transposed(lower: Array, right: Array) -> Array:
    """Overwrite (b, k) `right` with L⁻ᵀ · right."""
    for row in reversed(range(lower.shape[1])):
        right[:, row] -= np.einsum("bk,bk->b", lower[:, row + 1 :, row], right[:, row + 1 :])
        right[:, row] /= lower[:, row, row]
    return right


def _cholesky(matrices: Array) -> Array:
    """Block Cholesky: factor the leading block, then its Schur complement."""
    if len(matrices) == 1 or matrices.shape[1] < _THREADED_ROWS:
        return np.linalg.cholesky(matrices)
    head, tail = slice(0, _FACTOR_BLOCK), slice(_FACTOR_BLOCK, None)
    lower = np.zeros(matrices.shape)
    lower[:, head, head] = np.linalg.cholesky(matrices[:, head, head])
    coupling = solve_lower(lower[:, head, head], matrices[:, head, tail].copy())
    lower[:, tail, head] = coupling.transpose(0, 2, 1)
    lower[:, tail, tail] = _cholesky(matrices[:, tail, tail] - product(lower[:, tail, head], coupling))
    return lower


def jittered_cholesky(matrices: Array) -> Array:
    """Lower factors. The diagonal term is a last resort, for a matrix more singular than any probed in fitting."""
    for jitter in _JITTERS:
        try:
            return _cholesky(matrices + jitter * np.eye(matrices.shape[1]) if jitter else matrices)
        except np.linalg.LinAlgError:
            continue
    raise invalid_model()


def invalid_model() -> SettingsError:
    return SettingsError(
        tr("The variogram is not a valid model for these samples. Add a nugget, or use Sph, Exp or Mat terms.")
    )
