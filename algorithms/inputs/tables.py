"""Points from a table without geometry: a text file, a spreadsheet or any other."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from qgis.core import QgsFeatureRequest, QgsFeatureSource

from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_numbers import TextColumn
from ..support.compatibility import is_null
from .columns import are_geographic, coordinate_columns, find_column, listed, require_column
from .delimited import DELIMITERS, read_text, split_rows
from .records import PointSettings, Records, ValueColumn
from .sources import features_of

Cell = Any  # text from a file; from a layer, whatever its provider gives
Row = tuple[int, list[Cell]]  # with its line number or feature id

# Titles and notes above a header take a few lines; this many allows for a logger's long preamble.
_HEADER_WITHIN = 100
# A comma cannot be both the delimiter and the decimal separator, and semicolons are used where it is the latter.
_USUAL_DECIMAL_SEPARATOR = {",": ".", ";": ","}


@dataclass(frozen=True)
class _RawTable:
    header: list[Cell]
    body: Iterable[Row]
    row_name: Callable[[int], str]  # for messages
    usual_separator: str | None = None


def read_text_table(path: str, settings: PointSettings, needs_values: bool, feedback: Feedback) -> Records:
    """The delimiter and the header are the first that give two coordinate columns."""
    text = read_text(path, feedback)
    if not text.strip():
        raise DataError(tr("The input is empty: it has no features. Check its filter and selection."))
    likeliest_header: list[Cell] = []
    for delimiter in DELIMITERS:
        for number, row in _leading_rows(text, delimiter):
            if coordinate_columns(row, settings.x_field, settings.y_field):
                body = (later for later in split_rows(text, delimiter) if later[0] > number)
                table = _RawTable(row, body, _line_name, _USUAL_DECIMAL_SEPARATOR.get(delimiter))
                return _parse(table, settings, needs_values, feedback)
            if delimiter != " " and len(row) > len(likeliest_header) and not any(cell[:1].isdigit() for cell in row):
                likeliest_header = row
    raise _no_coordinates(likeliest_header, settings)


def _leading_rows(text: str, delimiter: str) -> Iterator[Row]:
    try:
        yield from itertools.islice(split_rows(text[:200_000], delimiter), _HEADER_WITHIN)
    except DataError:
        # A wrong delimiter can pair the quotation marks wrongly; the right one reports real faults.
        return


def read_layer_table(
    source: QgsFeatureSource, settings: PointSettings, needs_values: bool, feedback: Feedback
) -> Records:
    features = features_of(source, QgsFeatureRequest())
    rows = ((f.id(), [None if is_null(cell) else cell for cell in f.attributes()]) for f in features)
    names = source.fields().names()
    # Under a spreadsheet's title, the header arrives as one of the first features.
    for header in itertools.chain([names], (row for _, row in itertools.islice(rows, _HEADER_WITHIN))):
        if coordinate_columns(header, settings.x_field, settings.y_field):
            return _parse(_RawTable(header, rows, feature_name), settings, needs_values, feedback)
    raise _no_coordinates(names, settings)


def feature_name(number: int) -> str:
    return tr("feature {number}", number=number)


def _line_name(number: int) -> str:
    return tr("line {number}", number=number)


def _no_coordinates(names: list[Cell], settings: PointSettings) -> DataError:
    for name in filter(None, (settings.x_field, settings.y_field)):
        require_column(names, name)
    return DataError(
        tr(
            "The input has no geometry, and no header with usual coordinate names such as x and y. Set X_FIELD "
            "and Y_FIELD. The fields are: {fields}.",
            fields=listed(names),
        )
    )


def _parse(table: _RawTable, settings: PointSettings, needs_values: bool, feedback: Feedback) -> Records:
    positions = _wanted_columns(table.header, settings, needs_values)
    names = [str(table.header[position]).strip() for position in positions]
    feedback.info(tr("Coordinates come from the fields '{x}' and '{y}'.", x=names[0], y=names[1]))
    ids, cells = _collect(table, positions, feedback)
    columns = [
        TextColumn(name, column, lambda row: table.row_name(ids[row]), settings.missing_words)
        for name, column in zip(names, cells)
    ]
    # A column whose decimal separator is beyond doubt decides for those that read both ways.
    evident = {column.separator for column in columns if column.separator}
    likely = ("," if "," in evident else ".") if evident else table.usual_separator
    x, y, *values = (column.values(settings.decimal_separator, likely, feedback) for column in columns)
    value_column = ValueColumn(names[2], values[0], columns[2].flagged) if values else None
    return Records(np.column_stack([x, y]), np.array(ids, dtype=np.int64), value_column, are_geographic(*names[:2]))


def _wanted_columns(header: list[Cell], settings: PointSettings, needs_values: bool) -> list[int]:
    """The positions of x and y, then of the values if there are any. Those default to a column called z."""
    positions = list(coordinate_columns(header, settings.x_field, settings.y_field) or ())
    if positions[0] == positions[1]:
        raise DataError(tr("X_FIELD and Y_FIELD are the same field. Choose two different ones."))
    if settings.field:
        positions.append(require_column(header, settings.field))
    elif needs_values:
        z = find_column(header, "z")
        if z is None:
            raise DataError(tr("Choose the FIELD that holds the values: {fields}.", fields=listed(header)))
        positions.append(z)
    return positions


def _collect(table: _RawTable, positions: list[int], feedback: Feedback) -> tuple[list[int], list[list[Cell]]]:
    """The rows' numbers, and the cells of each wanted column. Comments, blank rows and repeated headers are skipped."""
    width = len(table.header)
    ids: list[int] = []
    cells: list[Cell] = []
    for number, row in table.body:
        if len(row) != width:
            if row and row[0].startswith("#"):
                continue
            if any(cell.strip() for cell in row[width:]):
                raise DataError(
                    tr(
                        "The table has {found} cells at {where} but {width} in its header. Decimal commas in a "
                        "comma-separated file do this: save it with semicolons, or mend the line.",
                        found=len(row),
                        where=table.row_name(number),
                        width=width,
                    )
                )
            row = row + [None] * (width - len(row))
        # Looking at the first cell alone spares most rows the slower test.
        blank = row[0] in ("", None) and all(cell in ("", None) for cell in row)
        if blank or row == table.header:
            continue
        ids.append(number)
        cells += [row[position] for position in positions]
        if not len(ids) % 20_000:
            feedback.check()
    return ids, [cells[column :: len(positions)] for column in range(len(positions))]
