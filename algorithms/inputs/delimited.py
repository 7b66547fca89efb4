"""Rows of a text table, whatever its encoding and delimiter."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr

DELIMITERS = ("\t", ";", ",", "|", " ")
_BLOCK_CHARACTERS, _HEAD_CHARACTERS = 1_000_000, 200_000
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


def may_be_text_table(value: object) -> bool:
    """For a file that QGIS cannot open, whatever its extension. Markup and binary files are no tables."""
    if not isinstance(value, str):
        return False
    if is_delimited_file(value):
        return True
    try:
        with open(value, "rb") as file:
            start = file.read(2000)
    except (OSError, ValueError):
        return False
    text = start.decode(_unicode_encoding(start[:200]), "replace").strip()
    return "\n" in text.replace("\r", "\n") and not re.search(r"\A[<{\[]|[\x00-\x08\x0e-\x19]", text)


def is_comment(row: Sequence[object]) -> bool:
    return bool(row) and isinstance(row[0], str) and bool(_COMMENT.match(row[0]))


def known_encoding(name: str) -> bool:
    try:
        codecs.lookup(name)
    except LookupError:
        return False
    return True


class Text:
    """A file that is never held whole. Its lines all end alike.

    Without an `encoding`, text that is not Unicode is read in the code page that spells the `field`'s name.
    """

    def __init__(self, path: str, encoding: str | None, field: str | None, feedback: Feedback) -> None:
        self._path = path
        with open(path, "rb") as file:
            start = file.read(_HEAD_CHARACTERS)
        marked = start.startswith((codecs.BOM_UTF8, *dict(_BYTE_ORDER_MARKS)))
        self._encoding = encoding if encoding and not marked else _unicode_encoding(start[:200])
        if self._encoding != encoding and not self._decodes(feedback):
            spelling = (page for page in _CODE_PAGES if field and field in start.decode(page, "replace"))
            self._encoding = next(spelling, _CODE_PAGES[0])
            feedback.info(tr("The table is not Unicode; it was read as {encoding}.", encoding=self._encoding))
        self.head = next(self.blocks())[0][:_HEAD_CHARACTERS]

    def blocks(self) -> Iterator[tuple[str, bool]]:
        """Whole lines, about a megabyte at a time, and whether they are the last. No block is short but an only one."""
        with open(self._path, encoding=self._encoding, errors="replace") as file:
            block = file.read(_BLOCK_CHARACTERS) + file.readline()
            following = file.read(_BLOCK_CHARACTERS) + file.readline()
            while beyond := file.read(_BLOCK_CHARACTERS) + file.readline():
                yield block, False
                block, following = following, beyond
        # Old programs end a file with Ctrl-Z, or pad it with zeros.
        yield (block + following).rstrip("\x1a\0"), True

    def _decodes(self, feedback: Feedback) -> bool:
        try:
            with open(self._path, encoding=self._encoding, newline="") as file:
                while file.read(_BLOCK_CHARACTERS):
                    feedback.check()
        except UnicodeError:
            return False
        return True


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


def _lines(blocks: Iterable[str], delimiter: str) -> Iterator[str]:
    for lines in blocks:
        # An odd quotation mark in a comment would swallow the lines after it.
        block = re.sub(r"(?:^|(?<=[\r\n]))#[^\r\n]*", _with_paired_quotes, lines) if "#" in lines else lines
        if delimiter == " ":
            yield from (line.strip(" \n") + "\n" for line in io.StringIO(block.replace("\t", " "), newline=None))
        else:
            yield from io.StringIO(block, newline=None)


def split_rows(blocks: Iterable[str], delimiter: str, first_line: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line number."""
    reader = csv.reader(_lines(blocks, delimiter), delimiter=delimiter, skipinitialspace=True)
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


def refuse_hidden_blanks(text: Text, header: int, first: int) -> None:
    """In one row, a name with a space makes up for a blank cell, so only the wider gap shows that the cells shifted.

    `header` and `first` are the lines of the header and of the first row of data, in a table between spaces.
    """
    lines = text.head.replace("\t", " ").split("\n", first)
    usual = lines[header - 1].lstrip("#%/ ") + "\n" + lines[first - 1]
    gaps = set(re.findall(" +", usual))
    if len(gaps) != 1 or re.search("(?m)^ | $", usual) or not re.search(r"(^| )[^\W\d]", lines[first - 1]):
        return
    gap = gaps.pop()
    every = (line for block, _ in text.blocks() for line in block.replace("\t", " ").removesuffix("\n").split("\n"))
    for number, line in enumerate(itertools.islice(every, first, None), start=first + 1):
        if (2 * gap in line or line.startswith(gap) or line.endswith(gap)) and line.strip() and not is_comment([line]):
            raise DataError(
                tr(
                    "The table seems to have a blank cell at line {line}, which would shift its columns. Write NA "
                    "there, or remove the extra space.",
                    line=number,
                )
            )
