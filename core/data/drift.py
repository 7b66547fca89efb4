"""Drift that is known as numbers at some places, rather than everywhere."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..geometry.space import build_tree
from ..support.arrays import Array, sum_by_index


class SampleDrift:
    """Gives the (n, q) `values` of the nearest of some places. Rows at one place are averaged, blanks apart.

    Codes cannot be averaged, so a column among the `classes` takes that of the place's first row.
    """

    def __init__(self, xy: Array, values: Array, names: Sequence[str], classes: Sequence[int] = ()) -> None:
        self.names, self.classes = list(names), list(classes)
        places, place = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
        self._tree = build_tree(np.column_stack([places.real, places.imag]))
        known = np.isfinite(values)
        totals, counts = (
            np.column_stack([sum_by_index(place, column) for column in table.T])
            for table in (np.where(known, values, 0.0), known.astype(float))
        )
        self._values = totals / np.where(counts > 0, counts, np.nan)
        for column in classes:
            coded, first = np.unique(place[known[:, column]], return_index=True)
            self._values[coded, column] = values[known[:, column], column][first]

    def __call__(self, xy: Array) -> Array:
        return self._values[self._tree.query(xy)[1]]


@dataclass(frozen=True)
class TargetDrift:
    """A row of `values` for each of the targets that are predicted together, shared by all the points of a target."""

    values: Array

    def __call__(self, xy: Array) -> Array:
        return self.values.repeat(len(xy) // len(self.values), axis=0)


class RecodedDrift:
    """A source of the same drift whose `columns` have another legend, as a raster's numbers have for a field's words.

    Each of its codes becomes the one that the table `own` most often has with it at the places `xy`.
    """

    def __init__(self, source: Callable[[Array], Array], xy: Array, own: Array, columns: Sequence[int]) -> None:
        self._source, self._legends, table = source, {}, source(xy)
        for column in columns:
            pairs = np.column_stack([table[:, column], own[:, column]])
            pairs, counts = np.unique(pairs[np.isfinite(pairs).all(axis=1)], axis=0, return_counts=True)
            self._legends[column] = dict(pairs[np.argsort(counts, kind="stable")].tolist())

    def __call__(self, xy: Array) -> Array:
        table = self._source(xy)
        recoded = table.copy()
        for column, legend in self._legends.items():
            for code, other in legend.items():
                recoded[table[:, column] == code, column] = other
        return recoded


def disagreeing(first: Array, second: Array, classes: Sequence[int] = ()) -> list[int]:
    """The columns in which two tables of a drift differ: by over the first's deviation, or in a third of codes."""
    found = []
    for column, known in enumerate((np.isfinite(first) & np.isfinite(second)).T):
        one, other = first[known, column], second[known, column]
        if len(one) and (
            np.mean(one != other) > 1 / 3 if column in classes else np.mean((one - other) ** 2) > one.var()
        ):
            found.append(column)
    return found
