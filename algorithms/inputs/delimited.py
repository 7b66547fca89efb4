"""Rows of a text table, whatever its encoding and delimiter."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr

DELIMITERS = ("\t", ";", ",", "|", " ")
LINE_END = re.compile("\r\n|\r|\n")
_BLOCK_CHARACTERS = 1_000_000
_SUFFIXES = (".csv", ".tsv", ".txt", ".psv", ".dat", ".xyz", ".prn", ".rdb", ".gslib", ".geoeas", ".eas")
_CODE_PAGES = ("Windows-1252", "Windows-1250", "Windows-1251", "Windows-1253", "Windows-1254", "cp850", "cp932", "GBK")
# Not a spreadsheet's error, such as #N/A or #DIV/0!.
_COMMENT = re.compile(r"#(?!N/[AD]$|[¡¿]?[A-Z/0]+[!?]$)|%|//")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_delimited_file(value: object) -> bool:
    return isinstance(value, str) and value.lower().endswith(_SUFFIXES) and Path(value).is_file()


def is_comment(row: Sequence[object]) -> bool:
    return bool(row) and isinstance(row[0], str) and bool(_COMMENT.match(row[0]))


def known_encoding(name: str) -> bool:
    try:
        codecs.lookup(name)
    except LookupError:
        return False
    return True


def read_text(path: str, encoding: str | None, field: str | None, feedback: Feedback) -> str:
    """Without an `encoding`, text that is not Unicode is read in the code page that spells the `field`'s name."""
    data = Path(path).read_bytes()
    if encoding and not data.startswith((codecs.BOM_UTF8, *dict(_BYTE_ORDER_MARKS))):
        text = data.decode(encoding, errors="replace")
    else:
        try:
            text = data.decode(_unicode_encoding(data[:200]))
        except UnicodeDecodeError:
            spelling = (page for page in _CODE_PAGES if field and field in data[:200_000].decode(page, "replace"))
            page = next(spelling, _CODE_PAGES[0])
            feedback.info(tr("The table is not Unicode; it was read as {encoding}.", encoding=page))
            text = data.decode(page, errors="replace")
    # Old programs end a file with Ctrl-Z, or pad it with zeros.
    return text.rstrip("\x1a\0")


def _unicode_encoding(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # Half the bytes of Latin text are zero in UTF-16, and none in UTF-8; a quarter lies between.
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8-sig"


def _has_unclosed_quote(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds two rows' worth of delimiters, which a real remark hardly would."""
    per_row = len(row) - 1
    return per_row > 0 and any(cell.count(delimiter) >= 2 * per_row for cell in row)


def _with_paired_quotes(comment: re.Match[str]) -> str:
    return comment[0].replace('"', "") if comment[0].count('"') % 2 and " " in comment[0][:2] else comment[0]


def blocks(text: str) -> Iterator[str]:
    """Whole lines, about a megabyte at a time. The last block is no shorter, unless it is the only one."""
    start = 0
    while start < len(text):
        end = LINE_END.search(text, start + _BLOCK_CHARACTERS)
        stop = end.end() if end and end.end() + _BLOCK_CHARACTERS < len(text) else len(text)
        yield text[start:stop]
        start = stop


def _lines(text: str, delimiter: str) -> Iterator[str]:
    """A block at a time, because a `StringIO` takes four bytes for each character."""
    for lines in blocks(text):
        # An odd quotation mark in a comment would swallow the lines after it.
        block = re.sub(r"(?:^|(?<=[\r\n]))#[^\r\n]*", _with_paired_quotes, lines) if "#" in lines else lines
        if delimiter == " ":
            yield from (line.strip(" \n") + "\n" for line in io.StringIO(block.replace("\t", " "), newline=None))
        else:
            yield from io.StringIO(block, newline=None)


def split_rows(text: str, delimiter: str, first_line: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line number."""
    reader = csv.reader(_lines(text, delimiter), delimiter=delimiter, skipinitialspace=True)
    previous = 0
    try:
        for row in reader:
            if reader.line_num > previous + 1 and _has_unclosed_quote(row, delimiter):
                raise csv.Error(tr("a quotation mark is never closed"))
            yield previous + first_line, row
            previous = reader.line_num
    except csv.Error as error:
        raise DataError(
            tr(
                "The table cannot be read from line {line}: {error}. Mend that line.",
                line=previous + first_line,
                error=error,
            )
        ) from None


def _unchanged_lines(text: str) -> Iterator[str]:
    return (line.rstrip("\n") for line in _lines(text, ","))


def refuse_hidden_blanks(text: str, header: int, first: int) -> None:
    """In one row, a name with a space makes up for a blank cell, so only the wider gap shows that the cells shifted.

    `header` and `first` are the lines of the header and of the first row of data, in a table between spaces.
    """
    lines = LINE_END.split(text.replace("\t", " "), maxsplit=first)
    usual = lines[header - 1].lstrip("#%/ ") + "\n" + lines[first - 1]
    gaps = set(re.findall(" +", usual))
    if len(gaps) != 1 or re.search("(?m)^ | $", usual) or not re.search(r"(^| )[^\W\d]", lines[first - 1]):
        return
    gap = gaps.pop()
    for number, line in enumerate(_unchanged_lines(lines[-1]) if len(lines) > first else (), start=first + 1):
        if (2 * gap in line or line.startswith(gap) or line.endswith(gap)) and line.strip() and not is_comment([line]):
            raise DataError(
                tr(
                    "The table seems to have a blank cell at line {line}, which would shift its columns. Write NA "
                    "there, or remove the extra space.",
                    line=number,
                )
            )
