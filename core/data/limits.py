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


def fitted_freedom(residuals: int) -> float:
    """The degrees of freedom of Student's t for the intervals of a model that is fitted to so many residuals.

    Errors rest on the semivariance at short lags. The samples fix that about half as well as a plain variance, because
    the nugget and the range are fitted with it. Simulations with 10 to 30 samples bear that out.
    """
    return max(2.0, residuals / 2)


@dataclass(frozen=True)
class Limits:
    """The predictors document these settings. `assumed` says that the lower bound is our own, and not the user's."""

    lower_bound: float | None = None
    upper_bound: float | None = None
    confidence: float = 0.95
    filter_nugget: bool = False
    block_size: float | None = None
    assumed: bool = False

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

    def suited_to(self, values: Array) -> Limits:
        """Without a lower bound, values of which none is negative are taken for amounts."""
        amounts = self.lower_bound is None and np.nanmin(values) >= 0 and self.high > 0
        return replace(self, lower_bound=0.0, assumed=True) if amounts else self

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
