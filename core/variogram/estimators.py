"""Robust estimators of 2γ from the oriented differences of one lag class."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..support.arrays import Array
from ..support.scipy_modules import optimize

# These make each estimator consistent for normal differences.
_MEDIAN_OF_SQUARE = 0.455  # of a standard normal
_NORMAL_IQR = 1.349
_QN_FACTOR = 2.2191
# In standard deviations: the customary compromise between efficiency and resistance.
_HUBER_BEND = 1.5
# `kth_gap` draws this many gaps, and takes pivots this many ranks to each side of where it expects the answer:
# at least 2.5 standard deviations of that rank, so they nearly always enclose it. Both affect only the speed.
_DRAWS = 4000
_PIVOT_MARGIN = 80


def cressie_hawkins(differences: Array) -> float:
    """Cressie and Hawkins (1980): the fourth power of the mean root difference, corrected for its bias."""
    return float(np.sqrt(np.abs(differences)).mean() ** 4 / (0.457 + 0.494 / len(differences)))


def median(differences: Array) -> float:
    """Dowd (1984): the median squared difference."""
    return float(np.median(differences**2) / _MEDIAN_OF_SQUARE)


def interquartile(differences: Array) -> float:
    low, high = np.percentile(differences, [25, 75])
    return float(((high - low) / _NORMAL_IQR) ** 2)


def genton(differences: Array) -> float:
    """Genton (1998): the square of Qn, which is about the first quartile of the gaps between the differences."""
    half = len(differences) // 2 + 1
    return (_QN_FACTOR * kth_gap(np.sort(differences), half * (half - 1) // 2)) ** 2


def huber(differences: Array) -> float:
    """Huber's M-scale: the S² at which the mean of min(v²/S², bend²) equals its value for a standard normal."""
    bend = _HUBER_BEND
    inside = math.erf(bend / math.sqrt(2))
    expected = inside - bend * math.sqrt(2 / math.pi) * math.exp(-(bend**2) / 2) + bend**2 * (1 - inside)
    squares = differences[differences != 0] ** 2
    # With too many zeros, no scale is small enough to reach that mean.
    if len(squares) * bend**2 <= expected * len(differences):
        return 0.0

    def excess(log_variance: float) -> float:
        return float(np.minimum(squares * math.exp(-log_variance), bend**2).sum() / len(differences) - expected)

    return math.exp(optimize.brentq(excess, math.log(squares.min() / bend**2) - 1, math.log(squares.max()) + 1))


ROBUST_ESTIMATORS: dict[str, Callable[[Array], float]] = {
    "cressie": cressie_hawkins,
    "median": median,
    "interquartile": interquartile,
    "qn": genton,
    "huber": huber,
}


def kth_gap(ordered: Array, rank: int) -> float:
    """The `rank`-th smallest (from 1) of ordered[j] − ordered[i], i < j, in O(n log n) time and O(n) memory.

    For each i the candidates are a run of j, which pivots drawn from around the wanted rank narrow down.
    """
    count = len(ordered)
    first = np.arange(1, count + 1)
    low, high = first, np.full(count, count)
    rng = np.random.default_rng(0)
    while True:
        ends = np.cumsum(high - low)
        left, wanted = int(ends[-1]), rank - int((low - first).sum())
        exhaustive = left <= 2 * count + _DRAWS
        picks = np.arange(left) if exhaustive else np.sort(rng.integers(0, left, _DRAWS))
        row = np.searchsorted(ends, picks, side="right")
        gaps = np.sort(ordered[high[row] - (ends[row] - picks)] - ordered[row])
        if exhaustive:
            return float(gaps[wanted - 1])
        expected_rank = int(_DRAWS * wanted / left)
        for pivot in gaps[np.clip([expected_rank - _PIVOT_MARGIN, expected_rank + _PIVOT_MARGIN], 0, _DRAWS - 1)]:
            # Adding the pivot back rounds, so "equal" needs a little room.
            slack = 5e-16 * (np.abs(ordered) + pivot)
            below = np.clip(np.searchsorted(ordered, ordered + pivot - slack, side="left"), low, high)
            if (below - first).sum() >= rank:
                high = below
                break
            low = np.clip(np.searchsorted(ordered, ordered + pivot + slack, side="right"), low, high)
            if (low - first).sum() >= rank:
                return float(pivot)
