"""The covariance between means over intervals of depth, as the solver's `Covariance`.

A point's last three columns are the middle of its interval, half its length, and the number of its hole.
"""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array
from ..variogram.covariance import VariogramCovariance
from ..variogram.model import Term, Variogram
from .model import HOLE, DepthVariogram, Part

MIDDLE, HALF, HOLE_NUMBER = -3, -2, -1
NO_HOLE = -1.0
# In ranges. The mean over a shorter interval would be lost in rounding.
_LEAST_HALF = 1e-4
# A part that is not separable is averaged over so many depths in a sample, and in a layer thicker than any.
_SAMPLE_NODES, _LAYER_NODES = 3, 16


class DepthCovariance:
    """The signal of a point adds up to 1 with the nugget. That of an interval is less: see `own_variance`."""

    def __init__(self, model: DepthVariogram, points: Array) -> None:
        """The `points` are the samples'."""
        self.model, self._longest = model, float(points[:, HALF].max())
        self._diameter = 2 * float(np.linalg.norm(np.ptp(points[:, :HALF], axis=0)))
        sills = [part.sill * (self._shape(part.across).scale if part.across else 1.0) for part in model.parts]
        self.scale = model.nugget + sum(sills)
        self._shares = [sill / self.scale for sill in sills if self.scale]
        self.nugget, self.smooth = model.nugget / self.scale if self.scale else 1.0, False

    def between(self, a: Array, b: Array) -> Array:
        total = np.zeros((*a.shape[:-1], b.shape[-2]))
        for part, share in zip(self.model.parts, self._shares):
            if part.across != HOLE or min(a[..., HOLE_NUMBER].max(), b[..., HOLE_NUMBER].max()) > NO_HOLE:
                total += self.across(part, a, b) * (share * self.down(part, a, b))
        return total

    def own_variance(self, points: Array) -> Array:
        """Of a measurement over each one's interval."""
        halves, which = np.unique(points[:, HALF], return_inverse=True)
        alike = np.zeros((len(halves), 1, points.shape[1]))
        alike[:, 0, HALF] = halves
        return np.asarray(self.nugget + self.between(alike, alike)[which, 0, 0])

    def across(self, part: Part, a: Array, b: Array) -> Array | float:
        if part.across is None:
            return 1.0
        if part.across == HOLE:
            return np.asarray(a[..., :, None, HOLE_NUMBER] == b[..., None, :, HOLE_NUMBER])
        shape = self._shape(part.across)
        if part.vertical is None:
            return shape.between(a[..., :MIDDLE], b[..., :MIDDLE])
        ones, others = (self._in_space(each, (part.across.range or 1.0) / part.vertical) for each in (a, b))
        if len(ones) == len(others) == 1:
            return shape.between(ones[0][1], others[0][1])
        return sum(u * w * shape.between(one, other) for u, one in ones for w, other in others)

    def down(self, part: Part, a: Array, b: Array) -> Array | float:
        if part.down is None:
            return 1.0
        # The cells of a map all have one interval.
        a = a[..., :1, :] if (a[..., MIDDLE:HOLE_NUMBER] == a[..., :1, MIDDLE:HOLE_NUMBER]).all() else a
        one, other = a[..., :, None, MIDDLE:] / part.down.range, b[..., None, :, MIDDLE:] / part.down.range
        return mean_correlation(one[..., 0] - other[..., 0], one[..., 1], other[..., 1], part.down.family == "Mat")

    def stretch(self) -> float:
        """The horizontal distance that counts as much as a vertical one of 1, in the main part that has both."""
        both = [part for part in self.model.parts if part.across not in (None, HOLE) and (part.down or part.vertical)]
        if not both:
            return 1.0
        _, across, down, vertical = max(both, key=lambda part: part.sill)
        return ((across and across.range) or 1.0) / (down.range if down else vertical or 1.0)

    def search_metric(self, dimensions: int, reach: float) -> Array | None:
        """For a place followed by its depth."""
        shapes = [(part.sill, part.across) for part in self.model.parts if part.across and part.across != HOLE]
        main = self._shape(max(shapes, key=lambda pair: pair[0])[1]) if shapes else None
        metric = main.search_metric(dimensions, reach) if main else None
        metric = np.eye(dimensions) if metric is None else metric
        metric[-1, -1] = self.stretch()
        return metric

    def clearance(self, region: Array, points: Array) -> Array:
        """No sample counts as far, so nothing is approximated."""
        return np.zeros(len(points))

    def _shape(self, term: Term) -> VariogramCovariance:
        return VariogramCovariance(Variogram((term,)), self._diameter)

    def _in_space(self, points: Array, stretch: float) -> list[tuple[float, Array]]:
        """The nodes of a quadrature over each interval, with their weights."""
        longest = points[..., HALF].max()
        count = 1 if not longest else _SAMPLE_NODES if longest <= self._longest else _LAYER_NODES
        found = []
        for node, weight in zip(*np.polynomial.legendre.leggauss(count)) if count > 1 else [(0.0, 2.0)]:
            moved = points[..., :HALF].copy()
            moved[..., -1] = (moved[..., -1] + node * points[..., HALF]) * stretch
            found.append((weight / 2, moved))
        return found


def mean_correlation(lag: Array, one: Array, other: Array, smooth: bool) -> Array:
    """Between intervals of these half-lengths, all in ranges: of e⁻ᵘ or, if `smooth`, of (1 + u)e⁻ᵘ."""
    if not (one.any() or other.any()):
        lag = np.abs(lag)
        return np.asarray(np.exp(-lag) * (1 + lag) if smooth else np.exp(-lag))
    one, other = np.maximum(one, _LEAST_HALF), np.maximum(other, _LEAST_HALF)
    # Farther apart they are uncorrelated, and the sum below would be all rounding.
    lag = np.minimum(np.abs(lag), one + other + 30)

    def twice_integrated(u: Array) -> Array:
        """Less its straight part, which adds up to the overlap."""
        u = np.abs(u)
        return np.asarray(np.exp(-u) * (3 + u) if smooth else np.exp(-u))

    wide, narrow = one + other, one - other
    overlap = np.clip(wide - lag, 0, 2 * np.minimum(one, other))
    total = twice_integrated(lag + wide) + twice_integrated(lag - wide) + (4 if smooth else 2) * overlap
    total -= twice_integrated(lag + narrow) + twice_integrated(lag - narrow)
    return np.asarray(total / (4 * one * other))
