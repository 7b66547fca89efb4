"""Matrix products for our worker threads.

OpenBLAS starts threads of its own for a product of over 2¹⁸ multiplications. They fight with ours, which makes the
work two or three times slower, and its settings belong to the whole QGIS process. So products are cut into blocks.
"""

from __future__ import annotations

import math

import numpy as np

from .arrays import Array, batches

_OPERATIONS = 2**18
_DEPTH, _GRAM_BLOCK = 512, 64
_REGISTER_BLOCK = 8  # BLAS is fastest on multiples of this


def product(left: Array, right: Array) -> Array:
    """left @ right for (b, m, k) and (b, k, n)."""
    result = np.empty((*left.shape[:2], right.shape[2]), left.dtype)
    for rows in batches(left.shape[1], max(4, _OPERATIONS // max(1, right[0].size))):
        np.matmul(left[:, rows], right, out=result[:, rows])
    return result


def matrix_product(left: Array, right: Array) -> Array:
    """left @ right for (m, k) and (k, n)."""
    depth = left.shape[1]
    if left.size * right.shape[1] <= _OPERATIONS:
        return left @ right
    first, *rest = batches(depth, math.ceil(depth / math.ceil(depth / _DEPTH)))
    result = _in_blocks(left[:, first], right[first])
    for part in rest:
        result += _in_blocks(left[:, part], right[part])
    return result


def gram(matrix: Array) -> Array:
    """matrixᵀ @ matrix. Only one triangle is computed, and the zeros at the top of the columns are skipped."""
    result, tops = np.empty((matrix.shape[1],) * 2), (matrix != 0).argmax(axis=0)
    for part in batches(matrix.shape[1], _GRAM_BLOCK):
        below = matrix[tops[part].min() :]
        result[part, : part.stop] = matrix_product(below[:, part].T, below[:, : part.stop])
        result[: part.start, part] = result[part, : part.start].T
    return result


def _in_blocks(left: Array, right: Array) -> Array:
    (rows, depth), columns = left.shape, right.shape[1]
    entries = _OPERATIONS // depth
    height = min(rows, _rounded(max(math.sqrt(entries), entries / columns)))
    width = min(columns, _rounded(entries / height))
    result = np.empty((rows, columns))
    for down, tall in _whole_and_rest(rows, height):
        stack = left[down].reshape(-1, 1, tall, depth)
        for across, wide in _whole_and_rest(columns, width):
            blocks = result[down, across].reshape(len(stack), tall, -1, wide).transpose(0, 2, 1, 3)
            np.matmul(stack, right[:, across].reshape(depth, -1, wide).transpose(1, 0, 2), out=blocks)
    return result


def _rounded(size: float) -> int:
    return max(1, int(size // _REGISTER_BLOCK)) * _REGISTER_BLOCK


def _whole_and_rest(count: int, size: int) -> list[tuple[slice, int]]:
    """The stretch of range(count) that whole blocks cover, and what is left; each with its size of block."""
    whole = count - count % size
    return [(slice(0, whole), size), (slice(whole, count), count - whole)][: 1 + (whole < count)]
