"""A column of dates or other labels, as a number for each row and the distinct texts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...core.support.arrays import Indices
from ...core.support.text_numbers import BLANKS
from ..support.compatibility import is_null
from .records import Labels


class LabelColumn:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._parts: list[Indices] = []

    def extend(self, cells: Sequence[Any]) -> None:
        try:
            "".join(cells)
        except TypeError:
            cells = list(map(as_text, cells))
        numbers = self._numbers
        own = {cell: numbers.setdefault(cell.strip(), len(numbers)) for cell in dict.fromkeys(cells)}
        # The narrowest type, since most columns of a long table hold a few texts.
        self._parts.append(np.fromiter(map(own.__getitem__, cells), np.min_scalar_type(len(numbers)), len(cells)))

    @property
    def distinct(self) -> int:
        return len(self._numbers)

    def labels(self) -> Labels:
        """Blanks, however they were written, are empty."""
        return Labels(np.concatenate(self._parts), ["" if text.lower() in BLANKS else text for text in self._numbers])


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, (QDate, QDateTime, QTime)):
        return str(cell.toString(Qt.DateFormat.ISODate))
    return "" if is_null(cell) else str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
