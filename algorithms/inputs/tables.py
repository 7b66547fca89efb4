"""Points from a table without geometry: a text file, a spreadsheet or any other."""

from __future__ import annotations

import numpy as np

from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_angles import parse_angle
from ...core.support.text_numbers import TextColumn
from .columns import find_column, listed, require_column, without_units
from .coordinate_names import are_geographic
from .delimited import read_text
from .headers import Cell, RawTable, layer_table, text_table
from .records import NoPointsHere, PointSettings, Records, ValueColumn, empty_input
from .rows import collect
from .sources import LayerFeatures, TextTable

# A comma cannot be both the delimiter and the decimal separator, and semicolons are used where it is the latter.
_USUAL_DECIMAL_SEPARATOR = {",": ".", ";": ","}


def read_text_table(source: TextTable, settings: PointSettings, needs_values: bool, feedback: Feedback) -> Records:
    text = read_text(source.path, source.encoding, settings.field, feedback)
    if not text.strip():
        raise empty_input()
    return _parse(text_table(text, settings, feedback), settings, needs_values, feedback)


def read_layer_table(source: LayerFeatures, settings: PointSettings, needs_values: bool, feedback: Feedback) -> Records:
    return _parse(layer_table(source, settings, feedback), settings, needs_values, feedback)


def _parse(table: RawTable, settings: PointSettings, needs_values: bool, feedback: Feedback) -> Records:
    positions = _wanted_columns(table, settings, needs_values)
    names = [str(table.header[position]).strip() for position in positions]
    feedback.info(tr("Coordinates come from the fields '{x}' and '{y}'.", x=names[0], y=names[1]))
    ids, cells, labelled = collect(table, positions, feedback)
    written_in_degrees = [_read_angles(cells[axis], names[axis], axis, ids, table) for axis in (0, 1)]
    columns = [
        TextColumn(name, column, lambda row: table.row_name(ids[row]), settings.missing_words)
        for name, column in zip(names, cells)
    ]
    # A column whose decimal separator is beyond doubt decides for those that read both ways.
    evident = {column.separator for column in columns if column.separator}
    likely = ("," if "," in evident else ".") if evident else _USUAL_DECIMAL_SEPARATOR.get(table.delimiter or "")
    x, y, *values = (column.values(settings.decimal_separator, likely, feedback) for column in columns)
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
        np.array(ids, dtype=np.int64),
        ValueColumn(names[2], values[0], columns[2].flagged) if values else None,
        named_lonlat=are_geographic(*names[:2]) or reversed_names or all(written_in_degrees),
        row_name=table.row_name,
        labelled_as_summary=tuple(labelled),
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


def _read_angles(cells: list[Cell], name: str, axis: int, ids: list[int], table: RawTable) -> bool:
    """Replace hemisphere letters and sexagesimal degrees by numbers, and say whether any cell showed degrees."""
    texts = "".join(cell for cell in cells if isinstance(cell, str))
    if not any(mark in texts for mark in "NSEWO°º˚d: "):
        return False
    in_degrees = False
    for position, cell in enumerate(cells):
        angle = parse_angle(cell) if isinstance(cell, str) else None
        # O is west beside "longitud" or "longitude", but east in German and Dutch.
        if angle is None or (angle.hemisphere == "O" and "longitud" not in without_units(name)):
            continue
        if angle.hemisphere and angle.hemisphere not in ("EWO", "NS")[axis]:
            raise DataError(
                tr(
                    "'{text}' in '{column}' ({where}) belongs to the other axis. Mend it or, if the columns are "
                    "swapped, exchange X_FIELD and Y_FIELD.",
                    text=cell[:80],
                    column=name,
                    where=table.row_name(ids[position]),
                )
            )
        cells[position], in_degrees = angle.number, in_degrees or angle.in_degrees
    return in_degrees
