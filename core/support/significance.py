"""Two-sided p-values, and the verdict that follows from one."""

from __future__ import annotations

import numpy as np

from .arrays import Array

LEVEL = 0.05


def two_sided(probability_below: float) -> float:
    return float(2 * min(probability_below, 1 - probability_below))


def monte_carlo_p(observed: float, simulated: Array) -> float:
    slack = 1e-12 * abs(observed) if np.isfinite(observed) else 0.0
    extreme = min(np.sum(simulated <= observed + slack), np.sum(simulated >= observed - slack))
    return float(min(1.0, 2 * (1 + extreme) / (1 + len(simulated))))


def verdict(p_value: float, leans_clustered: bool) -> str:
    if p_value > LEVEL:
        return "random"
    return "clustered" if leans_clustered else "regular"
