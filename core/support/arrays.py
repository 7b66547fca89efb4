"""The array types used throughout, and slicing into batches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Union

import numpy as np

# numpy 1.20 cannot subscript its array type, so only the type checker sees the element types.
if TYPE_CHECKING:
    from numpy.typing import ArrayLike as ArrayLike
    from numpy.typing import NDArray

    Array = NDArray[np.float64]
    Indices = NDArray[np.intp]
    Flags = NDArray[np.bool_]
    Labels = NDArray[np.str_]
else:
    ArrayLike = Array = Indices = Flags = Labels = np.ndarray

# Whatever picks rows out of an array.
Selection = Union[Indices, Flags, slice]


def batches(count: int, size: float, first: int = 0) -> Iterator[slice]:
    """Consecutive slices of at most `size` (and at least one) that cover `count` positions from the `first`."""
    step, end = max(1, int(size)), first + count
    for start in range(first, end, step):
        yield slice(start, min(start + step, end))


def subset(count: int, size: int, seed: int = 0) -> Indices:
    """At most `size` of range(count), ascending: a random choice that is the same in every run."""
    if count <= size:
        return np.arange(count)
    return np.sort(np.random.default_rng(seed).choice(count, size, replace=False))


def sum_by_index(index: Indices, weights: Array, length: int = 0) -> Array:
    """`np.bincount` with weights, whose sums numpy's annotations take for integers."""
    return np.asarray(np.bincount(index, weights, length), dtype=float)


def finite_mean(table: Array, axis: int) -> Array:
    """`np.nanmean`, without its warning where there is no value."""
    counts = np.isfinite(table).sum(axis=axis)
    return np.asarray(np.nansum(table, axis=axis) / np.where(counts > 0, counts, np.nan))


def expand_ranges(first: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """For every member of the ranges first[i] to first[i] + counts[i] − 1, its range's i and its own value."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) + (first - (np.cumsum(counts) - counts))[run]
