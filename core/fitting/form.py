"""The form of a model to be fitted, and its free parameters apart from the sills.

Fitting works on coordinates divided by the data's diagonal and on standardised values, which makes it
indifferent to units.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..support.arrays import Array
from ..support.messages import tr
from ..variogram.families import practical_range_factor
from ..variogram.model import Term

# In diagonals of the data. Over the samples, a longer range looks the same as this one: a straight line.
LONGEST_RANGE = 4.0
# Beyond 20:1, a field is a set of stripes that scattered samples cannot resolve.
_MOST_STRETCH = math.log(20.0)
range_factor = lru_cache(maxsize=None)(practical_range_factor)


@dataclass(frozen=True)
class Form:
    """Parameters: each structure's log practical range (or exponent), then two for a shared anisotropy.

    Those two are log(major/minor) times the cosine and sine of twice the angle, smooth through isotropy.
    """

    family: str
    nu: float | None = None
    structures: int = 1
    anisotropic: bool = False
    rough_later: bool = False  # structures after the first are exponential

    @property
    def ranges(self) -> int:
        return 0 if self.family == "Lin" else self.structures

    @property
    def parameter_count(self) -> int:
        """All that is fitted, nugget and sills included."""
        return 1 + self.structures + self.ranges + 2 * self.anisotropic

    def bounds(self, shortest: float) -> list[tuple[float, float]]:
        one = (0.05, 1.95) if self.family == "Pow" else (math.log(shortest), math.log(LONGEST_RANGE))
        return [one] * self.ranges + [(-_MOST_STRETCH, _MOST_STRETCH)] * (2 * self.anisotropic)

    def starts(self, shortest: float, steps: int) -> list[Array]:
        """Isotropic parameters spread evenly within the bounds."""
        ladder = np.linspace(*self.bounds(shortest)[0], steps + 2)[1:-1] if self.ranges else ()
        ranges = itertools.combinations(ladder, self.ranges)
        return [np.array([*chosen, *[0.0] * (2 * self.anisotropic)]) for chosen in ranges]

    def terms(self, parameters: Array) -> list[Term]:
        """The structures, each with a sill of 1."""
        angle, ratio = 0.0, 1.0
        if self.anisotropic:
            angle = math.degrees(math.atan2(parameters[-1], parameters[-2])) / 2 % 180
            ratio = math.exp(-math.hypot(parameters[-1], parameters[-2]))
        if self.family in ("Pow", "Lin"):
            exponents = [float(exponent) for exponent in parameters[: self.ranges]] or [0.0]
            return [Term(1.0, self.family, exponent, None, angle, ratio) for exponent in exponents]
        terms = []
        for number, log_range in enumerate(parameters[: self.ranges]):
            family, nu = ("Exp", None) if number and self.rough_later else (self.family, self.nu)
            # The parameter is the geometric mean of the two axes, which stretching leaves alone.
            reach = math.exp(log_range) / range_factor(family, nu) / math.sqrt(ratio)
            terms.append(Term(1.0, family, reach, nu, angle, ratio))
        return terms

    def __str__(self) -> str:
        parts = [self.family if self.nu is None else f"{self.family} ν={self.nu:g}"]
        if self.rough_later:
            parts[0] += " + Exp"
        elif self.structures > 1:
            parts.append(tr("{count} structures", count=self.structures))
        if self.anisotropic:
            parts.append(tr("anisotropic"))
        return ", ".join(parts)


def stretches(parameters: Array) -> list[Array]:
    """The same parameters stretched towards six directions: starting points for an anisotropic fit."""
    return [np.r_[parameters, 0.6 * math.cos(turn), 0.6 * math.sin(turn)] for turn in np.radians(range(0, 360, 60))]
