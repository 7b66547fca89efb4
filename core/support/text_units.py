"""Units of measurement as laboratories and networks write them, and the conversions that are beyond doubt."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    """A value times the `scale`, plus the `offset`, is in the base unit of the `quantity`."""

    quantity: str
    scale: float
    offset: float = 0.0

    def to(self, other: Unit) -> tuple[float, float]:
        """The factor and the addend that convert a value."""
        return self.scale / other.scale, (self.offset - other.offset) / other.scale


_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}
_SCALES: dict[str, dict[str, float]] = {
    "mass": {f"{prefix}g": scale for prefix, scale in _PREFIXES.items()},
    "amount": {f"{prefix}mol": scale for prefix, scale in _PREFIXES.items()},
    "activity": {f"{prefix}bq": scale for prefix, scale in _PREFIXES.items()},
    "conductance": {"us": 1e-6, "umho": 1e-6, "umhos": 1e-6, "ms": 1e-3, "ds": 0.1},
    "volume": {"ml": 1e-3, "cm3": 1e-3, "100ml": 0.1, "dl": 0.1, "l": 1.0, "dm3": 1.0, "m3": 1e3},
    "length": {
        **{"mm": 1e-3, "cm": 0.01, "km": 1e3},
        **dict.fromkeys(("m", "meters", "metres", "metros"), 1.0),
        **dict.fromkeys(("in", "inch", "inches"), 0.0254),
        **dict.fromkeys(("ft", "feet"), 0.3048),
    },
    "area": {"m2": 1.0, "ha": 1e4, "km2": 1e6},
    "time": {"s": 1.0, "h": 3600.0, "d": 86400.0, "day": 86400.0},
    "pressure": {"pa": 1.0, "hpa": 100.0, "mb": 100.0, "mbar": 100.0, "kpa": 1e3},
    "mass/mass": {"%": 0.01, "ppm": 1e-6, "ppb": 1e-9, "partspermillion": 1e-6, "partsperbillion": 1e-9},
}
_UNITS = {
    **{name: Unit(quantity, scale) for quantity, scales in _SCALES.items() for name, scale in scales.items()},
    **dict.fromkeys(("c", "celsius"), Unit("temperature", 1.0)),
    **dict.fromkeys(("f", "fahrenheit"), Unit("temperature", 5 / 9, -160 / 9)),
    **dict.fromkeys(("k", "kelvin"), Unit("temperature", 1.0, -273.15)),
}


def read_unit(text: str) -> Unit | None:
    """None for what is no unit at all. An unknown ratio, such as "mg/l as N", converts only to itself."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace("−", "-").replace("mcg", "ug")
    plain = re.sub(r"[ .·*]([a-z]+)\^?-(?:1|([23]))$", r"/\1\2", plain.strip())
    plain = re.sub(r"[ ^°º]|^deg(rees)?", "", plain)
    if "/" not in plain:
        return _UNITS.get(plain)
    above, below = (_UNITS.get(part) for part in plain.split("/", 1))
    if above and below and not (above.offset or below.offset):
        return Unit(f"{above.quantity}/{below.quantity}", above.scale / below.scale)
    return Unit(plain, 1.0)
