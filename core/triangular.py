"""Triangular solves over stacks of small matrices.

`np.linalg.solve` would do, but from two threads OpenBLAS's own threading makes it many times slower.
"""

from __future__ import annotations

import numpy as np

from .arrays import Array


def forward(lower: Array, right: Array) -> Array:
    """Overwrite (b, k, r) `right` with L⁻¹ · right."""
    scale = 1.0 / np.einsum("bii->bi", lower)
    for row in range(lower.shape[1]):
        if row:
            right[:, row] -= np.matmul(lower[:, row : row + 1, :row], right[:, :row])[:, 0]
        right[:, row] *= scale[:, row, None]
    return right


def backward(lower: Array, right: Array) -> Array:
    """Overwrite (b, k) `right` with L⁻ᵀ · right."""
    for row in reversed(range(lower.shape[1])):
        right[:, row] -= np.einsum("bk,bk->b", lower[:, row + 1 :, row], right[:, row + 1 :])
        right[:, row] /= lower[:, row, row]
    return right
