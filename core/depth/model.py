"""A variogram in depth: a sum of parts that vary across, down, or both; and its notation."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

from ..support.errors import SettingsError
from ..support.messages import tr
from ..variogram.families import NUGGET
from ..variogram.model import Term, exponent, number_text
from ..variogram.notation import NUMBER, parse_each, parse_term

# Within one hole only. To any other place it is like a nugget.
HOLE = Term(1.0, NUGGET)

_SHAPE = r"[a-z]+\s*\([^()]*\)"
_SEPARABLE = re.compile(
    rf"({NUMBER})\s*(?:\*\s*)?(?:({_SHAPE})\s*across|(hole))?(?:(?(2)\s*\*\s*|(?(3)\s*\*\s*))({_SHAPE})\s*down)?",
    re.IGNORECASE,
)
_VERTICAL = re.compile(rf",\s*vertical\s*=\s*({NUMBER})\s*(?=[,)])", re.IGNORECASE)


class Part(NamedTuple):
    """The `sill` times a correlation `across` and one `down`, where None is 1. Their own sills are 1.

    With a `vertical` range, `across` is instead of the distance in space, stretched to that range downwards.
    """

    sill: float
    across: Term | None = None
    down: Term | None = None
    vertical: float | None = None

    def __str__(self) -> str:
        across, down = (str(term).partition(" ")[2] if term else "" for term in (self.across, self.down))
        if self.vertical is not None and self.across:
            stretched = self.vertical != (self.across.range or 1.0)
            factors = [f"{across[:-1]}, vertical={number_text(self.vertical)})" if stretched else across]
        else:
            factors = ["Hole" if self.across == HOLE else across and f"{across} across", down and f"{down} down"]
        return f"{number_text(self.sill)} {' * '.join(filter(None, factors))}"


@dataclass(frozen=True)
class DepthVariogram:
    nugget: float
    parts: tuple[Part, ...]

    def __str__(self) -> str:
        nugget = [f"{number_text(self.nugget)} {NUGGET}"] * bool(self.nugget or not self.parts)
        return " + ".join([*nugget, *map(str, self.parts)])

    @property
    def sill(self) -> float:
        return self.nugget + sum(part.sill for part in self.parts)

    def without_profile(self) -> DepthVariogram:
        """Less the parts that all the holes share."""
        return DepthVariogram(self.nugget, tuple(part for part in self.parts if part.across))


def parse_depth_variogram(text: str) -> DepthVariogram:
    """A term of the plane's notation is read as the same in every direction in space."""
    parts = parse_each(text, _parse_part, 8)
    nugget = sum(part.sill for part in parts if not (part.across or part.down))
    return DepthVariogram(nugget, tuple(part for part in parts if part.across or part.down))


def _parse_part(text: str) -> Part:
    if (found := _SEPARABLE.fullmatch(text)) and any(found.groups()[1:]):
        sill, across, hole, down = found.groups()
        part = Part(
            parse_term(f"{sill} {NUGGET}").sill,
            parse_term(f"1 {across}") if across else HOLE if hole else None,
            parse_term(f"1 {down}") if down else None,
        )
        if part.across and exponent(part.across):
            raise SettingsError(tr("Across, a family must have a sill, which Pow and Lin lack."))
        if part.down and (
            part.down.ratio != 1 or (part.down.family, part.down.nu) not in (("Exp", None), ("Mat", 1.5))
        ):
            raise SettingsError(tr("Down, the family must be Exp, or Mat with nu=1.5, and it has no direction."))
        return part
    stretch = _VERTICAL.search(text)
    term = parse_term(_VERTICAL.sub("", text, count=1))
    if stretch and (exponent(term) or not 0 < float(stretch[1]) < float("inf")):
        raise SettingsError(tr("vertical= is a range, so it must be above zero, in a family that has one."))
    if term.family == NUGGET:
        return Part(term.sill)
    shape = Term(1.0, term.family, term.range, term.nu, term.angle, term.ratio)
    return Part(term.sill, shape, None, float(stretch[1]) if stretch else term.range or 1.0)
