"""Points from a table without geometry: a text file, a spreadsheet or any other."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, Callable

import numpy as np
from qgis.core import QgsFeatureRequest

from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_numbers import TextColumn
from ..base.compatibility import UNCHECKED, is_null
from .columns import are_geographic, coordinate_columns, find_column, listed, require_column
from .delimited import DELIMITERS, read_text, split_rows
from .records import Records, Request

Row = tuple[int, list[Any]]
_HEADER_WITHIN = 100


def read_text_table(path: str, request: Request, feedback: Feedback) -> Records:
    text = read_text(path, feedback)
    if not text.strip():
        raise DataError(tr("The input is empty: it has no features. Check its filter and selection."))
    widest: list[Any] = []
    for delimiter in DELIMITERS:
        for number, row in _leading_rows(text, delimiter):
            if coordinate_columns(row, request.x_field, request.y_field):
                body = (later for later in split_rows(text, delimiter) if later[0] > number)
                hint = {",": ".", ";": ","}.get(delimiter)
                return _read(row, body, request, lambda line: tr("line {number}", number=line), hint, feedback)
            if delimiter != " " and len(row) > len(widest) and not any(cell[:1].isdigit() for cell in row):
                widest = row
    raise _no_coordinates(widest, request)


def _leading_rows(text: str, delimiter: str) -> Iterator[Row]:
    try:
        yield from itertools.islice(split_rows(text[:200_000], delimiter), _HEADER_WITHIN)
    except DataError:
        # A wrong delimiter can pair the quotation marks wrongly; the right one reports real faults.
        return


def read_layer_table(source: Any, request: Request, feedback: Feedback) -> Records:
    features = source.getFeatures(QgsFeatureRequest(), UNCHECKED)
    rows = ((f.id(), [None if is_null(cell) else cell for cell in f.attributes()]) for f in features)
    names = source.fields().names()
    # Under a spreadsheet's title, the header arrives as one of the first features.
    for header in itertools.chain([names], (row for _, row in itertools.islice(rows, _HEADER_WITHIN))):
        if coordinate_columns(header, request.x_field, request.y_field):
            return _read(header, rows, request, feature_name, None, feedback)
    raise _no_coordinates(names, request)


def feature_name(number: int) -> str:
    return tr("feature {number}", number=number)


def _no_coordinates(names: list[Any], request: Request) -> DataError:
    for name in filter(None, (request.x_field, request.y_field)):
        require_column(names, name)
    return DataError(
        tr(
            "The input has no geometry, and no header with usual coordinate names such as x and y. Set X_FIELD "
            "and Y_FIELD. The fields are: {fields}.",
            fields=listed(names),
        )
    )


def _read(
    header: list[Any],
    body: Iterable[Row],
    request: Request,
    name: Callable[[int], str],
    hint: str | None,
    feedback: Feedback,
) -> Records:
    positions = list(coordinate_columns(header, request.x_field, request.y_field) or ())
    if positions[0] == positions[1]:
        raise DataError(tr("X_FIELD and Y_FIELD are the same field. Choose two different ones."))
    if request.field:
        positions.append(require_column(header, request.field))
    elif request.needs_values:
        height = find_column(header, "z")
        if height is None:
            raise DataError(tr("Choose the FIELD that holds the values: {fields}.", fields=listed(header)))
        positions.append(height)
    names = [str(header[position]).strip() for position in positions]
    feedback.info(tr("Coordinates come from the fields '{x}' and '{y}'.", x=names[0], y=names[1]))
    ids, cells = _collect(header, body, positions, name, feedback)
    columns = [TextColumn(n, c, lambda i: name(ids[i]), request.missing_words) for n, c in zip(names, cells)]
    proven = {column.separator for column in columns if column.separator}
    hint = ("," if "," in proven else ".") if proven else hint
    x, y, *values = (column.values(request.decimal, hint, feedback) for column in columns)
    records = Records(np.column_stack([x, y]), np.array(ids, dtype=np.int64), named_lonlat=are_geographic(*names[:2]))
    if values:
        records.values, records.flagged, records.field = values[0], columns[2].flagged, names[2]
    return records


def _collect(
    header: list[Any], body: Iterable[Row], positions: list[int], name: Callable[[int], str], feedback: Feedback
) -> tuple[list[int], list[list[Any]]]:
    width = len(header)
    ids: list[int] = []
    cells: list[Any] = []
    for number, row in body:
        if len(row) != width:
            if row and row[0].startswith("#"):
                continue
            if any(cell.strip() for cell in row[width:]):
                raise DataError(
                    tr(
                        "The table has {found} cells at {where} but {width} in its header. Decimal commas in a "
                        "comma-separated file do this: save it with semicolons, or mend the line.",
                        found=len(row),
                        where=name(number),
                        width=width,
                    )
                )
            row = row + [None] * (width - len(row))
        if (row[0] in ("", None) and all(cell in ("", None) for cell in row)) or row == header:
            continue
        ids.append(number)
        cells += [row[position] for position in positions]
        if not len(ids) % 20_000:
            feedback.check()
    return ids, [cells[column :: len(positions)] for column in range(len(positions))]
