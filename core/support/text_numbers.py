"""Numbers as people type them. The decimal separator is decided for a whole column at once."""

from __future__ import annotations

import math
import re
import zlib
from collections.abc import Iterable, Sequence
from typing import Any, Callable

import numpy as np

from .arrays import Array, Flags, Indices
from .errors import DataError, SettingsError
from .feedback import Feedback
from .messages import tr
from .text_bounds import read_marked

# "ND" is absent on purpose: it often means "not detected", which is a low value and not a missing one.
BLANKS = frozenset(["", "na", "n/a", "n.a.", "#n/a", "#n/d", "nan", "null", "none", "-", "--", "–", "—"])
_PLAIN = re.compile("[-+0-9.,]+")
_SPACES = " \u00a0\u202f\u2009'’"
_WORD = re.compile(r"(?![-+\d.,]+e[-+]?\d+$)^.*[^\W\d_]", re.IGNORECASE)  # any letter but an exponent's


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    """Numbers with one decimal mark, and thousands grouped by the other mark or by spaces."""
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_SPACES}][0-9]{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", "," + _SPACES), ",": str.maketrans(",", ".", "." + _SPACES)}


class TextColumn:
    """Cells of text, numbers or None, which arrive in chunks. `where` names a cell by its position, for messages.

    Cells that read the same as one of the lower-case `missing` words are `flagged` and not parsed. `stated` is the
    user's decimal separator. Text is kept only until the separator is known. With `marked`, a result such as <0.5
    gives its number, or NaN if it has none, and its entry among the `marks`.
    """

    def __init__(
        self,
        name: str,
        where: Callable[[int], str],
        missing: Sequence[str] = (),
        stated: str | None = None,
        marked: bool = False,
    ) -> None:
        self._name, self._where, self._missing, self._stated = name, where, missing, stated
        self._chunks: list[Array] = []
        self._count = 0
        self._flagged: list[int] = []
        self._marked = marked
        self._marks: dict[int, int] = {}
        self._texts: dict[int, str] = {}
        # A cell whose point can only be decimal, from a chunk that was read the quick way.
        self._decimal_point: tuple[int, str] | None = None
        self._all_quick = True
        self.separator: str | None = None  # that of the first cell that can be read in only one way

    @property
    def flagged(self) -> Flags:
        flags = np.zeros(self._count, dtype=bool)
        flags[self._flagged] = True
        return flags

    @property
    def marks(self) -> Indices:
        marks = np.zeros(self._count, dtype=np.int8)
        marks[list(self._marks)] = list(self._marks.values())
        return marks

    def extend(self, cells: Sequence[object]) -> None:
        values = self._read_with_float(cells)
        if values is None:
            values, self._all_quick = self._read_each(cells), False
        self._chunks.append(values)
        self._count += len(values)

    def values(self, hint: str | None, feedback: Feedback) -> Array:
        """The numbers, NaN for blanks. `hint` is the file's decimal separator."""
        values = np.concatenate(self._chunks)
        self._chunks = [values]
        self._drop_percent_signs(values, feedback)
        separator = self._stated or self.separator or self._guess(hint, feedback)
        if self._decimal_point and separator != "." and not self._all_quick:
            raise self._not_a_number(*self._decimal_point, separator)
        for position, text in sorted(self._texts.items()):
            if not _GRAMMARS[separator].fullmatch(text):
                raise self._not_a_number(position, text, separator)
            values[position] = float(text.translate(_TO_PLAIN[separator]))
        return values

    def as_classes(self) -> tuple[Array, dict[float, str]] | None:
        """If most cells are words: a code for each cell, and the word of each code. Numbers are their own codes.

        A code depends on the word alone, whatever its case and spaces, so another table gives the same.
        """
        values = np.concatenate(self._chunks)
        words = {text for text in set(self._texts.values()) if _WORD.search(text) and not _is_limit(text)}
        if 2 * sum(text in words for text in self._texts.values()) <= len(self._texts) + np.isfinite(values).sum():
            return None
        codes = {
            text: float(2**40 + zlib.crc32(" ".join(text.casefold().split()).encode(errors="replace")))
            for text in dict.fromkeys(self._texts.values())
        }
        values[list(self._texts)] = [codes[text] for text in self._texts.values()]
        return values, {code: text for text, code in reversed(codes.items())}

    def _read_with_float(self, cells: Sequence[object]) -> Array | None:
        """The quick way, for cells that Python reads and whose points cannot group thousands."""
        if isinstance(cells, np.ndarray):
            return cells
        try:
            values = _floats(cells)
        except (TypeError, ValueError):
            return None
        joined = joined_text(cells)
        if "_" in joined:
            return None
        if "." in joined:
            texts = ((row, cell.strip()) for row, cell in enumerate(cells, self._count) if isinstance(cell, str))
            proof = next((each for each in texts if "." in each[1] and not _GRAMMARS[","].fullmatch(each[1])), None)
            if proof is None:
                return None
            self._decimal_point, self.separator = self._decimal_point or proof, self.separator or "."
        return values

    def _read_each(self, cells: Sequence[object]) -> Array:
        """Take the numbers, flag the missing-value words, and keep the text that cannot be read yet."""
        values, texts = np.full(len(cells), np.nan), {}
        for row, cell in enumerate(cells):
            if isinstance(cell, (int, float)):
                values[row] = cell
            elif cell is not None:
                text = str(cell).strip().replace("−", "-")
                if text.lower() in self._missing:
                    self._flagged.append(self._count + row)
                elif text.lower() not in BLANKS:
                    if self._marked and not _PLAIN.fullmatch(text) and (found := read_marked(text)):
                        self._marks[self._count + row], text = found
                    if text:
                        texts[row] = text
        self.separator = self.separator or _proven_separator(text.rstrip("%").rstrip() for text in texts.values())
        separator = self._stated or self.separator
        for row, text in texts.items():
            if separator and _GRAMMARS[separator].fullmatch(text):
                values[row] = float(text.translate(_TO_PLAIN[separator]))
            elif text.isascii() and text.isdigit():
                values[row] = float(text)
            else:
                self._texts[self._count + row] = text
        return values

    def _drop_percent_signs(self, values: Array, feedback: Feedback) -> None:
        """Only if no other cell could be a fraction, as 0.2 beside 20% could."""
        signed = {position: text[:-1].rstrip() for position, text in self._texts.items() if text.endswith("%")}
        if not signed:
            return
        others = [as_number(text) or 0.0 for position, text in self._texts.items() if position not in signed]
        sizes = np.abs(np.concatenate([others, values]))
        if not ((sizes > 0) & (sizes <= 1)).any():
            self._texts.update(signed)
            feedback.info(tr("The percent signs in '{column}' were dropped, so 20% is 20.", column=self._name))

    def _guess(self, hint: str | None, feedback: Feedback) -> str:
        """Every cell reads both ways. A mark is taken as decimal only if no cell or hint contradicts that."""
        for position, text in self._texts.items():
            if not _GRAMMARS["."].fullmatch(text):
                raise self._not_a_number(position, text, ".")
        marked: dict[str, tuple[int, str]] = {}  # the first cell with each mark
        for position, text in self._texts.items():
            for mark in ".,":
                if mark in text:
                    marked.setdefault(mark, (position, text))
        if not marked:
            return "."
        mark = "," if "," in marked else "."
        position, text = marked[mark]
        if len(marked) > 1 or mark != (hint or "."):
            raise DataError(
                tr(
                    "'{text}' in '{column}' ({where}) is ambiguous: its separator may mark decimals or thousands, "
                    "and no other value of the column tells. Set DECIMAL_SEPARATOR.",
                    text=text,
                    column=self._name,
                    where=self._where(position),
                )
            )
        if hint != ".":
            feedback.warn(
                tr(
                    "'{text}' in '{column}' is ambiguous, and was read as a decimal number. If its separator "
                    "marks thousands, set DECIMAL_SEPARATOR.",
                    text=text,
                    column=self._name,
                )
            )
        return mark

    def _not_a_number(self, position: int, text: str, separator: str) -> DataError:
        if self._marked and text[0] in "<>≤≥":
            advice = tr("Write a limit as a sign and a number alone, such as <0.5.")
        elif _is_limit(text):
            advice = tr(
                "It looks like a detection limit, which only the value field may hold. Replace it with a number."
            )
        elif looks_numeric(text):
            advice = tr(
                "The column's decimal separator is '{separator}'. Write all its values alike.", separator=separator
            )
        else:
            advice = tr("Correct it, choose another field, or list it in MISSING if it means no data.")
            if self._marked:
                advice += " " + tr("A non-detect is no missing value: write it as ND or as in <0.5.")
        return DataError(
            tr(
                "'{text}' in '{column}' ({where}) is not a number. {advice}",
                text=text[:80],
                column=self._name,
                where=self._where(position),
                advice=advice,
            )
        )


def _is_limit(text: str) -> bool:
    """A single letter is more often a class."""
    return len(text) > 1 and (text[0] in "<>≤≥" or read_marked(text) is not None)


def _floats(cells: Sequence[Any]) -> Array:
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except (TypeError, ValueError):
        return np.array([np.nan if cell is None or cell == "" else float(cell) for cell in cells])


def joined_text(cells: Sequence[Any]) -> str:
    """Those of the cells that are text, end to end."""
    try:
        return "".join(cells)
    except TypeError:
        return "".join(cell for cell in cells if isinstance(cell, str))


def _proven_separator(texts: Iterable[str]) -> str | None:
    for text in texts:
        fits = [separator for separator, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]
        if len(fits) == 1:
            return fits[0]
    return None


def looks_numeric(text: str) -> bool:
    """Whether the text is a number under either decimal separator."""
    text = text.strip().replace("−", "-")
    return any(grammar.fullmatch(text) for grammar in _GRAMMARS.values())


def split_list(text: str) -> list[str]:
    """Items separated by commas or spaces; or by semicolons, which frees the comma to mark decimals."""
    if ";" in text:
        return [item.strip() for item in text.split(";") if item.strip()]
    return text.replace(",", " ").split()


def as_number(item: str) -> float | None:
    try:
        return float(item.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def require_number(name: str, text: str) -> float:
    """The finite number that was typed for the parameter `name`."""
    number = as_number(text)
    if number is None or not math.isfinite(number):
        raise SettingsError(tr("{parameter} takes numbers, and '{text}' is not one.", parameter=name, text=text))
    return number
