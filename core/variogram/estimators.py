"""Robust estimators of 2γ from the oriented differences of one lag class."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..support.arrays import Array
from ..support.scipy_modules import optimize

_HUBER_BEND = 1.5


def cressie_hawkins(differences: Array) -> float:
    return float(np.sqrt(np.abs(differences)).mean() ** 4 / (0.457 + 0.494 / len(differences)))


def median(differences: Array) -> float:
    return float(np.median(differences**2) / 0.455)


def interquartile(differences: Array) -> float:
    low, high = np.percentile(differences, [25, 75])
    return float(((high - low) / 1.349) ** 2)


def genton(differences: Array) -> float:
    half = len(differences) // 2 + 1
    return (2.2191 * kth_gap(np.sort(differences), half * (half - 1) // 2)) ** 2


def huber(differences: Array) -> float:
    bend = _HUBER_BEND
    inside = math.erf(bend / math.sqrt(2))
    expected = inside - bend * math.sqrt(2 / math.pi) * math.exp(-(bend**2) / 2) + bend**2 * (1 - inside)
    squares = differences[differences != 0] ** 2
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
        exhaustive = left <= 2 * count + 4000
        picks = np.arange(left) if exhaustive else np.sort(rng.integers(0, left, 4000))
        row = np.searchsorted(ends, picks, side="right")
        gaps = np.sort(ordered[high[row] - (ends[row] - picks)] - ordered[row])
        if exhaustive:
            return float(gaps[wanted - 1])
        for pivot in gaps[np.clip(int(4000 * wanted / left) + np.array([-80, 80]), 0, 3999)]:
            # Adding the pivot back rounds, so "equal" needs a little room.
            slack = 5e-16 * (np.abs(ordered) + pivot)
            below = np.clip(np.searchsorted(ordered, ordered + pivot - slack, side="left"), low, high)
            if (below - first).sum() >= rank:
                high = below
                break
            low = np.clip(np.searchsorted(ordered, ordered + pivot + slack, side="right"), low, high)
            if (low - first).sum() >= rank:
                return float(pivot)
