"""Splits the regular middle of a long text table a block at a time, which is several times faster than row by row."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .delimited import blocks, split_rows

# Titles, units and summaries are looked for in the rows before this line and in the last block.
_FIRST_PLAIN_LINE = 25_000


class PlainRows(NamedTuple):
    """Rows as wide as the header, none of which is blank, a comment or the header again."""

    lines: range
    cells: list[str]  # row by row


def split_body(
    text: str, delimiter: str, header: Sequence[str], after: int
) -> Iterator[tuple[int, list[str]] | PlainRows]:
    """The rows `after` a line, as `split_rows` gives them but for those that come as `PlainRows`."""
    line, done = 1, 0
    for raw in blocks(text):
        # Quotation marks can carry a cell across the end of a block.
        if '"' in raw and (done or raw.count('"') % 2 or text.find('"', len(raw)) >= 0):
            yield from (row for row in split_rows(text[done:], delimiter, line) if row[0] > after)
            return
        done += len(raw)
        block = raw.replace("\r\n", "\n").replace("\r", "\n")
        lines = range(line, line + block.count("\n"))
        if line > _FIRST_PLAIN_LINE and done < len(text) and _is_plain(block, delimiter, header):
            yield PlainRows(lines, block[:-1].replace("\n", delimiter).split(delimiter))
        else:
            yield from (row for row in split_rows(block, delimiter, line) if row[0] > after)
        line = lines.stop


def _is_plain(block: str, delimiter: str, header: Sequence[str]) -> bool:
    codes = np.frombuffer(f"\n{block}".encode(errors="replace"), np.uint8)
    ends = np.flatnonzero((codes == ord(delimiter)) | (codes == ord("\n")))
    is_line_end = codes[ends] == ord("\n")
    if (len(ends) - 1) % len(header) or (is_line_end != (np.arange(len(ends)) % len(header) == 0)).any():
        return False
    starts = codes[ends[:-1] + 1]
    odd_start = np.isin(starts[:: len(header)], list(f"#%/\n{delimiter}".encode())).any() or (starts == ord(" ")).any()
    ragged = delimiter == " " and ("\t" in block or " \n" in block)
    return not (odd_start or ragged or "\0" in block or f"{delimiter.join(header)}\n" in block)
