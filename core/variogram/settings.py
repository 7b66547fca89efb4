"""How a variogram is estimated."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..support.checks import check_choice, check_positive
from ..support.errors import SettingsError
from ..support.messages import tr

ESTIMATORS = ("matheron", "cressie", "median", "interquartile", "qn", "huber")
MAX_DIRECTIONS = 12


@dataclass(frozen=True)
class LagSettings:
    """How the pairs of samples are grouped into lag classes (low, high], and summarised.

    Parameters
    ----------
    estimator : str
        "matheron", or one that resists outliers: "cressie", "median", "interquartile", "qn" or "huber".
    cutoff : float or None
        The longest lag. None takes a third of the diagonal of the samples' bounding box.
    width : float or None
        The width of a class. None takes a fifteenth of the cutoff.
    min_pairs : int
        Classes with fewer pairs are left out.
    directions : tuple of float
        Degrees clockwise from north. Each takes the pairs within 90°/len(directions) of it, or within 22.5° if it is
        the only one. Empty takes all directions together.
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
