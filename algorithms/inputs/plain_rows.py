"""Splits the regular middle of a long text table a block at a time, which is several times faster than row by row."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .delimited import Text, split_rows

# Titles, units and summaries are looked for in the rows before this line and in the last block.
_FIRST_PLAIN_LINE = 25_000


class PlainRows(NamedTuple):
    """Rows as wide as the header, none of which is blank, a comment or the header again."""

    lines: range
    block: str
    delimiter: str

    def columns(self, positions: Sequence[int], rows: Sequence[int] | None = None) -> list[list[str]]:
        lines = self.block[:-1] if rows is None else "\n".join(map(self.block.split("\n").__getitem__, rows))
        cells = lines.replace("\n", self.delimiter).split(self.delimiter)
        return [cells[at :: len(cells) // len(rows or self.lines)] for at in positions]


def split_body(
    text: Text, delimiter: str, header: Sequence[str], after: int
) -> Iterator[tuple[int, list[str]] | PlainRows]:
    """The rows `after` a line, as `split_rows` gives them but for those that come as `PlainRows`."""
    line, blocks = 1, text.blocks()
    for block, is_last in blocks:
        # Quotation marks can carry a cell across the end of a block. Those in a header alone are in pairs.
        if '"' in block and (line > 1 or block.count('"') % 2):
            rest = itertools.chain([block], (later for later, _ in blocks))
            yield from (row for row in split_rows(rest, delimiter, line) if row[0] > after)
            return
        lines = range(line, line + block.count("\n"))
        if line > _FIRST_PLAIN_LINE and not is_last and _is_plain(block, delimiter, header):
            yield PlainRows(lines, block, delimiter)
        else:
            yield from (row for row in split_rows([block], delimiter, line) if row[0] > after)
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
