"""Further passes over a table, for the columns that say what its rows are."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.support.arrays import Indices
from ...core.support.feedback import SILENT, Feedback
from .headers import RawTable
from .labels import LabelColumn
from .records import Labels
from .rows import TableRows

_LEADING_ROWS = 200


def read_labels(
    table: RawTable, positions: Sequence[int], feedback: Feedback, only: Indices | None = None, most: float = math.inf
) -> tuple[Indices, dict[int, Labels]]:
    """The rows' ids, and some columns as text. A column is dropped once it has over `most` distinct texts."""
    if not positions:
        return np.empty(0, dtype=np.int64), {}
    rows, columns = TableRows(table, list(positions), feedback.muted(), only), {at: LabelColumn() for at in positions}
    for _, cells in rows.chunks():
        columns = {at: column for at, column in columns.items() if column.distinct <= most}
        for at, chunk in zip(positions, cells):
            if at in columns:
                columns[at].extend(chunk)
    return np.frombuffer(rows.ids, dtype=np.int64), {at: column.labels() for at, column in columns.items()}


def labels_at(table: RawTable, positions: Sequence[int], ids: Indices, feedback: Feedback) -> list[Labels]:
    """Some columns as text, for the rows with these `ids`."""
    found, columns = read_labels(table, positions, feedback, ids)
    if not columns:
        return []
    order = np.argsort(found, kind="stable")
    order = order[np.searchsorted(found, ids, sorter=order)]
    return [_in_order_of_rows(columns[at].take(order)) for at in positions]


def _in_order_of_rows(labels: Labels) -> Labels:
    """A layer gives features that are asked for by id in any order."""
    used, first = np.unique(labels.numbers, return_index=True)
    used, renumbered = used[np.argsort(first)], np.zeros(len(labels.texts), dtype=labels.numbers.dtype)
    renumbered[used] = np.arange(len(used))
    return Labels(renumbered[labels.numbers], [labels.texts[number] for number in used])


def leading_texts(table: RawTable, positions: Sequence[int]) -> dict[int, list[str]]:
    """The distinct texts of some columns in the first rows, which show what kind of column each is."""
    start = replace(table, body=lambda: itertools.islice(table.body(), _LEADING_ROWS))
    return {at: labels.texts for at, labels in read_labels(start, positions, SILENT)[1].items()}
