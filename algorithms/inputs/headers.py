"""Finds a table's header among titles and comments, or makes one up for a table that has none."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable, NamedTuple

from qgis.core import QgsFeatureIterator, QgsFeatureRequest

from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_angles import parse_angle
from ...core.support.text_numbers import as_number, looks_numeric
from ..support.compatibility import is_null
from .columns import listed, made_up_position, require_column
from .coordinate_names import CoordinateColumns, coordinate_columns
from .delimited import DELIMITERS, Text, is_comment, refuse_hidden_blanks, split_rows
from .labels import as_text
from .plain_rows import PlainRows, split_body
from .records import NoPointsHere, PointSettings, feature_name, line_name
from .sources import LayerFeatures

Cell = Any  # text from a file; from a layer, whatever its provider gives
Row = tuple[int, list[Cell]]  # with its line number or feature id

# Titles and notes above a header take a few lines; this many allows for a logger's long preamble.
HEADER_WITHIN = 100
# Comments are not counted against that, because a catalogue may start with hundreds.
_LEADING_LINES = 2000
# Tabs and semicolons first, since the cells between them may hold commas and spaces.
_DELIMITERS_WITHOUT_HEADER = ("\t", ";", "|", " ", ",")


@dataclass(frozen=True)
class RawTable:
    header: list[Cell]
    coordinates: tuple[int, ...]  # of x and y, if it has them
    body: Callable[[], Iterable[Row | PlainRows]]
    row_name: Callable[[int], str]  # for messages
    delimiter: str | None = None
    headerless: bool = False
    # For the attributes of a layer with geometry, where every row is one of data.
    with_ids: Callable[[Sequence[int] | None], Iterable[Row]] | None = None

    def name(self, position: int) -> str:
        return str(self.header[position]).strip()


def is_coordinate(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, (int, float))
    return looks_numeric(cell) or parse_angle(cell) is not None


def text_table(text: Text, settings: PointSettings, feedback: Feedback) -> RawTable:
    """The header is the row that names two coordinates and has numbers under them. A comment may name them too."""
    leading = {delimiter: list(leading_rows(text, delimiter)) for delimiter in DELIMITERS}
    geoeas = _geoeas(text, leading[" "], settings)
    if geoeas:
        return geoeas
    best = _best(
        [found for delimiter, rows in leading.items() for found in _candidates(text, delimiter, rows, settings)]
    )
    if best:
        if best.table.delimiter == " " and best.first_place < float("inf"):
            refuse_hidden_blanks(text, best.line, int(best.first_place))
        return best.table
    for delimiter in _DELIMITERS_WITHOUT_HEADER:
        table_rows = [row for row in leading[delimiter] if any(row[1]) and not is_comment(row[1])]
        body = partial(split_body, text, delimiter, ["?"] * len(table_rows[0][1]) if table_rows else [], 0)
        bare = _headerless(table_rows, body, line_name, delimiter, settings, feedback)
        if bare:
            return bare
    raise _no_coordinates(_likeliest_header(leading), settings)


class _Candidate(NamedTuple):
    line: int
    commented: bool
    first_place: float  # the line of the first row of data that fits it; infinite if none does
    table: RawTable


def _candidates(text: Text, delimiter: str, rows: Sequence[Row], settings: PointSettings) -> Iterator[_Candidate]:
    settings = _with_real_names(settings, rows)
    for position, (line, row) in enumerate(rows):
        if coordinate_columns(_names(row, delimiter), settings):
            table = under_header(text, delimiter, rows[position:], settings)
            yield _Candidate(line, is_comment(row), _first_place(table, rows[position + 1 :]), table)


def _best(candidates: Sequence[_Candidate]) -> _Candidate | None:
    """The one with the earliest data, and the nearest above them. A comment counts only if no other row could."""

    def superseded(comment: _Candidate) -> bool:
        above_data = (other for other in candidates if other.line < comment.first_place)
        return any(
            other.line > comment.line or (other.line < comment.line and not other.commented) for other in above_data
        )

    eligible = [each for each in candidates if not (each.commented and superseded(each))]
    return min(eligible, key=lambda each: (each.first_place, -each.line)) if eligible else None


def _with_real_names(settings: PointSettings, rows: Sequence[Row]) -> PointSettings:
    """QGIS lists field_1, field_2… where a header holds numbers, such as years."""
    x, y = (made_up_position(name or "") for name in (settings.x_field, settings.y_field))
    if x is None or y is None:
        return settings
    pairs = ([as_text(row[x]), as_text(row[y])] for _, row in rows if len(row) > max(x, y) and not is_comment(row))
    names = next(filter(all, pairs), None)
    return (
        replace(settings, x_field=names[0], y_field=names[1])
        if names and not any(map(is_coordinate, names))
        else settings
    )


def layer_rows(source: LayerFeatures, skipped: int = 0, ids: Sequence[int] | None = None) -> Iterator[Row]:
    features = source.features(QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry), ids)
    try:
        for feature in itertools.islice(features, skipped, None):
            yield feature.id(), [None if is_null(cell) else cell for cell in feature.attributes()]
    finally:
        # One that is left half read keeps one of the few connections to its file.
        if isinstance(features, QgsFeatureIterator):
            features.close()


def attribute_table(source: LayerFeatures) -> RawTable:
    rows = partial(layer_rows, source, 0)
    return RawTable(source.fields.names(), (), rows, feature_name, with_ids=rows)


def layer_table(source: LayerFeatures, settings: PointSettings, feedback: Feedback) -> RawTable:
    names, leading = source.fields.names(), list(itertools.islice(layer_rows(source), HEADER_WITHIN))
    made_up = all(made_up_position(name) is not None for name in names)
    settings = _with_real_names(settings, leading) if made_up else settings
    # Under a spreadsheet's title, the header arrives as one of the first features.
    for below, header in enumerate([names, *(list(map(as_text, row)) for _, row in leading)]):
        coordinates = coordinate_columns(header, settings)
        if coordinates:
            return RawTable(header, coordinates, partial(layer_rows, source, below), feature_name)
    bare = made_up and _headerless(leading, partial(layer_rows, source), feature_name, None, settings, feedback)
    if bare:
        return bare
    raise _no_coordinates(names, settings)


def leading_rows(text: Text, delimiter: str) -> Iterator[Row]:
    counted = 0
    try:
        for row in itertools.islice(split_rows([text.head], delimiter), _LEADING_LINES):
            yield row
            counted += not is_comment(row[1])
            if counted > HEADER_WITHIN:
                return
    except DataError:
        # A wrong delimiter can pair the quotation marks wrongly; the right one reports real faults.
        return


def _names(row: list[str], delimiter: str) -> list[str]:
    """Between spaces, a unit in brackets belongs to the name before it."""
    names: list[str] = []
    for cell in row:
        if delimiter == " " and names and cell.startswith(("(", "[")):
            names[-1] += " " + cell
        else:
            names.append(cell)
    return names


def under_header(text: Text, delimiter: str, rows: Sequence[Row], settings: PointSettings | None) -> RawTable:
    """The table whose header is the first of `rows`, made to match the rows below. No `settings`: no coordinates."""
    (number, header), below = (rows[0][0], _names(rows[0][1], delimiter)), rows[1:]
    data = [(line, row) for line, row in below if any(row) and not is_comment(row) and row != rows[0][1]]
    widths = [len(row) for _, row in data]
    if is_comment(header) and not header[0].strip("#%/ ") and widths and len(header) not in widths[:-1] + widths[:1]:
        header = header[1:]
    elif data and set(widths[:-1] + widths[:1]) == {len(header) + 1} and _start_quoted(text, number, data[0][0]):
        # R's write.table gives the row names no heading.
        header = ["", *header]
    coordinates = (coordinate_columns(header, settings) or CoordinateColumns(0, 0)) if settings else ()

    def body() -> Iterator[Row | PlainRows]:
        return (row for row in split_body(text, delimiter, header, number) if row[1] != rows[0][1])

    return RawTable(header, coordinates, body, line_name, delimiter)


def _start_quoted(text: Text, *numbers: int) -> bool:
    lines = text.head.split("\n", max(numbers))
    return all(lines[number - 1].lstrip().startswith('"') for number in numbers)


def _first_place(table: RawTable, rows: Sequence[Row]) -> float:
    """The number of the first of the rows that fits the header and has two coordinates; infinite if none does."""
    for number, row in rows:
        fits = max(table.coordinates) < len(row) and not any(row[len(table.header) :])
        if fits and all(is_coordinate(row[position]) for position in table.coordinates):
            return number
    return float("inf")


def _geoeas(text: Text, rows: Sequence[Row], settings: PointSettings) -> RawTable | None:
    """GSLIB's layout: a title, the number of columns, a line for each name, then the numbers."""
    lines = text.head.split("\n")
    stated = re.match(r"\s*([0-9]{1,3})(\s|$)", lines[1]) if len(lines) > 1 else None
    count = int(stated[1]) if stated else 0
    names = [line.strip() for line in lines[2 : 2 + count]]
    first = next((row for number, row in rows if number > 2 + count and row), [])
    if count < 2 or len(first) != count or not all(map(looks_numeric, first)):
        return None
    if any(not name or any(map(looks_numeric, name.split()[:1])) or re.search("[,;\t][-0-9]", name) for name in names):
        return None
    # GSLIB's own files call them Xlocation and Ylocation.
    plain = [re.sub(r"(?i)^([xy])[ _]?loc(ation)?$", r"\1", name) for name in names]
    coordinates = coordinate_columns(names, settings) or coordinate_columns(plain, settings)
    if not coordinates:
        raise _no_coordinates(names, settings)
    return RawTable(names, coordinates, partial(split_body, text, " ", names, 2 + count), line_name, " ")


def _headerless(
    leading: Sequence[Row],
    body: Callable[[], Iterable[Row | PlainRows]],
    row_name: Callable[[int], str],
    delimiter: str | None,
    settings: PointSettings,
    feedback: Feedback,
) -> RawTable | None:
    """A table that starts with numbers. Its columns get the names that QGIS gives them."""
    first = leading[0][1] if leading else []
    if len(first) < 2 or not all(map(is_coordinate, first[:2])) or str(first[0]).endswith(","):
        return None
    names = [f"field_{number}" for number in range(1, len(first) + 1)]
    x, y = (
        require_column(names, name) if name and name.lower() != usual else position
        for position, (usual, name) in enumerate((("x", settings.x_field), ("y", settings.y_field)))
    )
    if len(first) > 3 and not (settings.x_field and settings.y_field):
        counter = [as_number(str(row[0])) for _, row in leading[:10]]
        if counter[0] in (0, 1) and counter == [(counter[0] or 0) + step for step in range(len(counter))]:
            raise DataError(
                tr(
                    "The table has no header, and its first column looks like a row number. Set X_FIELD, Y_FIELD "
                    "and FIELD to some of: {fields}.",
                    fields=listed(names),
                )
            )
        feedback.warn(
            tr(
                "The table has {count} columns and no header, so the first two were taken as x and y. If they are "
                "not, set X_FIELD and Y_FIELD to some of: {fields}.",
                count=len(first),
                fields=listed(names),
            )
        )
    return RawTable(names, CoordinateColumns(x, y), body, row_name, delimiter, headerless=True)


def _likeliest_header(leading: dict[str, list[Row]]) -> list[Cell]:
    """For a message: the longest row of words."""

    rows = (row for delimiter in leading if delimiter != " " for _, row in leading[delimiter])
    return max((row for row in rows if not any(cell[:1].isdigit() for cell in row)), key=len, default=[])


def _no_coordinates(names: Sequence[Cell], settings: PointSettings) -> DataError:
    for name in filter(None, (settings.x_field, settings.y_field)):
        require_column(names, name)
    return NoPointsHere(
        tr(
            "The input has no geometry, and no header with usual coordinate names such as x and y. Set X_FIELD "
            "and Y_FIELD. The fields are: {fields}.",
            fields=listed(names),
        )
    )
