"""Numbers as people type them. The decimal separator is decided for a whole column at once."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Callable

import numpy as np

from .arrays import Array
from .errors import DataError
from .feedback import Feedback
from .messages import tr

# "ND" is absent on purpose: it often means "not detected", which is a low value and not a missing one.
BLANKS = frozenset(["", "na", "n/a", "n.a.", "#n/a", "#n/d", "nan", "null", "none", "-", "--", "–", "—"])
_SPACES = " \u00a0\u202f\u2009'’"
_CENSORED = re.compile(r"[<>≤≥].*|n\.?d\.?|b\.?d\.?l?\.?|lo[dq]|tr(ace)?", re.IGNORECASE)


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    """Numbers with one decimal mark, and thousands grouped by the other mark or by spaces."""
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_SPACES}][0-9]{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", "," + _SPACES), ",": str.maketrans(",", ".", "." + _SPACES)}


class TextColumn:
    """Cells of text, numbers or None. `where` names a cell by its position, for messages.

    Cells that read the same as one of the lower-case `missing` words are `flagged` and not parsed.
    """

    def __init__(
        self, name: str, cells: Sequence[object], where: Callable[[int], str], missing: Sequence[str] = ()
    ) -> None:
        self._name, self._where = name, where
        self._values = np.full(len(cells), np.nan)
        self.flagged = np.zeros(len(cells), dtype=bool)
        self._texts: dict[int, str] = {}
        self.separator: str | None = None
        self._percentages = False
        if not self._read_with_float(cells):
            self._classify_cells(cells, missing)
            self._drop_percent_signs()
            self.separator = self._proven_separator()

    def values(self, stated: str | None, hint: str | None, feedback: Feedback) -> Array:
        """The numbers, NaN for blanks. `stated` is the user's decimal separator, `hint` the file's."""
        separator = stated or self.separator or self._guess(hint, feedback)
        if self._percentages:
            feedback.info(tr("The percent signs in '{column}' were dropped, so 20% is 20.", column=self._name))
        for position, text in self._texts.items():
            if not _GRAMMARS[separator].fullmatch(text):
                raise self._not_a_number(position, text, separator)
            self._values[position] = float(text.translate(_TO_PLAIN[separator]))
        return self._values

    def _read_with_float(self, cells: Sequence[object]) -> bool:
        """The quick way, for a column that Python reads and whose points cannot group thousands."""
        if isinstance(cells, np.ndarray):
            self._values = cells
            return True
        try:
            values = np.array([np.nan if cell is None or cell == "" else float(cell) for cell in cells])  # type: ignore[arg-type]
        except (TypeError, ValueError):
            return False
        texts = [cell for cell in cells if isinstance(cell, str)]
        joined = "".join(texts)
        if "_" in joined:
            return False
        if "." in joined:
            if all(_GRAMMARS[","].fullmatch(text.strip()) for text in texts if "." in text):
                return False
            self.separator = "."
        self._values = values
        return True

    def _classify_cells(self, cells: Sequence[object], missing: Sequence[str]) -> None:
        """Take the numbers, flag the missing-value words, and keep the other text for parsing."""
        for position, cell in enumerate(cells):
            if isinstance(cell, (int, float)):
                self._values[position] = cell
            elif cell is not None:
                text = str(cell).strip().replace("−", "-")
                if text.lower() in missing:
                    self.flagged[position] = True
                elif text.lower() not in BLANKS:
                    self._texts[position] = text

    def _drop_percent_signs(self) -> None:
        """Only if no other cell could be a fraction, as 0.2 beside 20% could."""
        signed = {position: text[:-1].rstrip() for position, text in self._texts.items() if text.endswith("%")}
        if not signed:
            return
        others = [as_number(text) for position, text in self._texts.items() if position not in signed]
        if not any(number and 0 < abs(number) <= 1 for number in (*others, *self._values.tolist())):
            self._texts.update(signed)
            self._percentages = True

    def _proven_separator(self) -> str | None:
        """The decimal separator of the first cell that can be read in only one way."""
        for text in self._texts.values():
            fits = [separator for separator, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]
            if len(fits) == 1:
                return fits[0]
        return None

    def _guess(self, hint: str | None, feedback: Feedback) -> str:
        """Every cell reads both ways. A mark is taken as decimal only where nothing speaks against it."""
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
        if _CENSORED.fullmatch(text):
            advice = tr(
                "It looks like a detection limit, and leaving such values out would bias the map. Replace them "
                "with numbers (half the limit is a common choice)."
            )
        elif looks_numeric(text):
            advice = tr(
                "The column's decimal separator is '{separator}'. Write all its values alike.", separator=separator
            )
        else:
            advice = tr("Correct it, choose another field, or list it in MISSING if it means no data.")
        return DataError(
            tr(
                "'{text}' in '{column}' ({where}) is not a number. {advice}",
                text=text[:80],
                column=self._name,
                where=self._where(position),
                advice=advice,
            )
        )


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
