"""Points from a table without geometry: a text file, a spreadsheet or any other."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.support.arrays import Indices
from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_numbers import TextColumn
from .columns import find_column, listed, require_column
from .coordinate_names import are_geographic
from .delimited import Text
from .headers import RawTable, attribute_table, layer_table, text_table
from .hemispheres import HemisphereColumn, read_angles, signed
from .labels import LabelColumn
from .names import MOST_GUESSED, name_columns
from .records import Names, NoPointsHere, PointSettings, Records, ValueColumn, empty_input
from .rows import TableRows
from .sources import PointSource, TextTable
from .units import unit_in_rows

# A comma cannot be both the delimiter and the decimal separator, and semicolons are used where it is the latter.
_USUAL_DECIMAL_SEPARATOR = {",": ".", ";": ","}


def open_table(source: PointSource, settings: PointSettings, feedback: Feedback) -> RawTable:
    """With its coordinates' columns, unless the places are the layer's geometries."""
    if isinstance(source, TextTable):
        return text_table(open_text(source, settings, feedback), settings, feedback)
    if source.wkb_type == QgsWkbTypes.Type.NoGeometry or settings.x_field or settings.y_field:
        return layer_table(source, settings, feedback)
    return attribute_table(source)


def open_text(source: TextTable, settings: PointSettings, feedback: Feedback) -> Text:
    text = Text(source.path, source.encoding, settings.field, feedback)
    if not text.head.strip():
        raise empty_input()
    return text


def likely_separator(table: RawTable, columns: Iterable[TextColumn]) -> str | None:
    """A column whose decimal separator is beyond doubt decides for those that read both ways."""
    evident = {column.separator for column in columns if column.separator}
    return ("," if "," in evident else ".") if evident else _USUAL_DECIMAL_SEPARATOR.get(table.delimiter or "")


def read_table(
    table: RawTable, settings: PointSettings, needs_values: bool, only: Indices | None, feedback: Feedback
) -> Records:
    """`only` are the ids of the rows that are wanted."""
    positions = _wanted_columns(table, settings, needs_values)
    main = len(positions)
    positions += [require_column(table.header, name) for name in settings.extra_fields]
    names = list(map(table.name, positions))
    feedback.info(tr("Coordinates come from the fields '{x}' and '{y}'.", x=names[0], y=names[1]))
    geographic = are_geographic(*names[:2])
    beside = [place + step for place in positions[:2] for step in (1, -1)] if geographic else []
    # A column that is not there is stood in for by the coordinate itself, which holds no letters.
    beside = [place if 0 <= place < len(table.header) else positions[0] for place in beside]
    naming = name_columns(table.header, positions, settings.id_field)
    rows = TableRows(table, positions + beside + naming, feedback, only, len(positions + beside))
    named = [(table.name(place), LabelColumn()) for place in naming]

    def row_name(position: int) -> str:
        return table.row_name(rows.ids[position])

    columns = [settings.text_column(name, row_name, 2 <= number < main) for number, name in enumerate(names)]
    letters, written_in_degrees = [HemisphereColumn(axis) for axis in (0, 1)], [False, False]
    for start, cells in rows.chunks():
        for axis in (0, 1):
            letters[axis].join(
                cells[axis], cells[len(positions) : len(positions) + len(beside)][2 * axis : 2 * axis + 2]
            )
            written_in_degrees[axis] |= read_angles(cells[axis], start, names[axis], axis, row_name)
        for column, chunk in zip(columns, cells):
            column.extend(chunk)
        # The rows of a series repeat a few names, so the limit is on the distinct ones.
        for (_, texts), chunk in zip(named, cells[len(positions) + len(beside) :]):
            texts.extend(chunk)
        if not settings.id_field and any(texts.distinct > MOST_GUESSED for _, texts in named):
            named = []
    likely = likely_separator(table, columns)
    x, y = (column.values(likely, feedback) for column in columns[:2])
    worded = [False] * (main - 2) + [name in settings.may_be_classes for name in settings.extra_fields]
    values = [
        ValueColumn.of(name, text, words, likely, feedback) for name, text, words in zip(names[2:], columns[2:], worded)
    ]
    if geographic:
        x, y = (signed(column, names[axis], rows.units[axis], axis, feedback) for axis, column in enumerate((x, y)))
    reversed_names = are_geographic(names[1], names[0])
    if reversed_names:
        feedback.warn(
            tr(
                "'{x}' is used as the longitude and '{y}' as the latitude. Check X_FIELD and Y_FIELD.",
                x=names[0],
                y=names[1],
            )
        )
    return Records(
        np.column_stack([x, y]),
        np.array(rows.ids, dtype=np.int64),
        values[0] if main > 2 else None,
        named_lonlat=geographic or reversed_names or all(written_in_degrees),
        row_name=table.row_name,
        labelled_as_summary=tuple(rows.summaries),
        extras=tuple(values[main - 2 :]),
        value_position=positions[2] if main > 2 else None,
        units=unit_in_rows(rows.said_under(positions[2])) if main > 2 else "",
        names=tuple(Names(field, texts.labels()) for field, texts in named),
    )


def _wanted_columns(table: RawTable, settings: PointSettings, needs_values: bool) -> list[int]:
    """The positions of x and y, then of the values if there are any. Those default to a column called z."""
    header, positions = table.header, list(table.coordinates)
    if positions[0] == positions[1]:
        raise DataError(tr("X_FIELD and Y_FIELD are the same field. Choose two different ones."))
    others = [position for position in range(len(header)) if position not in positions]
    if table.headerless and others and (settings.field or "z" * needs_values).lower() == "z":
        positions.append(next((position for position in others if position > max(positions)), others[0]))
    elif settings.field:
        positions.append(require_column(header, settings.field))
    elif needs_values:
        z = find_column(header, "z")
        if z is None:
            raise NoPointsHere(tr("Choose the FIELD that holds the values: {fields}.", fields=listed(header)))
        positions.append(z)
    return positions
