"""Which levels a map is contoured at."""

from __future__ import annotations

from dataclasses import dataclass

from .checks import check_positive
from .errors import SettingsError
from .messages import tr
from .round_numbers import contour_step, multiple, rounded_outwards, steps_covering

# More than any map can show, so such an interval is most likely in the wrong units.
MAX_LEVELS = 1000
# In intervals. It keeps single-precision rounding at a bound, such as 0.1, from making a sliver of a band.
_SLACK = 1e-5


@dataclass(frozen=True)
class ContourLevels:
    """The `listed` levels, else every multiple of the `interval`, else of a round one."""

    interval: float | None = None
    listed: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        check_positive(contour_interval=self.interval)
        if len(self.listed) > MAX_LEVELS:
            raise SettingsError(tr("Give at most {limit:,} CONTOUR_LEVELS.", limit=MAX_LEVELS))

    def check(self, low: float, high: float) -> None:
        """Refuse an interval that is absurd for values which span at least this."""
        if self.interval and not self.listed and (high - low) / self.interval > MAX_LEVELS:
            raise SettingsError(
                tr(
                    "A contour interval of {interval:g} gives {count:,.0f} levels; the limit is {limit:,}. Set "
                    "CONTOUR_INTERVAL to about {usual:g}, or leave it blank.",
                    interval=self.interval,
                    count=(high - low) / self.interval,
                    limit=MAX_LEVELS,
                    usual=contour_step(low, high),
                )
            )

    def step(self, low: float, high: float) -> float | None:
        """None for listed levels."""
        return None if self.listed else self.interval or contour_step(low, high)

    def edges(self, low: float, high: float) -> list[float]:
        """The limits of bands that cover the values. All but the two ends are levels within them."""
        self.check(low, high)
        step = self.step(low, high)
        if step:
            return [multiple(n, step) for n in steps_covering(low, high, step, _SLACK)]
        slack, (bottom, top) = _SLACK * contour_step(low, high), rounded_outwards(low, high)
        bottom = max((level for level in self.listed if level <= low + slack), default=bottom)
        top = min((level for level in self.listed if level >= high - slack and level > bottom), default=top)
        return [bottom, *sorted({level for level in self.listed if low + slack < level < high - slack}), top]


def index_interval(step: float) -> float:
    """That of the heavier contours: every fifth, or every fourth where that gives rounder numbers, as for 25."""
    return multiple(4 if f"{step:.6e}".startswith("2.500000") else 5, step)
