"""Tells a table's rows of data from its comments, units and totals, and never lets a cell change its column."""

from __future__ import annotations

import re
from collections import deque
from typing import NamedTuple

from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_numbers import BLANKS
from .delimited import is_comment
from .headers import Cell, RawTable, is_coordinate

# Loggers write a row of units and one of formats.
_MOST_UNIT_ROWS = 3
# Labels are looked for in so many rows from the start and from the end. Longer tables are not summed by hand.
_FIRST_ROWS, _LAST_ROWS = 20_000, 8
_SUMMARY = re.compile(
    r"(\w+ )?((sub)?total(e|es|s)?|suma?|summe|somme|gesamt|average|avg|mean|median?a?|promedio|moyenne|mittelwert"
    r"|m[ií]n(imum|imo)?|m[aá]x(imum|imo)?|st\.?d\.? ?(dev)?|sd|count)( \w+)?[.:]?",
    re.IGNORECASE,
)


class Cells(NamedTuple):
    ids: list[int]
    columns: list[list[Cell]]  # those that were asked for
    labelled: list[int]  # the positions of the rows that are called "Total" or the like
    units: list[str]  # what the skipped rows said under each coordinate


def collect(table: RawTable, positions: list[int], feedback: Feedback) -> Cells:
    """Comments, units, blank rows and repeated headers are skipped."""
    width, is_text = len(table.header), table.delimiter is not None
    ids: list[int] = []
    cells: list[Cell] = []
    comments: list[int] = []
    marked: list[int] = []
    last: deque[list[Cell]] = deque(maxlen=_LAST_ROWS)
    first_rows: list[list[Cell]] = []
    unit_rows: list[list[Cell]] = []
    for number, row in table.body:
        # Looking at the first cell alone spares most rows the slower tests.
        first = row[0] if row else None
        if first in ("", None):
            if all(cell in ("", None) for cell in row):
                continue
        elif isinstance(first, str) and first[0] in "#%/" and is_comment(row):
            # A station may be called #12, but hardly # alone.
            bare_mark = first[1:2] in ("", " ")
            if not _has_place(row, table) or (is_text and (bare_mark or len(row) != width)):
                comments.append(number)
                continue
            marked.append(number)
        if not ids and len(unit_rows) < _MOST_UNIT_ROWS and row != table.header and _holds_units(row, table):
            feedback.info(tr("Skipped {where}, which holds units or formats.", where=table.row_name(number)))
            unit_rows.append(row)
            continue
        if len(row) != width:
            # The first few rows count 1, 2, 3 in what should be a coordinate.
            counting = (
                0 in table.coordinates and len(ids) == 4 and [each[0] for each in (*first_rows, row)] == list("12345")
            )
            row = _to_width(row, number, table, counting)
        if row == table.header:
            continue
        ids.append(number)
        (first_rows if len(ids) <= _FIRST_ROWS else last).append(row)
        cells += [row[position] for position in positions]
        if not len(ids) % 20_000:
            feedback.check()
    _mention_comments(comments, marked if len(marked) < len(ids) / 2 else [], table, feedback)
    columns = [cells[column :: len(positions)] for column in range(len(positions))]
    seen = [*enumerate(first_rows), *enumerate(last, start=len(ids) - len(last))]
    labelled = [position for position, row in seen if _has_label(row)]
    # In half of the rows or more, such a word is just what a column holds.
    labelled = labelled if 2 * len(labelled) < len(seen) else []
    for column in columns:
        for position in labelled:
            if isinstance(column[position], str) and _SUMMARY.fullmatch(column[position].strip()):
                column[position] = None
    units = [" ".join(str(row[place]) for row in unit_rows if place < len(row)) for place in table.coordinates]
    return Cells(ids, columns, labelled, units)


def _has_place(row: list[Cell], table: RawTable) -> bool:
    return all(position < len(row) and is_coordinate(row[position]) for position in table.coordinates)


def _holds_units(row: list[Cell], table: RawTable) -> bool:
    """Words under both coordinates. A mistyped coordinate is not one: it starts as a number and has more digits."""
    cells = [str(row[position] or "").strip() if position < len(row) else "" for position in table.coordinates]
    if any(position < len(row) and is_coordinate(row[position]) for position in table.coordinates):
        return False
    worded = [cell for cell in cells if cell.lower() not in BLANKS]
    return bool(worded) and not any(re.match(r"[-+]?[0-9]+[0-9.,°º ]+[0-9]", cell) for cell in worded)


def _to_width(row: list[Cell], number: int, table: RawTable, is_row_name: bool) -> list[Cell]:
    """Blank cells at the end may be left out or added, except between spaces, where any cell could be the blank."""
    width = len(table.header)
    where = table.row_name(number)
    if table.delimiter == " ":
        raise DataError(
            tr(
                "The table has {found} cells at {where} but {width} in its header. Between spaces, a blank cell or a "
                "name with a space would shift the columns: write NA for blanks and put such names in quotation "
                "marks, or save the table as CSV.",
                found=len(row),
                where=where,
                width=width,
            )
        )
    # Row names without a heading shift every cell, and a blank last one would hide that.
    if any(cell.strip() for cell in row[width:]) or (len(row) > width and is_row_name):
        raise DataError(
            tr(
                "The table has {found} cells at {where} but {width} in its header. Decimal commas in a "
                "comma-separated file do this, and so do row names without a heading: save it with semicolons, or "
                "mend the header or the line.",
                found=len(row),
                where=where,
                width=width,
            )
        )
    return row[:width] + [None] * (width - len(row))


def _mention_comments(comments: list[int], marked: list[int], table: RawTable, feedback: Feedback) -> None:
    if comments:
        feedback.info(
            tr(
                "Comment lines skipped: {count:,}, from {where}.",
                count=len(comments),
                where=table.row_name(comments[0]),
            )
        )
    if marked:
        feedback.warn(
            tr(
                "Rows that start like a comment but hold coordinates were used: {count:,}, from {where}. Delete them "
                "if they are not wanted.",
                count=len(marked),
                where=table.row_name(marked[0]),
            )
        )


def _has_label(row: list[Cell]) -> bool:
    return any(isinstance(cell, str) and cell[:1].isalpha() and _SUMMARY.fullmatch(cell.strip()) for cell in row)
