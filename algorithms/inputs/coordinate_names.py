"""Which two columns of a table hold the coordinates."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...core.support.errors import DataError
from ...core.support.messages import tr
from .columns import find_column, without_units
from .records import PointSettings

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
# Each is a word with what stands before and after it. The two names of a pair must agree in those.
_LONGITUDE = re.compile(r"x?(.*?)(?:longitudine|longitude|longitud|long|lon|lng)(?:(?:east|west|[ewx])$)?(.*)")
_LATITUDE = re.compile(r"y?(.*?)(?:latitudine|latitude|latitud|lat)(?:(?:north|south|[nsy])$)?(.*)")
_EASTING, _NORTHING = re.compile("(.*)easting(.*)"), re.compile("(.*)northing(.*)")
# Columns that describe a coordinate, or hold only a part of it.
_NOT_A_COORDINATE = re.compile("err|std|^sd$|sigma|acc|prec|uncert|min|sec|seg$|dir|hem|^ref$|delta|^d$|^[ms]$")
# Any other prefix or suffix, as in county_lon, may name something else than the sample's own place.
_OWN_PLACE = re.compile("(dd|dec(imal)?|deg(rees)?|gps|wgs(84)?|etrs(89)?|nad(27|83)|va|geo|coord|point|site|station)*")


class CoordinateColumns(NamedTuple):
    x: int
    y: int


def coordinate_columns(names: Sequence[object], settings: PointSettings) -> CoordinateColumns | None:
    """Longitude and latitude come first, unless the CRS is projected. The value field is never guessed to be one."""
    if len(names) < 2:
        return None
    x, y = (find_column(names, name) if name else None for name in (settings.x_field, settings.y_field))
    if (settings.x_field and x is None) or (settings.y_field and y is None):
        return None
    if x is not None and y is not None:
        return CoordinateColumns(x, y)
    # Every usual name has a letter other than an exponent's. Searching rows of numbers would be most of the reading.
    if x is None and y is None and not re.search(r"[^\W\d_eE]", "".join(str(name or "") for name in names)):
        return None
    value = find_column(names, settings.field) if settings.field else None
    free = [None if position == value else name for position, name in enumerate(names)]
    if x is not None or y is not None:
        return _completed(free, x, y, settings)
    pairs = _geographic_pairs(free)
    if len(pairs) == 1 and not settings.projected and all(map(_OWN_PLACE.fullmatch, pairs.values())):
        return next(iter(pairs))
    usual = next(_planar_pairs(free), None)
    if usual or len(pairs) < 2:
        return usual or next(iter(pairs), None)
    raise DataError(
        tr(
            "Several pairs of fields could be the coordinates: {pairs}. Set X_FIELD and Y_FIELD.",
            pairs="; ".join(f"{names[pair.x]}, {names[pair.y]}" for pair in list(pairs)[:10]),
        )
    )


def are_geographic(x_name: object, y_name: object) -> bool:
    return bool(_affixed_pairs([x_name, None], [None, y_name], _LONGITUDE, _LATITUDE))


def _completed(
    names: Sequence[object], x: int | None, y: int | None, settings: PointSettings
) -> CoordinateColumns | None:
    """The partner of the one column that was named, or else the first that has a usual name."""
    for pair in _geographic_pairs(names):
        if pair.x == x or pair.y == y:
            return pair
    usual = [
        *_PLANAR,
        ("lon", "lat"),
        ("long", "lat"),
        ("lng", "lat"),
        ("longitude", "latitude"),
        ("longitud", "latitud"),
    ]
    named = without_units(settings.x_field or settings.y_field)
    for usual_x, usual_y in sorted(usual, key=lambda pair: named not in pair):
        other = find_column(names, usual_y if y is None else usual_x)
        if other is not None:
            return CoordinateColumns(other if x is None else x, other if y is None else y)
    return None


def _planar_pairs(names: Sequence[object]) -> Iterator[CoordinateColumns]:
    for usual_x, usual_y in _PLANAR:
        x, y = find_column(names, usual_x), find_column(names, usual_y)
        if x is not None and y is not None:
            yield CoordinateColumns(x, y)
    affixed = _affixed_pairs(names, names, _EASTING, _NORTHING)
    if len(affixed) == 1:
        yield affixed[0][1]


def _geographic_pairs(names: Sequence[object]) -> dict[CoordinateColumns, str]:
    """Each pair with its prefix and suffix: those that have none if there are any, and else the others."""
    pairs = _affixed_pairs(names, names, _LONGITUDE, _LATITUDE)
    if any(re.search("(lon|lng|lat).*min", without_units(name or "")) for name in names):
        # Whole degrees, whose minutes are in other columns.
        pairs = [(affix, pair) for affix, pair in pairs if not re.search("deg|gr", affix)]
    return {pair: affix for affix, pair in pairs if not affix} or {pair: affix for affix, pair in pairs}


def _affixed_pairs(
    x_names: Sequence[object], y_names: Sequence[object], x_word: re.Pattern[str], y_word: re.Pattern[str]
) -> list[tuple[str, CoordinateColumns]]:
    def affixes(names: Sequence[object], word: re.Pattern[str]) -> list[tuple[int, tuple[str, ...]]]:
        matches = ((position, word.fullmatch(without_units(name or "")[:80])) for position, name in enumerate(names))
        return [(position, match.groups()) for position, match in matches if match]

    northern = affixes(y_names, y_word)
    return [
        ("".join(affix), CoordinateColumns(x, y))
        for x, affix in affixes(x_names, x_word)
        for y, other in northern
        if affix == other and x != y and not any(map(_NOT_A_COORDINATE.search, affix))
    ]
