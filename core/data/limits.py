"""How estimates are read out, the same for every method with errors: their support, interval and bounds."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from ..support.arrays import Array
from ..support.checks import check_positive
from ..support.errors import SettingsError
from ..support.messages import format_number, tr
from ..support.scipy_modules import special

# None where more than so many were expected is a chance of 1 in 20.
_SHOWN = 3.0


def fitted_freedom(residuals: int) -> float:
    """The degrees of freedom of Student's t for the intervals of a model that is fitted to so many residuals.

    Errors rest on the semivariance at short lags. The samples fix that about half as well as a plain variance, because
    the nugget and the range are fitted with it. Simulations with 10 to 30 samples bear that out.
    """
    return max(2.0, residuals / 2)


def likely_bounds(values: Array, evidence: float = _SHOWN) -> tuple[float, float]:
    """0 for values of one sign; and 1 or 100 where they stop short of it, though so many were to be expected beyond."""
    low, high = np.nanmin(values), np.nanmax(values)
    if low < 0:
        return -math.inf, 0.0 if high <= 0 else math.inf
    whole = 1.0 if high <= 1 else 100.0
    before, last = np.histogram(values[np.isfinite(values)], np.array([0.8, 0.9, 1.0]) * whole)[0]
    # The next tenth would hold as many as the last, or fewer if the counts are falling.
    expected = last * min(1.0, last / max(before, 1))
    return 0.0, whole if low < high <= whole and expected > evidence else math.inf


def rests_on(values: Array, bound: float) -> bool:
    """As rain does on 0. One or two rounded temperatures can be 0 by chance."""
    return np.count_nonzero(values == bound) > 2


@dataclass(frozen=True)
class Limits:
    """The predictors document these settings. The `assumed` bounds are our own, and not the user's."""

    lower_bound: float | None = None
    upper_bound: float | None = None
    confidence: float = 0.95
    filter_nugget: bool = False
    block_size: float | None = None
    assumed: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        check_positive(block_size=self.block_size)
        if not 0 < self.confidence < 1:
            raise SettingsError(tr("CONFIDENCE must lie between 0 and 1, such as 0.95."))
        if self.lower_bound is not None and self.upper_bound is not None and self.lower_bound >= self.upper_bound:
            raise SettingsError(tr("LOWER_BOUND must be below UPPER_BOUND."))

    @classmethod
    def of(cls, predictor: object) -> Limits:
        """Those that a predictor has, checked."""
        return cls(
            **{each.name: getattr(predictor, each.name) for each in fields(cls) if hasattr(predictor, each.name)}
        )

    def suited_to(self, values: Array, extrapolates: bool = False, threshold: float | None = None) -> Limits:
        """Blank bounds become the likely ones.

        Where a drift `extrapolates` the values in a straight line, as altitude does temperature, their sign is no
        evidence: 0 holds only if they rest on it. Whoever asks for the chance of passing a `threshold` thinks it
        possible.
        """
        low, high = likely_bounds(values)
        if extrapolates and not rests_on(values, 0.0):
            low, high = -math.inf, high or math.inf
        assumed = {}
        if self.lower_bound is None and -math.inf < low < self.high:
            assumed["lower_bound"] = low
        if self.upper_bound is None and self.low < high < math.inf and (threshold is None or threshold < high):
            assumed["upper_bound"] = high
        return replace(
            self,
            lower_bound=assumed.get("lower_bound", self.lower_bound),
            upper_bound=assumed.get("upper_bound", self.upper_bound),
            assumed=tuple(assumed.values()),
        )

    @property
    def low(self) -> float:
        return -math.inf if self.lower_bound is None else self.lower_bound

    @property
    def high(self) -> float:
        return math.inf if self.upper_bound is None else self.upper_bound

    def clip(self, values: Array) -> Array:
        return np.minimum(np.maximum(values, self.low), self.high)

    def half_width(self, freedom: float) -> float:
        """Of the interval, in standard errors."""
        level = 0.5 + self.confidence / 2
        return float(special.stdtrit(freedom, level) if math.isfinite(freedom) else special.ndtri(level))

    def describe(self) -> dict[str, str]:
        numbers = {
            tr("Block size"): self.block_size,
            tr("Lower bound"): self.lower_bound,
            tr("Upper bound"): self.upper_bound,
        }
        facts = {label: format_number(number, 6) for label, number in numbers.items() if number is not None}
        if self.filter_nugget:
            facts[tr("Nugget effect")] = tr("filtered out as measurement error")
        return facts
