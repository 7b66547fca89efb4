"""Two-sided p-values and envelopes, and the verdict that follows from a p-value."""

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


def global_envelope(observed: Array, simulated: Array) -> tuple[Array, Array]:
    """The narrowest band of equal ranks that at most 5% of the curves leave anywhere: a global rank envelope.

    The observed curve counts as one of the simulated rows, and a curve that only touches the band is within it.
    """
    curves = np.vstack([observed, simulated])
    ordered, depth = np.sort(curves, axis=0), 0
    while depth + 1 < len(curves) / 2:
        if np.mean(((curves < ordered[depth + 1]) | (curves > ordered[-depth - 2])).any(axis=1)) > LEVEL:
            break
        depth += 1
    return ordered[depth], ordered[-depth - 1]


def verdict(p_value: float, leans_clustered: bool) -> str:
    if p_value > LEVEL:
        return "random"
    return "clustered" if leans_clustered else "regular"
