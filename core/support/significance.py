"""Two-sided p-values, and the verdict that follows from one."""

from __future__ import annotations

import numpy as np

from .arrays import Array

# The conventional significance level.
LEVEL = 0.05
# A simulated statistic within this share of the observed one differs by rounding alone, and is a tie.
_TIE = 1e-12


def two_sided(probability_below: float) -> float:
    return float(2 * min(probability_below, 1 - probability_below))


def monte_carlo_p(observed: float, simulated: Array) -> float:
    """Twice the smaller tail. The observation counts as one of the simulations, and ties count in both tails."""
    slack = _TIE * abs(observed) if np.isfinite(observed) else 0.0
    at_most = np.count_nonzero(simulated <= observed + slack)
    at_least = np.count_nonzero(simulated >= observed - slack)
    return float(min(1.0, 2 * (1 + min(at_most, at_least)) / (1 + len(simulated))))


def verdict(p_value: float, leans_clustered: bool) -> str:
    if p_value > LEVEL:
        return "random"
    return "clustered" if leans_clustered else "regular"
