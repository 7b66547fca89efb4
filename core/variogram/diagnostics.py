"""Other views of the pairs behind a variogram: cloud, box plots, smoothed curve and map."""

from __future__ import annotations

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array
from ..support.feedback import Feedback
from .pairs import Pairs

_PAIR_BUDGET = 400_000  # ample for a plot, and all are held in memory


class Cloud:
    """The pairs within a cutoff (of a random subset of the samples, where there are many)."""

    def __init__(self, samples: Samples, cutoff: float, feedback: Feedback) -> None:
        parts = []
        for block in Pairs(samples, cutoff, _PAIR_BUDGET, feedback.muted()):
            feedback.check()
            row, column = np.nonzero(block.distance)
            parts.append((block.first[row], block.second[column], block.distance[row, column]))
        first, second, self.distance = map(np.concatenate, zip(*parts))
        self.cutoff, self.first, self.second = cutoff, first, second
        self.lag = samples.points[second, :2] - samples.points[first, :2]
        self.tail, self.head = samples.values[first], samples.values[second]
        self.semivariance = (self.head - self.tail) ** 2 / 2

    def boxes(self, width: float) -> tuple[Array, list[Array]]:
        """Each lag class's middle and its √|difference|, which is nearly normal for a Gaussian field."""
        number = np.ceil(self.distance / width - 1e-9)
        root = np.sqrt(np.abs(self.head - self.tail))
        present = np.unique(number)
        return (present - 0.5) * width, [root[number == n] for n in present]

    def smoothed(self, bandwidth: float, steps: int = 200) -> tuple[Array, Array]:
        """The cloud's Nadaraya–Watson mean under a Gaussian kernel."""
        count, edges = np.histogram(self.distance, steps, (0, self.cutoff))
        total = np.histogram(self.distance, steps, (0, self.cutoff), weights=self.semivariance)[0]
        middle = (edges[1:] + edges[:-1]) / 2
        kernel = np.exp(-0.5 * ((middle[:, None] - middle) / bandwidth) ** 2)
        weight = kernel @ count
        # The curve breaks off where it would rest on less than one pair's weight.
        return middle, kernel @ total / np.where(weight > 1, weight, np.nan)

    def map(self, cells: int = 21) -> Array:
        """Mean semivariance by lag vector over ±cutoff, north at the top; NaN where pairs are lacking."""
        east, north = np.vstack([self.lag, -self.lag]).T
        reach = [(-self.cutoff, self.cutoff)] * 2
        count = np.histogram2d(-north, east, cells, reach)[0]
        total = np.histogram2d(-north, east, cells, reach, weights=np.tile(self.semivariance, 2))[0]
        return total / np.where(count > 0, count, np.nan)
