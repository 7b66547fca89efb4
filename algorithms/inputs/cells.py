"""Further passes over a table, for the columns that say what its rows are."""

from __future__ import annotations

import itertools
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


def labels_at(table: RawTable, positions: Sequence[int], ids: Indices, feedback: Feedback) -> list[Labels]:
    """Some columns as text, for the rows with these `ids`."""
    if not positions:
        return []
    rows, columns = TableRows(table, list(positions), feedback.muted(), ids), [LabelColumn() for _ in positions]
    for _, cells in rows.chunks():
        for column, chunk in zip(columns, cells):
            column.extend(chunk)
    found = np.frombuffer(rows.ids, dtype=np.int64)
    order = np.argsort(found, kind="stable")
    order = order[np.searchsorted(found, ids, sorter=order)]
    return [_in_order_of_rows(column.labels().take(order)) for column in columns]


def _in_order_of_rows(labels: Labels) -> Labels:
    """A layer gives features that are asked for by id in any order."""
    used, first = np.unique(labels.numbers, return_index=True)
    used, renumbered = used[np.argsort(first)], np.zeros(len(labels.texts), dtype=labels.numbers.dtype)
    renumbered[used] = np.arange(len(used))
    return Labels(renumbered[labels.numbers], [labels.texts[number] for number in used])


def leading_texts(table: RawTable, positions: Sequence[int]) -> dict[int, list[str]]:
    """The distinct texts of some columns in the first rows, which show what kind of column each is."""
    if not positions:
        return {}
    start = replace(table, body=lambda: itertools.islice(table.body(), _LEADING_ROWS))
    columns = [LabelColumn() for _ in positions]
    for _, cells in TableRows(start, list(positions), SILENT).chunks():
        for column, chunk in zip(columns, cells):
            column.extend(chunk)
    return {position: column.labels().texts for position, column in zip(positions, columns)}
