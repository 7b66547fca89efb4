"""The array type used throughout, and slicing into batches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

Array = Any


def batches(count: int, size: float) -> Iterator[slice]:
    """Consecutive slices of at most `size` (and at least one) that cover range(count)."""
    step = max(1, int(size))
    for start in range(0, count, step):
        yield slice(start, min(start + step, count))


def subset(count: int, size: int, seed: int = 0) -> Array:
    """At most `size` of range(count), ascending: a random choice that is the same in every run."""
    if count <= size:
        return np.arange(count)
    return np.sort(np.random.default_rng(seed).choice(count, size, replace=False))
