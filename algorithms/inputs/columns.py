"""Finds columns by name, the way a person would: whatever the case, accents or units."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from ...core.support.errors import DataError
from ...core.support.messages import tr

_PLANAR = (
    ("x", "y"),
    ("easting", "northing"),
    ("east", "north"),
    ("este", "norte"),
    ("xcoord", "ycoord"),
    ("coordx", "coordy"),
    ("xcoordinate", "ycoordinate"),
    ("coordenadax", "coordenaday"),
    ("utmx", "utmy"),
    ("xutm", "yutm"),
    ("pointx", "pointy"),
    ("xm", "ym"),
)
_GEOGRAPHIC = (
    ("lon", "lat"),
    ("long", "lat"),
    ("lng", "lat"),
    ("longitude", "latitude"),
    ("longitud", "latitud"),
    ("decimallongitude", "decimallatitude"),
)


@lru_cache(maxsize=1024)
def _letters(name: str) -> str:
    """Letters and digits alone, without case or accents."""
    decomposed = unicodedata.normalize("NFKD", name.casefold())
    return "".join(character for character in decomposed if character.isalnum())


def _without_units(name: object) -> str:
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
        lambda name: _without_units(name) == _letters(wanted) != "",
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
        raise DataError(tr("There is no field '{name}'. The fields are: {fields}.", name=wanted, fields=listed(names)))
    return position


def coordinate_columns(names: Sequence[object], x_name: str | None, y_name: str | None) -> tuple[int, int] | None:
    if len(names) < 2:
        return None
    for usual_x, usual_y in (*_PLANAR, *_GEOGRAPHIC):
        x, y = find_column(names, x_name or usual_x), find_column(names, y_name or usual_y)
        if x is not None and y is not None:
            return x, y
    return None


def are_geographic(x_name: str, y_name: str) -> bool:
    return (_without_units(x_name), _without_units(y_name)) in _GEOGRAPHIC


def listed(names: Sequence[object]) -> str:
    """Column names for a message, cut short because a misread header can be any length."""
    return ", ".join(str(name).strip()[:40] for name in names[:30] if name)
