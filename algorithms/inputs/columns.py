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


def join_key(text: str) -> str:
    """A name without its case, accents, spaces, leading zeros and punctuation, except between two numbers."""
    squeezed = "".join(re.sub(r"^([0-9]+)[.,]0+$", r"\1", text).split())
    return _letters(re.sub(r"(?<![0-9])0+(?=[0-9])", "", re.sub(r"(?<=[0-9])[\W_]+(?=[0-9])", "\u0298", squeezed)))


def made_up_position(name: str) -> int | None:
    """That of a name such as field_4, which GDAL gives to the columns of a table whose header it cannot find."""
    found = re.fullmatch(r"field_?([1-9][0-9]{0,5})", name, re.IGNORECASE)
    return int(found[1]) - 1 if found else None


def require_column(names: Sequence[object], wanted: str) -> int:
    position = find_column(names, wanted)
    position = made_up_position(wanted) if position is None else position
    if position is None or position >= len(names):
        raise NoPointsHere(
            tr("There is no field '{name}'. The fields are: {fields}.", name=wanted, fields=listed(names))
        )
    return position


def listed(names: Sequence[object]) -> str:
    """Column names for a message, cut short because a misread header can be any length."""
    return ", ".join(str(name).strip()[:40] for name in names[:30] if name)


def quoted(texts: Sequence[str], most: int = 10) -> str:
    """Cells for a message."""
    shown = ", ".join(f"'{text[:40]}'" for text in texts[:most])
    return shown if len(texts) <= most else f"{shown} {tr('and {count:,} more', count=len(texts) - most)}"
