"""Everything that the user has set in the workbench. It is immutable, so undo only has to keep the old ones."""

from __future__ import annotations

from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from ..data.transforms import TRANSFORMS
from ..data.trend import Drift
from ..fitting.trend_order import TRENDS
from ..geometry.outline import CLIPS
from ..predictors.kriging.ordinary import OrdinaryKriging
from ..predictors.kriging.robust import RobustKriging
from ..predictors.kriging.simple import SimpleKriging
from ..predictors.kriging.transformed import TransformedKriging
from ..predictors.kriging.universal import UniversalKriging
from ..search.settings import SECTOR_COUNTS, Search
from ..variogram.model import Variogram
from ..variogram.notation import parse_variogram
from ..variogram.settings import ESTIMATORS

# The lags along the model's own axes, in all directions together, or in the four principal ones.
DIRECTIONS = ("axes", "all", "four")
_CHOICES: dict[str, tuple[object, ...]] = {
    "estimator": ESTIMATORS,
    "directions": DIRECTIONS,
    "transform": TRANSFORMS,
    "trend": TRENDS,
    "sectors": SECTOR_COUNTS,
    "clip": CLIPS,
    "robust": (False, True),
}


@dataclass(frozen=True)
class Setup:
    """A `model` of None is the automatic fit. `held` names the values that a refit leaves alone, as `refit` does."""

    model: Variogram | None = None
    held: frozenset[str] = frozenset()
    estimator: str = "matheron"
    cutoff: float | None = None
    width: float | None = None
    directions: str = "axes"
    transform: str = "none"
    power: float | None = None
    trend: int | str = 0
    robust: bool = False
    max_points: int | None = None
    min_points: int | None = None
    radius: float | None = None
    sectors: int = 1
    lower_bound: float | None = None
    clip: str = "outline"

    def changed(self, **changes: Any) -> Setup:
        """With the changes and what follows from them.

        No algorithm combines a transform, a trend and screening, so choosing one drops the others. A model of the
        user's describes other values after a new transform or trend, so the automatic fit returns.
        """
        if changes.get("transform", "none") != "none" or changes.get("trend") or changes.get("robust"):
            changes = {"transform": "none", "trend": 0, "robust": False, **changes}
        if changes.get("robust") and self.estimator == "matheron":
            changes.setdefault("estimator", "qn")
        elif self.robust and changes.get("robust") is False and self.estimator == "qn":
            changes.setdefault("estimator", "matheron")
        new = replace(self, **changes)
        if (new.transform, new.trend) != (self.transform, self.trend):
            return replace(new, model=None, held=frozenset())
        return new

    def kriging_only(self) -> Setup:
        """Without the model and whatever does not affect the map, so that equal ones give equal maps."""
        estimator = self.estimator if self.robust else "matheron"
        return replace(
            self, model=None, held=frozenset(), estimator=estimator, cutoff=None, width=None, directions="axes"
        )

    @property
    def search(self) -> Search:
        return Search(self.max_points, self.min_points or 1, self.radius, self.sectors)

    def predictor(
        self, model: Variogram, drift: Drift | None = None, known_mean: float | None = None
    ) -> OrdinaryKriging | RobustKriging | SimpleKriging | TransformedKriging | UniversalKriging:
        shared: dict[str, Any] = {"variogram": model, "search": self.search, "lower_bound": self.lower_bound}
        if self.transform != "none":
            return TransformedKriging(**shared, transform=self.transform, power=self.power, mean=known_mean)
        if known_mean is not None:
            return SimpleKriging(**shared, mean=known_mean)
        if self.trend or drift is not None:
            return UniversalKriging(**shared, trend=self.trend, drift=drift)
        return RobustKriging(**shared, estimator=self.estimator) if self.robust else OrdinaryKriging(**shared)

    def stored(self) -> dict[str, object]:
        """As values that JSON can hold."""
        return {**asdict(replace(self, model=None)), "model": self.model and str(self.model), "held": sorted(self.held)}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> Setup:
        """Unknown entries are passed over, and missing ones take their defaults. Raises ValueError or TypeError."""
        known = {each.name: stored[each.name] for each in fields(cls) if each.name in stored}
        model, held = known.pop("model", None), known.pop("held", ())
        for name, value in known.items():
            if not (value in _CHOICES[name] if name in _CHOICES else value is None or isinstance(value, (int, float))):
                raise ValueError(name)
        return cls(parse_variogram(str(model)) if model else None, frozenset(map(str, held)), **known)
