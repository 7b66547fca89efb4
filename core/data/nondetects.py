"""Results that are known only to lie below or above a limit, and the values that replace them."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..support.arrays import Array, ArrayLike, Flags, Indices, Selection
from ..support.errors import DataError
from ..support.messages import tr
from ..support.text_bounds import ABOVE, BELOW
from .repeats import merged

NONDETECT_RULES = ("auto", "half", "limit", "zero")
# The rule of samples whose values are one plausible draw within their bounds.
DRAWN = "drawn"
_SHARE_OF_LIMIT = {"auto": 0.5, "half": 0.5, "limit": 1.0, "zero": 0.0}
# A mean and a spread cannot be told from fewer distinct measurements.
_FEWEST_MEASURED = 3


class Bounds(NamedTuple):
    """Each true value lies from `low` to `high`. Those are equal where the `side` is 0, as for a measurement."""

    side: Indices
    low: Array
    high: Array
    rule: str

    @classmethod
    def of(cls, reported: Array, side: Indices, rule: str) -> Bounds | None:
        """From values that are limits on that `side`. Below a limit, amounts end at zero."""
        if not side.any():
            return None
        are_amounts = np.nanmin(reported) >= 0 and (reported[side == BELOW] > 0).all()
        low = np.where(side == BELOW, 0.0 if are_amounts else -np.inf, reported)
        return cls(side, low, np.where(side == ABOVE, np.inf, reported), rule)

    @property
    def censored(self) -> Flags:
        return self.side != 0

    @property
    def reported(self) -> Array:
        """The limits, and the other samples' values."""
        return np.where(self.side == BELOW, self.high, self.low)

    @property
    def usable(self) -> bool:
        """Whether a method that can treat them as bounds is to do so."""
        return self.rule in ("auto", DRAWN) and len(np.unique(self.low[~self.censored])) >= _FEWEST_MEASURED

    def take(self, chosen: Selection) -> Bounds | None:
        taken = Bounds(self.side[chosen], self.low[chosen], self.high[chosen], self.rule)
        return taken if taken.side.any() else None

    def through(self, increasing: Callable[[Array], Array]) -> Bounds:
        """On another scale. An end that lies outside it is open."""
        with np.errstate(divide="ignore", invalid="ignore"):
            low, high = increasing(self.low), increasing(self.high)
        return self._replace(
            low=np.where(np.isnan(low) | np.isinf(self.low), -np.inf, low),
            high=np.where(np.isnan(high) | np.isinf(self.high), np.inf, high),
        )


def checked_sides(censored: ArrayLike, count: int) -> Indices:
    sides = np.asarray(censored)
    # True could be meant as a non-detect, and would be read as 1.
    if sides.shape != (count,) or sides.dtype == bool or not np.isin(sides, (BELOW, 0, ABOVE)).all():
        raise DataError(tr("Give each value -1 if it is an upper limit, 1 if it is a lower limit, and otherwise 0."))
    return sides.astype(np.int8)


def substituted(reported: Array, side: Indices, rule: str) -> Array:
    """Only an amount has a half, so other limits stand for themselves."""
    return np.where((side == BELOW) & (reported > 0), _SHARE_OF_LIMIT[rule] * reported, reported)


def merged_with_bounds(group: Indices, reported: Array, side: Indices, how: str, rule: str) -> tuple[Array, Indices]:
    """The reported value and the side of each group of repeats, numbered from 0.

    Limits on one side give the tightest. Beside a measurement, a limit counts as the nearest value that it allows,
    unless the `rule` names another.
    """
    count, sides = np.bincount(group), np.bincount(group, side)
    of_group = np.where(np.abs(sides) == count, np.sign(sides), 0).astype(np.int8)
    tightest = np.full(len(count), -np.inf)
    np.maximum.at(tightest, group, side * reported)
    values = substituted(reported, side, rule)
    if rule == "auto":
        measured = np.bincount(group, side == 0)
        usual = (np.bincount(group, reported * (side == 0)) / np.maximum(measured, 1))[group]
        values = np.where((side * (usual - reported) > 0) & (measured[group] > 0), usual, reported)
    return np.where(of_group, of_group * tightest, merged(group, values, how)), of_group


def bounds_of_cells(
    tabulated: Callable[[Array], Array], reported: Array, side: Indices, cells: Array, rule: str
) -> Bounds | None:
    """Of the `cells`, each a sum, a mean or an extreme of readings. One is a bound if limits alone decide it."""
    sides = np.zeros(cells.shape, dtype=np.int8)
    for each in np.unique(side[side != 0]):
        # The sign lets a minimum pick out a reading that is below its limit, and a maximum one that is above.
        sides[tabulated(np.where(np.isfinite(reported), -each * (side != each), np.nan)) == 0] = each
    return Bounds.of(np.where(sides, tabulated(reported), cells), sides, rule)
