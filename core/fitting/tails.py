"""How heavy tails weaken what samples can say about their variogram."""

from __future__ import annotations

import numpy as np

from ..data.moments import kurtosis
from ..data.samples import Samples
from ..search.finder import nearest_in_order
from ..support.arrays import Array, Indices, subset
from ..support.feedback import SILENT

# The nearest ring of samples, which screens the farther ones.
_NEIGHBOURS = 4
_MOST_CONTRASTS = 20_000  # bounds the time of the search
# One sample dominates once it outweighs all the others together. Below about 30 samples, a normal one can by chance.
_DOMINANT_SHARE, _FEWEST_TO_JUDGE = 0.5, 30


class Contrasts:
    """Each sample's difference from the mean of its nearest neighbours: what a variogram's short lags are made of."""

    def __init__(self, samples: Samples) -> None:
        self._chosen, self._weights = thinned_but_for_extremes(samples.values, _MOST_CONTRASTS)
        neighbours = nearest_in_order(samples, samples.points[self._chosen], _NEIGHBOURS, SILENT, self._chosen)
        self._contrasts = samples.values[self._chosen] - samples.values[neighbours].mean(axis=1)

    @property
    def discount(self) -> float:
        return tail_discount(self._contrasts, self._weights)

    @property
    def dominated(self) -> bool:
        """Whether one sample holds most of the squared contrasts."""
        if len(self._chosen) < _FEWEST_TO_JUDGE or not self._contrasts.any():
            return False
        return bool(self._weights @ np.square(self._contrasts / np.abs(self._contrasts).max()) < 1 / _DOMINANT_SHARE)


def tail_discount(values: Array, weights: Array | None = None) -> float:
    """How many Gaussian values each of these is worth for estimating a variance, up to 1.

    A mean of n squares has the relative variance (κ − 1)/n, with κ the kurtosis. A Gaussian likelihood assumes 2/n.
    """
    # Rounded, so that rescaled data get exactly the same fit.
    return float(f"{2 / max(2.0, kurtosis(values, weights) - 1):.2g}")


def thinned_but_for_extremes(values: Array, most: int) -> tuple[Indices, Array]:
    """At most so many samples, and how many each stands for. The extremes, which can hold the variance, all stay."""
    if len(values) <= most:
        return np.arange(len(values)), np.ones(len(values))
    sizes = np.abs(values - np.median(values))
    # Single precision makes near ties real ties, so that rescaled data keep the same samples.
    smallness = -(sizes / (sizes.max() or 1.0)).astype(np.float32)
    large = np.flatnonzero(smallness <= np.partition(smallness, most // 10)[most // 10])
    extremes = large[np.argsort(smallness[large], kind="stable")[: most // 10]]
    others = np.delete(np.arange(len(values)), extremes)
    thinned = others[subset(len(others), most - len(extremes))]
    weights = np.r_[np.ones(len(extremes)), np.full(len(thinned), len(others) / len(thinned))]
    return np.concatenate([extremes, thinned]), weights
