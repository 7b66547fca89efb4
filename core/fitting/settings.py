"""What is fitted, and how."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..support.checks import check_choice
from ..support.errors import SettingsError
from ..support.messages import tr
from ..variogram.families import FAMILIES
from ..variogram.settings import LagSettings

FIT_METHODS = ("auto", "ols", "wls", "cressie", "gls", "ml", "reml")
ANISOTROPY_RULES = ("auto", "none", "fit")
MAX_STRUCTURES = 3


@dataclass(frozen=True)
class FitSettings:
    """What to fit, and how.

    Parameters
    ----------
    family : str or None
        "Sph", "Exp", "Gau", "Mat", "Pow", "Sinc" or "Lin". None compares the first four.
    structures : int or None
        How many nested structures to fit besides the nugget, from 1 to 3. None lets the data decide.
    method : str
        "auto" (REML with priors); least squares on the lags by "ols", "wls" (weights N/h²), "cressie" or "gls";
        or "ml" or "reml".
    anisotropy : str
        "auto" keeps it where the data show it, "none" never fits it and "fit" always does.
    lags : LagSettings
        The lags that least squares follows. With a robust estimator, a likelihood leaves out gross outliers.
    true_sill : bool
        Draws a likelihood's sill towards the samples' variance, for methods that rely on the sill itself.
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
        """Whether the method uses the samples themselves rather than the lags."""
        return self.method in ("auto", "ml", "reml")
