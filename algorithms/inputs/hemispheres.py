"""Coordinates whose sign is a letter: in the cell, in a column beside it, in the header or in the units."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...core.support.arrays import Array
from ...core.support.errors import DataError
from ...core.support.feedback import REMARK, Feedback
from ...core.support.messages import tr
from ...core.support.text_angles import parse_angle
from ...core.support.text_numbers import joined_text
from .checks import RowName
from .columns import without_units
from .headers import Cell

_LETTERS = ("EW", "NS")
_NEGATIVE = [
    re.compile(rf"(?<![a-z])(?:deg(?:rees)?)?(?:{words})(?![a-z])", re.IGNORECASE)
    for words in ("w|west|oeste|ouest", "s|south|sur|sud")
]


class HemisphereColumn:
    """Finds, among the columns beside a coordinate, one that holds nothing but this axis's letters."""

    def __init__(self, axis: int) -> None:
        self._allowed = {"", *_LETTERS[axis]}
        self._chosen: int | None = None
        self._ruled_out: set[int] = set()

    def join(self, cells: list[Cell], beside: Sequence[Sequence[Cell]]) -> None:
        """Add its letter to each coordinate of a chunk. The first chunk that has any letters decides."""
        for number, column in enumerate(beside):
            if number in self._ruled_out or self._chosen not in (None, number):
                continue
            letters = [str(cell or "").strip() for cell in column]
            if self._chosen is None and not set(letters) <= self._allowed:
                self._ruled_out.add(number)
            elif any(letters):
                self._chosen = number
                for position, (cell, letter) in enumerate(zip(cells, letters)):
                    if cell not in ("", None) and str(cell).strip()[-1:] != letter:
                        cells[position] = f"{cell}{letter}"


def read_angles(cells: list[Cell], start: int, name: str, axis: int, row_name: RowName) -> bool:
    """Replace hemisphere letters and sexagesimal degrees by numbers, and say whether any cell showed degrees.

    `start` is the position of the first of the cells.
    """
    texts = joined_text(cells)
    if not any(mark in texts for mark in "NSEWO°º˚d: "):
        return False
    in_degrees = False
    for position, cell in enumerate(cells):
        angle = parse_angle(cell) if isinstance(cell, str) else None
        # O is west beside "longitud" or "longitude", but east in German and Dutch.
        if angle is None or (angle.hemisphere == "O" and "longitud" not in without_units(name)):
            continue
        if angle.hemisphere and angle.hemisphere not in ("EWO", "NS")[axis]:
            raise DataError(
                tr(
                    "'{text}' in '{column}' ({where}) belongs to the other axis. Mend it or, if the columns are "
                    "swapped, exchange X_FIELD and Y_FIELD.",
                    text=cell[:80],
                    column=name,
                    where=row_name(start + position),
                )
            )
        cells[position], in_degrees = angle.number, in_degrees or angle.in_degrees
    return in_degrees


def signed(degrees: Array, name: str, units: str, axis: int, feedback: Feedback) -> Array:
    """Negated if the column's name or units say west or south, unless the numbers already have their sign."""
    if not _NEGATIVE[axis].search(f"{name} {units}") or np.nanmedian(np.append(degrees, 0)) <= 0:
        return degrees
    feedback.record(
        tr("'{column}' is marked as west or south, so its degrees were made negative.", column=name), REMARK
    )
    return -degrees
