"""One pass over a table of readings, which keeps a number or a small code for each cell."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.data.mistakes import equal_to_code
from ....core.support.arrays import Array, Flags, Indices
from ....core.support.errors import SettingsError
from ....core.support.feedback import Feedback
from ....core.support.messages import tr
from ....core.support.text_numbers import TextColumn
from ..headers import RawTable
from ..labels import LabelColumn
from ..names import MOST_GUESSED
from ..nondetects import qualified
from ..records import Labels, PointSettings, ValueColumn, empty_input
from ..rows import TableRows
from ..tables import likely_separator
from ..units import unit_in_rows


@dataclass(frozen=True)
class Readings:
    ids: Indices
    values: Array  # (rows, columns), NaN where there is none
    marks: Indices  # of those that are limits, as in `text_bounds`
    coded: Flags  # the rows in which MISSING lists a value
    labels: dict[int, Labels]  # by the column's position
    units: str  # from a row of them under the header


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

    numbers = [settings.text_column(table.name(at), row_name, True) for at in values]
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
    ids, marks = np.frombuffer(rows.ids, dtype=np.int64), np.zeros(found.shape, dtype=np.int8)
    if settings.qualifier_field and len(values) != 1:
        raise SettingsError(tr("QUALIFIER_FIELD marks one value field. With several, write the limits as in <0.5."))
    for number, position in enumerate(values):
        read = ValueColumn.of("", numbers.pop(0), False, likely, feedback)
        is_code = equal_to_code(read.values, settings.missing_codes)
        if len(values) == 1:
            read = qualified(read, table, position, ids, settings, feedback)
        found[:, number] = np.where(is_code | np.isinf(read.values), np.nan, read.values)
        marks[:, number] = read.marks * ~is_code
        coded |= is_code | read.has_missing_word
    return Readings(ids, found, marks, coded, labels, unit_in_rows(rows.said_under(values[0])) if values else "")
