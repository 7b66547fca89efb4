"""Times of day and their zones, as people and loggers write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from .errors import DataError
from .messages import tr

_CLOCK = re.compile(
    r"(?:(?<=[0-9])(?:t|_|,? +(?:a las? |at )?)|^|(?<=^[0-9]{8}))"
    # An hour alone needs a sign that it is one, or it could be a year.
    r"(?P<hours>[0-9]{1,2})(?:[:h](?P<minutes>[0-9]{2})(?::(?P<seconds>[0-9]{2})(?:[.,][0-9]+)?)?"
    r"|(?= ?(?:[ap]\.? ?m\b|h\b))|(?<=t[0-9]{2}))"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?)? ?(?:h(?:rs?)?\b\.?)? ?(?P<zone>[-+(\[a-z].*)?$"
)
# Digits alone, after a whole date: 2024032506, 20240325T0630, 2024-03-25 0630.
_COMPACT = re.compile(r"([0-9]{8}[t_ ]?|[0-9]{4}-[0-9]{2}-[0-9]{2}[t_ ])([0-9]{2})([0-9]{2})?([0-9]{2})?( ?[-+a-z].*)?")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])([0-9]{1,2}):?([0-9]{2})?(?![0-9])")
# Names that stand for several zones, such as IST, are left out, except that the American ones prevail.
_ZONES = {
    **dict.fromkeys(("", "z", "ut", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("cet", "mez", "west", "bst", "wat"), 1),
    **dict.fromkeys(("cest", "mesz", "eet", "sast"), 2),
    **{"eest": 3, "eat": 3, "jst": 9, "kst": 9, "awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11},
    **{"nzst": 12, "nzdt": 13, "art": -3, "brt": -3, "clt": -4, "clst": -3, "cot": -5, "pet": -5, "ast": -4, "adt": -3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"akst": -9, "akdt": -8, "hst": -10},
}
_LEAST_SEASON = timedelta(days=25)  # of summer or winter time


class Clock(NamedTuple):
    time: timedelta = timedelta()
    zone: str = ""


def split_clock(text: str) -> tuple[str, Clock | None]:
    """The date that is left of a lower-case text, and the time of day that ended it."""
    text = " ".join(text.split())
    if compact := _COMPACT.fullmatch(text):
        text = "{} {}:{}:{}".format(compact[1].rstrip("t_ "), *compact.groups("00")[1:4]) + (compact[5] or "")
    found = _CLOCK.search(text)
    if not found:
        return text, None
    hours, minutes, seconds = (int(found[part] or 0) for part in ("hours", "minutes", "seconds"))
    if hours > 24 or minutes > 59 or seconds > 60:
        return text, None
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"] == "p" or hours > 12)
    time = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return text[: found.start()], Clock(time, (found["zone"] or "").strip("()[] "))


def zone_offset(zone: str) -> timedelta | None:
    if found := _OFFSET.match(zone):
        return int(f"{found[1]}1") * timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return timedelta(hours=_ZONES[zone]) if zone in _ZONES else None


def on_one_clock(times: Sequence[datetime], zones: Sequence[str]) -> tuple[list[datetime], list[timedelta]]:
    """The times, and how far summer time has put each ahead. One zone keeps its own clock, and several become UTC."""
    if len(set(zones)) == 1:
        return list(times), [timedelta()] * len(times)
    known = {zone: zone_offset(zone) for zone in dict.fromkeys(zones)}
    offset_of = {zone: offset for zone, offset in known.items() if offset is not None}
    for zone in known.keys() - offset_of:
        raise DataError(
            tr(
                "The times are in several zones, and '{zone}' is not a known one. Write them with offsets, as in "
                "2024-03-25T10:00+01:00.",
                zone=zone.upper()[:40],
            )
        )
    offsets = [offset_of[zone] for zone in zones]
    in_order, standard = sorted((time - offset, offset) for time, offset in zip(times, offsets)), min(offsets)
    changes = [(before[0], after[0]) for before, after in zip(in_order, in_order[1:]) if before[1] != after[1]]
    seasonal = all(before < after for before, after in changes) and all(
        later[1] - earlier[0] > _LEAST_SEASON for earlier, later in zip(changes, changes[1:])
    )
    if seasonal and "" not in offset_of and max(offsets) - standard <= timedelta(hours=1):
        return list(times), [offset - standard for offset in offsets]
    return [time - offset for time, offset in zip(times, offsets)], [timedelta()] * len(times)
