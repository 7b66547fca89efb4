"""Hermite polynomials, which are orthonormal under the standard normal law."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array


def hermite_polynomials(y: Array, highest: int) -> Array:
    """A row for each order from 0: 1, y, (y² − 1)/√2 and so on."""
    rows = [np.ones(len(y)), y]
    for order in range(1, highest):
        rows.append((y * rows[-1] - np.sqrt(order) * rows[-2]) / np.sqrt(order + 1))
    return np.array(rows)
