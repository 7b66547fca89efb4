"""How a variogram is estimated and fitted."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from ..support.checks import check_choice, check_positive
from ..support.errors import SettingsError
from ..support.messages import tr
from .families import FAMILIES

ESTIMATORS = ("matheron", "cressie", "median", "interquartile", "qn", "huber")
FIT_METHODS = ("auto", "ols", "wls", "cressie", "gls", "ml", "reml")
ANISOTROPY_RULES = ("auto", "none", "fit")
MAX_STRUCTURES = 3
MAX_DIRECTIONS = 12


@dataclass(frozen=True)
class LagSettings:
    """Lag classes (lo, hi] of `width` up to `cutoff`: by default 15, up to a third of the data's diagonal.

    Each of the `directions` (degrees from north) takes the pairs within 90°/len(directions) of it, or
    22.5° for a single one. Classes with fewer than `min_pairs` pairs are left out.
    """

    estimator: str = "matheron"
    cutoff: float | None = None
    width: float | None = None
    min_pairs: int = 1
    directions: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_positive(cutoff=self.cutoff, lag_width=self.width, min_pairs=self.min_pairs)
        distinct = {direction % 180 for direction in self.directions if math.isfinite(direction)}
        if len(distinct) < len(self.directions) or len(distinct) > MAX_DIRECTIONS:
            raise SettingsError(
                tr(
                    "Give at most {limit} different DIRECTIONS. Opposite ones, such as 0 and 180, are the same.",
                    limit=MAX_DIRECTIONS,
                )
            )


@dataclass(frozen=True)
class FitSettings:
    """What to fit and how. "wls" weighs lags by N/h². A `family` or `structures` of None is chosen.

    Likelihood fixes the shape at short distances well and the sill loosely, which is all that ordinary kriging
    needs. `true_sill` also draws the sill towards the samples' variance.
    """

    family: str | None = None
    structures: int | None = None
    method: str = "auto"
    anisotropy: str = "auto"
    lags: LagSettings = field(default_factory=LagSettings)
    true_sill: bool = False

    def __post_init__(self) -> None:
        check_choice("family", self.family, (None, *FAMILIES))
        check_choice("structures", self.structures, (None, *range(1, MAX_STRUCTURES + 1)))
        check_choice("method", self.method, FIT_METHODS)
        check_choice("anisotropy", self.anisotropy, ANISOTROPY_RULES)
        if self.family == "Lin" and (self.structures or 1) > 1:
            raise SettingsError(tr("Linear structures add up to a single one. Set STRUCTURES to 1."))

    @property
    def by_likelihood(self) -> bool:
        return self.method in ("auto", "ml", "reml")
