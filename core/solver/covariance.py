"""What the solver asks of a covariance. A new kind implements `Covariance`, and needs no new solver."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..support.arrays import Array, Selection


class Covariance(Protocol):
    """A covariance in units of `scale`, so that the nugget and the continuous signal add up to 1 at every point."""

    scale: float  # C(0), in the values' units squared
    nugget: float  # the share of C(0) that is uncorrelated
    smooth: bool  # whether it is flat at the origin, which lets predictions overshoot the data

    def between(self, a: Array, b: Array) -> Array:
        """The signal's (..., m, n) covariance between (..., m, d) and (..., n, d) points, as a new array."""

    def search_metric(self, dimensions: int, reach: float) -> Array | None:
        """The matrix that turns the covariance's contours near `reach` into circles; None if they are circles."""

    def clearance(self, region: Array, points: Array) -> Array:
        """How smooth each point's covariance is over the region that some (m, d) points outline.

        It is the distance from the region's centre to the nearest cusp, in radii of the region; 0 across a kink.
        """


class SampleCovariance(NamedTuple):
    """A covariance as it acts among samples: with the nugget on the diagonal, and any `jitter` that conditions it.

    `noise` is each sample's own variance of measurement, on top of that.
    """

    field: Covariance
    jitter: float = 0.0
    noise: Array | None = None

    @property
    def diagonal(self) -> float:
        return 1.0 + self.jitter

    def with_jitter(self, more: float) -> SampleCovariance:
        return self._replace(jitter=self.jitter + more)

    def take(self, chosen: Selection) -> SampleCovariance:
        return self if self.noise is None else self._replace(noise=self.noise[chosen])

    def noise_at(self, chosen: Selection) -> Array | float:
        return 0.0 if self.noise is None else self.noise[chosen]

    def among(self, points: Array) -> Array:
        """The (..., n, n) covariance of distinct samples. Any noise has their shape."""
        matrix = self.field.between(points, points)
        np.einsum("...ii->...i", matrix)[...] = self.diagonal if self.noise is None else self.diagonal + self.noise
        return matrix
