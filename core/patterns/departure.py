"""The distances at which a pattern departs from randomness, read from its L function."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.significance import LEVEL
from .distances import DistanceAnalysis

# A peak this near the end of the curve, as a share of its length, may as well lie beyond it.
_AT_THE_END = 0.95


class Departure(NamedTuple):
    """The stretch of distances, from `first` to `last`, where L lies outside its envelope around its `peak`."""

    clustered: bool
    peak: float
    first: float
    last: float
    still_growing: bool


def main_departure(result: DistanceAnalysis) -> Departure | None:
    """On the side of the verdict or, for a random one, of the larger departure. None where no test rejects."""
    if result.verdict == "random" and result.global_p > LEVEL:
        return None
    curve, distance = result.curves["L"], result.distance
    excess = curve.observed - curve.theory
    clustered = excess.max() > -excess.min() if result.verdict == "random" else result.verdict == "clustered"
    outside = curve.observed > curve.high if clustered else curve.observed < curve.low
    if not outside.any():
        return None
    peak = int(np.argmax(np.where(outside, np.abs(excess), -1)))
    stretch = np.flatnonzero(outside & (np.cumsum(~outside) == np.cumsum(~outside)[peak]))
    growing = clustered and distance[peak] >= _AT_THE_END * distance[-1]
    return Departure(bool(clustered), distance[peak], distance[stretch[0]], distance[stretch[-1]], bool(growing))
