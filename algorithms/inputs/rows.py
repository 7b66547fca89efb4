"""Tells a table's rows of data from its comments, units and totals, and never lets a cell change its column."""

from __future__ import annotations

import re
from array import array
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Callable

import numpy as np

from ...core.support.arrays import Indices
from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_dates import is_date
from ...core.support.text_numbers import BLANKS
from .delimited import is_comment
from .headers import Cell, RawTable, Row, is_coordinate
from .plain_rows import PlainRows

# Loggers write a row of units and one of formats.
_MOST_UNIT_ROWS = 3
# Labels are looked for in so many rows from the start and from the end. Longer tables are not summed by hand.
_FIRST_ROWS, _LAST_ROWS = 20_000, 8
_CHUNK_CELLS = 500_000
# The widths and types under the header of the USGS's tables, such as 15s.
_FORMAT = re.compile(r"[0-9]*[sdn]", re.IGNORECASE)
SUMMARY = re.compile(
    r"(\w+ )?((sub)?total(e|es|s)?|suma?|summe|somme|gesamt|average|avg|mean|median?a?|promedio|moyenne|mittelwert"
    r"|m[ií]n(imum|imo)?|m[aá]x(imum|imo)?|st\.?d\.? ?(dev)?|sd|count)( \w+)?[.:]?",
    re.IGNORECASE,
)


class TableRows:
    """The cells of some columns, a chunk of rows at a time, so that a long table is never held as text cells.

    Comments, units, blank rows and repeated headers are skipped. The attributes are complete after the last chunk.
    With `only`, the rows whose ids are not among those are skipped too. The first `numeric` columns hold numbers.
    """

    def __init__(
        self, table: RawTable, positions: list[int], feedback: Feedback, only: Indices | None = None, numeric: int = 0
    ) -> None:
        self._numeric = numeric
        self._only = None if only is None else array("q", np.unique(only).astype(np.int64).tobytes())
        self._table, self._positions, self._feedback = table, positions, feedback
        self.ids = array("q")
        self._labelled: list[int] = []
        self._unit_rows: list[list[Cell]] = []

    @property
    def units(self) -> list[str]:
        """What the skipped rows said under each coordinate."""
        return [" ".join(self.said_under(at)) for at in self._table.coordinates]

    def said_under(self, position: int) -> list[str]:
        return [str(row[position]) for row in self._unit_rows if position < len(row) and not _holds_formats(row)]

    @property
    def summaries(self) -> list[int]:
        """The positions of the rows that are called "Total" or the like."""
        # In half of the rows or more, such a word is just what a column holds.
        return self._labelled if 2 * len(self._labelled) < min(len(self.ids), _FIRST_ROWS + _LAST_ROWS) else []

    def chunks(self) -> Iterator[tuple[int, list[list[Cell]]]]:
        """The position of a chunk's first row, and its columns."""
        cells: list[Cell] = []
        last: deque[list[Cell]] = deque(maxlen=_LAST_ROWS)
        start, width = 0, len(self._positions)
        pick: Callable[[list[Cell]], Sequence[Cell]] = itemgetter(*self._positions)
        if width == 1:
            pick = itemgetter(slice(self._positions[0], self._positions[0] + 1))
        size = _CHUNK_CELLS // max(width, 10) + 1
        for row in self._features(self._table.with_ids) if self._table.with_ids else self._data_rows():
            count = len(self.ids)
            if isinstance(row, PlainRows):
                self._feedback.check()
                if cells:
                    yield start, self._columns(cells, start)
                lines = self._wanted(row.lines)
                self.ids.frombytes(lines.tobytes())
                if len(lines):
                    some = None if len(lines) == len(row.lines) else (lines - row.lines.start).tolist()
                    yield count, row.columns(self._positions, some)
                cells, start = [], len(self.ids)
                last.clear()
                continue
            cells += pick(row)
            if count > _FIRST_ROWS:
                last.append(row)
            elif _has_label(row):
                self._labelled.append(count - 1)
            if count == start + size + _LAST_ROWS:
                yield start, self._columns(cells[: size * width], start)
                cells, start = cells[size * width :], start + size
        self._labelled += [at for at, row in enumerate(last, start=len(self.ids) - len(last)) if _has_label(row)]
        yield start, self._columns(cells, start)

    def _wanted(self, lines: range) -> Indices:
        only = self._only
        if only is None:
            return np.arange(lines.start, lines.stop, dtype=np.int64)
        return np.array(only[bisect_left(only, lines.start) : bisect_left(only, lines.stop)], dtype=np.int64)

    def _columns(self, cells: list[Cell], start: int) -> list[list[Cell]]:
        """With the labels of summaries blanked where numbers should be."""
        columns = [cells[column :: len(self._positions)] for column in range(len(self._positions))]
        for column in columns[: self._numeric]:
            for row in (at - start for at in self.summaries if 0 <= at - start < len(column)):
                if isinstance(column[row], str) and SUMMARY.fullmatch(column[row].strip()):
                    column[row] = None
        return columns

    def _features(self, rows: Callable[[Sequence[int] | None], Iterable[Row]]) -> Iterator[list[Cell]]:
        for number, row in rows(self._only):
            self._feedback.check()
            self.ids.append(number)
            yield row

    def _data_rows(self) -> Iterator[list[Cell] | PlainRows]:
        table, ids, feedback = self._table, self.ids, self._feedback
        header, width, is_text = table.header, len(table.header), table.delimiter is not None
        comments: list[int] = []
        marked: list[int] = []
        first_cells: list[Cell] = []
        only = self._only
        for count, entry in enumerate(table.body()):
            if not count % 500:
                feedback.check()
            if isinstance(entry, PlainRows):
                yield entry
                continue
            number, row = entry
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
            if (
                not first_cells
                and len(self._unit_rows) < _MOST_UNIT_ROWS
                and row != header
                and _holds_units(row, table)
            ):
                feedback.info(tr("Skipped {where}, which holds units or formats.", where=table.row_name(number)))
                self._unit_rows.append(row)
                continue
            if len(row) != width:
                # The first few rows count 1, 2, 3 in what should be a coordinate.
                counting = 0 in table.coordinates and [*first_cells, first] == list("12345")
                row = _to_width(row, number, table, counting)
            if row == header:
                continue
            if len(first_cells) < 5:
                first_cells.append(first)
            if only is None or only[(at := bisect_left(only, number)) : at + 1].count(number):
                ids.append(number)
                yield row
        _mention_comments(comments, marked if len(marked) < len(ids) / 2 else [], table, feedback)


def _has_place(row: list[Cell], table: RawTable) -> bool:
    return all(position < len(row) and is_coordinate(row[position]) for position in table.coordinates)


def _holds_formats(row: list[Cell]) -> bool:
    filled = [str(cell).strip() for cell in row if cell not in ("", None)]
    return len(filled) > 2 and all(map(_FORMAT.fullmatch, filled))


def _holds_units(row: list[Cell], table: RawTable) -> bool:
    """Words under both coordinates. A mistyped coordinate is not one: it starts as a number and has more digits."""
    filled = [str(cell).strip() for cell in row if cell not in ("", None)]
    if _holds_formats(row):
        return True
    if not table.coordinates:
        return all(isinstance(cell, (str, type(None))) for cell in row) and not any(
            is_coordinate(cell) or is_date(cell) or cell[:1] in "<>" for cell in filled
        )
    cells = [str(row[position] or "").strip() if position < len(row) else "" for position in table.coordinates]
    if any(position < len(row) and is_coordinate(row[position]) for position in table.coordinates):
        return False
    worded = [cell for cell in cells if cell.lower() not in BLANKS]
    return bool(worded) and not any(re.match(r"[-+]?[0-9]+[0-9.,°º ]+[0-9]", cell) for cell in worded)


def _to_width(row: list[Cell], number: int, table: RawTable, is_row_name: bool) -> list[Cell]:
    """Blank cells at the end may be left out or added, except between spaces, where any cell could be the blank."""
    width = len(table.header)
    figures = {"found": len(row), "where": table.row_name(number), "width": width}
    if table.delimiter == " ":
        raise DataError(
            tr(
                "The table has {found} cells at {where} but {width} in its header. Between spaces, a blank cell or a "
                "name with a space would shift the columns: write NA for blanks and put such names in quotation "
                "marks, or save the table as CSV.",
                **figures,
            )
        )
    # Row names without a heading shift every cell, and a blank last one would hide that.
    if any(cell.strip() for cell in row[width:]) or (len(row) > width and is_row_name):
        raise DataError(
            tr(
                "The table has {found} cells at {where} but {width} in its header. Decimal commas in a "
                "comma-separated file do this, and so do row names without a heading: save it with semicolons, or "
                "mend the header or the line.",
                **figures,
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
    return any(SUMMARY.fullmatch(cell.strip()) for cell in row if isinstance(cell, str) and cell[:1].isalpha())
