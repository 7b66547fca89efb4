"""Round numbers for cell sizes, contour levels and legends."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Array

_MOST_LEVELS = 12  # more contours or classes than a dozen are hard to tell apart
_SLACK = 1e-6  # a number this near to a round one, as a share of the step, is taken for it


def round_step(least: float) -> float:
    """The first of 1, 2, 2.5 or 5 times a power of ten that reaches `least`."""
    power = math.floor(math.log10(least))
    steps = (float(f"{digits}e{power}") for digits in (1, 2, 2.5, 5, 10))
    return next(step for step in steps if step >= least * (1 - _SLACK))


def contour_step(low: float, high: float) -> float:
    """A round interval that gives up to about a dozen levels."""
    if high - low <= 1e-12 * max(abs(low), abs(high)):
        return round_step(abs(high) / 10 or 1.0)
    return round_step((high - low) / _MOST_LEVELS)


def round_edges(values: Array) -> list[float]:
    """Round class limits that span the finite values."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    step = contour_step(low, high)
    return [multiple(n, step) for n in steps_covering(low, high, step)]


def legend_ticks(low: float, high: float, power: float = 1.0) -> list[float]:
    """Round values that span a range. With a `power` above 1 they crowd towards its low end."""
    step = contour_step(low, high)
    ticks = [multiple(n, step) for n in steps_covering(low, high, step, _SLACK)]
    if power == 1:
        return ticks
    rises = (digit * 10.0 ** (math.floor(math.log10(step)) + decade) for decade in range(-2, 3) for digit in (1, 2, 5))
    span = ticks[-1] - ticks[0]
    return [ticks[0], *(multiple(1, ticks[0] + rise) for rise in rises if 0.1**power < rise / span < 0.8), ticks[-1]]


def decimals_to_show(values: Array) -> int:
    """As many as give the largest three digits."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0.0))
    return max(2 - math.floor(math.log10(largest)), 0) if largest else 0


def rounded_outwards(low: float, high: float) -> tuple[float, float]:
    """The ends of a legend, with few digits and never equal."""
    step = contour_step(low, high) / 10
    counts = steps_covering(low, high, step, _SLACK)
    return multiple(counts[0], step), multiple(counts[-1], step)


def steps_covering(low: float, high: float, step: float, slack: float = 0.0) -> range:
    """The two or more counts whose multiples of `step` span `low` to `high`, to within `slack` steps."""
    first = math.floor(low / step + slack)
    return range(first, max(first + 1, math.ceil(high / step - slack)) + 1)


def multiple(count: int, step: float) -> float:
    """count × step without binary noise: 0.3 rather than 0.30000000000000004."""
    return float(f"{count * step:.14g}")


def ticks(low: float, high: float, most: int) -> list[float]:
    """Round positions along an axis."""
    step = round_step((high - low) / max(1, most))
    return [multiple(n, step) for n in range(math.ceil(low / step - _SLACK), math.floor(high / step + _SLACK) + 1)]
