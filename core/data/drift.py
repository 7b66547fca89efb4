"""Drift that is known as numbers at some places, rather than everywhere."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.space import build_tree
from ..support.arrays import Array, sum_by_index


class SampleDrift:
    """Gives the (n, q) `values` of the nearest of some places. Rows at one place are averaged, blanks apart."""

    def __init__(self, xy: Array, values: Array, names: Sequence[str]) -> None:
        self.names = list(names)
        places, place = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
        self._tree = build_tree(np.column_stack([places.real, places.imag]))
        known = np.isfinite(values)
        totals, counts = (
            np.column_stack([sum_by_index(place, column) for column in table.T])
            for table in (np.where(known, values, 0.0), known.astype(float))
        )
        self._values = totals / np.where(counts > 0, counts, np.nan)

    def __call__(self, xy: Array) -> Array:
        return self._values[self._tree.query(xy)[1]]


@dataclass(frozen=True)
class TargetDrift:
    """A row of `values` for each of the targets that are predicted together, shared by all the points of a target."""

    values: Array

    def __call__(self, xy: Array) -> Array:
        return self.values.repeat(len(xy) // len(self.values), axis=0)


def disagreeing(first: Array, second: Array) -> list[int]:
    """The columns in which two tables of the same drift differ by more than the first's own deviation."""
    known = np.isfinite(first) & np.isfinite(second)
    pairs = ((one[rows], other[rows]) for one, other, rows in zip(first.T, second.T, known.T))
    return [number for number, (one, other) in enumerate(pairs) if len(one) and np.mean((one - other) ** 2) > one.var()]
