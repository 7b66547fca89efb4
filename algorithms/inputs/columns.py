"""Finds columns by name, the way a person would: whatever the case, accents or units."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from ...core.support.errors import DataError
from ...core.support.messages import tr
from .records import NoPointsHere


@lru_cache(maxsize=1024)
def _letters(name: str) -> str:
    """Letters and digits alone, without case or accents."""
    decomposed = unicodedata.normalize("NFKD", name.casefold())
    return "".join(character for character in decomposed if character.isalnum())


def without_units(name: object) -> str:
    """The letters before any bracket: "Easting (m)" gives "easting"."""
    return _letters(re.sub(r"[(\[].*", "", str(name)))


def find_column(names: Sequence[object], wanted: str) -> int | None:
    """The position of the best match, trying the strictest comparison first. Two equal matches are an error."""
    # QGIS shows a letter that it could not decode as U+FFFD.
    garbled = re.compile(".".join(map(re.escape, wanted.split("\ufffd"))), re.IGNORECASE)
    for matches in (
        lambda name: str(name).strip() == wanted,
        lambda name: garbled.fullmatch(str(name).strip()),
        lambda name: _letters(str(name)) == _letters(wanted) != "",
        lambda name: without_units(name) == _letters(wanted) != "",
    ):
        found = [position for position, name in enumerate(names) if name is not None and matches(name)]
        if len(found) > 1:
            raise DataError(tr("Several columns are called '{name}'. Rename all but one.", name=wanted))
        if found:
            return found[0]
    return None


def require_column(names: Sequence[object], wanted: str) -> int:
    position = find_column(names, wanted)
    if position is None:
        raise NoPointsHere(
            tr("There is no field '{name}'. The fields are: {fields}.", name=wanted, fields=listed(names))
        )
    return position


def listed(names: Sequence[object]) -> str:
    """Column names for a message, cut short because a misread header can be any length."""
    return ", ".join(str(name).strip()[:40] for name in names[:30] if name)
