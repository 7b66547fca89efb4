"""One pass over a table of readings, which keeps a number or a small code for each cell."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.data.mistakes import equal_to_code
from ....core.support.arrays import Array, Flags, Indices
from ....core.support.feedback import Feedback
from ....core.support.text_numbers import TextColumn
from ..headers import RawTable
from ..labels import LabelColumn
from ..names import MOST_GUESSED
from ..records import Labels, PointSettings, empty_input
from ..rows import TableRows
from ..tables import likely_separator


@dataclass(frozen=True)
class Readings:
    ids: Indices
    values: Array  # (rows, columns), NaN where there is none
    coded: Flags  # the rows in which MISSING lists a value
    labels: dict[int, Labels]  # by the column's position


def read_readings(
    table: RawTable,
    values: Sequence[int],
    needed: Collection[int],
    optional: Collection[int],
    only: Indices | None,
    settings: PointSettings,
    feedback: Feedback,
) -> Readings:
    """The columns at `values` as numbers, and the others as text. An `optional` one is dropped if it seldom repeats."""
    texts = {position: LabelColumn() for position in (*needed, *optional)}
    positions = [*values, *texts]
    rows = TableRows(table, positions, feedback, only, len(values))

    def row_name(position: int) -> str:
        return table.row_name(rows.ids[position])

    numbers = [
        TextColumn(table.name(at), row_name, settings.missing_words, settings.decimal_separator) for at in values
    ]
    for _, cells in rows.chunks():
        for column, chunk in zip(numbers, cells):
            column.extend(chunk)
        texts = {at: column for at, column in texts.items() if at in needed or column.distinct <= MOST_GUESSED}
        for position, chunk in zip(positions[len(values) :], cells[len(values) :]):
            if position in texts:
                texts[position].extend(chunk)
    if not rows.ids:
        raise empty_input()
    labels = {position: column.labels() for position, column in texts.items()}
    places = [TextColumn("", str) for _ in table.coordinates]
    for column, position in zip(places, table.coordinates):
        column.extend(labels[position].texts[:1000])
    likely = likely_separator(table, numbers + places)
    found, coded = np.empty((len(rows.ids), len(values))), np.zeros(len(rows.ids), dtype=bool)
    for number in range(len(values)):
        column = numbers.pop(0)
        found[:, number] = column.values(likely, feedback)
        is_code = equal_to_code(found[:, number], settings.missing_codes)
        found[is_code | np.isinf(found[:, number]), number] = np.nan
        coded |= is_code | column.flagged
    return Readings(np.frombuffer(rows.ids, dtype=np.int64), found, coded, labels)
