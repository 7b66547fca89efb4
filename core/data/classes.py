"""Drift that holds the codes of unordered classes, such as land use. Each class has an effect of its own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Array, Flags, Indices
from ..support.errors import DataError
from ..support.messages import tr
from ..support.scipy_modules import special

# Detailed legends, such as those of land cover, have a few dozen classes.
MOST_CLASSES = 64


def class_columns(drift: object) -> list[int]:
    return list(getattr(drift, "classes", None) or ())


def drift_names(drift: object, count: int) -> list[str]:
    return list(getattr(drift, "names", None) or (tr("Covariate {number}", number=n + 1) for n in range(count)))


def class_name(drift: object, code: float) -> str:
    """A drift that was read from text has `class_names`."""
    return str(getattr(drift, "class_names", {}).get(code, f"{code:.10g}"))


def alone_in_a_class(table: Array, classes: Sequence[int]) -> Flags:
    alone = np.zeros(len(table), dtype=bool)
    for column in classes:
        _, kind, counts = np.unique(table[:, column], return_inverse=True, return_counts=True)
        alone |= counts[kind] == 1
    return alone


class ClassCoding:
    """Made on the samples' (n, q) table. It turns each column of codes into one of 0 and 1 for each class but one.

    The classes are ordered by their samples, so that renumbering a legend changes nothing. The commonest has no column.
    """

    def __init__(self, table: Array, classes: Sequence[int], names: Sequence[str]) -> None:
        self.codes: dict[int, Array] = {}
        for column in classes:
            codes, first, counts = np.unique(table[:, column], return_index=True, return_counts=True)
            if len(codes) > min(MOST_CLASSES, max(2, len(table) / 2)):
                raise DataError(
                    tr(
                        "'{name}' has {count:,} classes among {samples:,} samples, too many to learn their effects. "
                        "Merge similar classes or, if it is a quantity, set DRIFT_CLASSES.",
                        name=names[column],
                        count=len(codes),
                        samples=len(table),
                    )
                )
            self.codes[column] = codes[np.lexsort((first, -counts))]
        widths = [max(len(self.codes.get(column, ())) - 1, 1) for column in range(table.shape[1])]
        self.source: Indices = np.arange(table.shape[1]).repeat(widths)  # of each coded column

    @property
    def of_classes(self) -> Flags:
        """For each coded column."""
        return np.isin(self.source, list(self.codes))

    def __call__(self, table: Array) -> Array:
        """A class without samples gets the mean of the others' rows, and so of their effects. A blank stays one."""
        coded = table[:, self.source]
        for column, codes in self.codes.items():
            own = (table[:, [column]] == (codes[1:] if len(codes) > 1 else codes)).astype(float)
            own[self.unseen(table, column)] = 1 / len(codes)
            coded[:, self.source == column] = np.where(np.isfinite(table[:, [column]]), own, np.nan)
        return coded

    def unseen(self, table: Array, column: int) -> Flags:
        return np.isfinite(table[:, column]) & ~np.isin(table[:, column], self.codes[column])

    def unseen_variance(self, table: Array, weights: Array, slopes: Array) -> Array:
        """Of weighted means over each `len(weights)` rows: (means, v), from the coded columns' (p, v) slopes."""
        variance = np.zeros((len(table) // len(weights), slopes.shape[1]))
        for column in self.codes:
            share = self.unseen(table, column).reshape(-1, len(weights)) @ weights
            effects = np.pad(slopes[self.source == column], ((1, 0), (0, 0)))
            variance += np.outer(share**2, variance_of_a_new_class(effects))
        return variance


def variance_of_a_new_class(effects: Array) -> Array:
    """Around the mean of the (classes, …) effects. Few classes fix it poorly, so it is widened as by Student's t."""
    count = len(effects)
    widening = special.stdtrit(count, 0.975) / special.ndtri(0.975)
    return np.asarray(effects.var(axis=0, ddof=1) * (1 + 1 / count) * widening**2)
