"""A column of dates or other labels, as a number for each row and the distinct texts."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFields
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...core.support.arrays import Indices
from ...core.support.text_numbers import BLANKS
from ..support.compatibility import is_null
from .columns import without_units
from .records import Labels

# From the surest to the least.
_DATE_NAMES = (
    r"(?!update|valid|candid).*(date|fecha).*|datum",
    r"(obs)?time(stamp)?|day|dia",
    r"month|mes|year|ano|season",
)


class LabelColumn:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._parts: list[Indices] = []

    def extend(self, cells: Iterable[Any]) -> None:
        numbers = self._numbers
        self._parts.append(
            np.array([numbers.setdefault(_as_text(cell), len(numbers)) for cell in cells], dtype=np.intp)
        )

    @property
    def distinct(self) -> int:
        return len(self._numbers)

    def labels(self) -> Labels:
        """Blanks, however they were written, are empty."""
        return Labels(np.concatenate(self._parts), ["" if text.lower() in BLANKS else text for text in self._numbers])


def _as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, (QDate, QDateTime, QTime)):
        return str(cell.toString(Qt.DateFormat.ISODate))
    return "" if is_null(cell) else str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def likely_date_field(names: Sequence[object], fields: QgsFields | None = None) -> str | None:
    """One of a date's type, or else with such a name."""
    typed = (field.name() for field in fields or () if field.isDateOrTime())
    named = (
        str(name).strip() for pattern in _DATE_NAMES for name in names if re.fullmatch(pattern, without_units(name))
    )
    return next(typed, None) or next(named, None)
