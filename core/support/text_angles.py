"""Coordinates as people type them: with hemisphere letters, or in degrees, minutes and seconds."""

from __future__ import annotations

import re
from typing import NamedTuple

from .text_numbers import looks_numeric

_PART = r"[0-9]+(?:[.,][0-9]+)?"
_SIGNED = re.compile(r"([NSEWO])?\s*([-+−])?\s*([0-9.,].*?)\s*([NSEWO])?")
_SEXAGESIMAL = re.compile(
    rf"({_PART})\s*(?:[°º˚d:]|\s)\s*(?:({_PART})\s*(?:['′’´m:]|\s|$)\s*(?:({_PART})\s*(?:[\"″”s]|''|’’|´´)?)?)?"
)


class Angle(NamedTuple):
    number: float | str  # text where its decimal separator is for the whole column to decide
    hemisphere: str  # N, S, E, W or O (oeste); empty if none was written
    in_degrees: bool  # whether the notation itself shows that this is an angle


def parse_angle(text: str) -> Angle | None:
    """None for a plain number, and for anything that is no coordinate."""
    signed = _SIGNED.fullmatch(text.strip())
    if not signed or (signed[1] and signed[4]):
        return None
    hemisphere, body = signed[1] or signed[4] or "", signed[3]
    negative = signed[2] in ("-", "−")
    if negative and hemisphere in ("N", "E"):
        return None
    negative = negative or hemisphere in ("S", "W", "O")
    if looks_numeric(body):
        return Angle("-" * negative + body, hemisphere, False) if hemisphere else None
    # Without a hemisphere, 3-25-32 could be a date.
    match = _SEXAGESIMAL.fullmatch(body.replace("-", " ") if hemisphere else body)
    parts = [float(part.replace(",", ".")) for part in match.groups() if part] if match else []
    if not parts or parts[0] > 360 or any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return Angle(-degrees if negative else degrees, hemisphere, True)
