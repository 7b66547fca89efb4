"""Rows of a text table, whatever its encoding and delimiter."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr

DELIMITERS = ("\t", ";", ",", "|", " ")
_SUFFIXES = (".csv", ".tsv", ".txt", ".psv", ".dat")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_delimited_file(value: Any) -> bool:
    return isinstance(value, str) and value.lower().endswith(_SUFFIXES) and Path(value).is_file()


def read_text(path: str, feedback: Feedback) -> str:
    data = Path(path).read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        feedback.info(tr("The table is not Unicode; it was read as Windows-1252."))
        text = data.decode("cp1252", errors="replace")
    return text.rstrip("\x1a\0")


def split_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[Any]]]:
    """Each row with its line number."""
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+(?=\r?$)", "", text)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    previous = 0
    try:
        for row in reader:
            if reader.line_num > previous + 1 and any(cell.count(delimiter) >= 2 * (len(row) - 1) > 0 for cell in row):
                raise csv.Error(tr("a quotation mark is never closed"))
            yield previous + 1, row
            previous = reader.line_num
    except csv.Error as error:
        raise DataError(
            tr("The table cannot be read from line {line}: {error}. Mend that line.", line=previous + 1, error=error)
        ) from None
