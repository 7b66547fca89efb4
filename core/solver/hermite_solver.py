"""Disjunctive kriging (Matheron, 1976) of functions of a Gaussian field.

A function is a sum of Hermite polynomials of the field. They are uncorrelated with each other, and the k-th has the
correlogram ρᵏ, so each is simple-kriged on its own.
"""

from __future__ import annotations

from typing import Callable, NamedTuple, cast

import numpy as np

from ..data.hermite import hermite_polynomials
from ..data.samples import Samples
from ..search.settings import Search
from ..support.arrays import Array
from ..support.feedback import Feedback
from .covariance import Covariance
from .solver import Solver
from .system import Estimate

# The orders in each system, by its power of ρ. High ones reach only the nearest samples, and so can share a system.
_ORDERS = {**{power: slice(power, power + 1) for power in range(2, 9)}, 13: slice(9, 21)}
# That of all that the orders leave. Kriging it too keeps the map from jumping at the samples.
_LAST_POWER = 40
SYSTEMS = len(_ORDERS) + 2
_NODES = np.linspace(-7, 7, 14_000)


class PoweredCovariance:
    """ρᵏ of a bounded covariance."""

    scale = 1.0

    def __init__(self, covariance: Covariance, power: int) -> None:
        self._covariance, self._power, self.smooth = covariance, power, covariance.smooth
        self.nugget = 1 - (1 - covariance.nugget) ** power

    def between(self, a: Array, b: Array) -> Array:
        base = self._covariance.between(a, b)
        # Powers of what is all but nil would be subnormal numbers, on which arithmetic crawls.
        base[np.abs(base) < 1e-30 ** (1 / self._power)] = 0.0
        result = base.copy()
        for bit in f"{self._power:b}"[1:]:
            result *= result
            if bit == "1":
                result *= base
        return result

    def search_metric(self, dimensions: int, reach: float) -> Array | None:
        return self._covariance.search_metric(dimensions, reach)

    def clearance(self, region: Array, points: Array) -> Array:
        return self._covariance.clearance(region, points)


class Disjunctive(NamedTuple):
    """The simple kriging of the `scores`, and the functions' (n, v) estimates and variances."""

    scores: Estimate
    value: Array
    variance: Array


class HermiteSolver(Solver):
    """As a solver, it simple-kriges the standard normal `scores`. `functions` gives (m, v) values at any m of them."""

    def __init__(
        self,
        scores: Samples,
        functions: Callable[[Array], Array],
        covariance: Covariance,
        search: Search,
        feedback: Feedback,
    ) -> None:
        super().__init__(scores, scores.values[:, None], PoweredCovariance(covariance, 1), 0.0, search, feedback)
        highest, density = max(orders.stop for orders in _ORDERS.values()) - 1, np.exp(-(_NODES**2) / 2)
        density, outcomes = density / density.sum(), functions(_NODES)
        self._mean = density @ outcomes
        terms = hermite_polynomials(_NODES, highest) * density @ (outcomes - self._mean)
        self._slope, polynomials = terms[1], hermite_polynomials(scores.values, highest).T
        parts = [(polynomials[:, each] @ terms[each], np.sum(terms[each] ** 2, axis=0)) for each in _ORDERS.values()]
        rest = functions(scores.values) - self._mean - polynomials @ terms
        parts.append((rest, np.maximum(density @ (outcomes - self._mean) ** 2 - np.sum(terms**2, axis=0), 0)))
        self._higher = [
            (Solver(scores, values, PoweredCovariance(covariance, power), 0.0, search, feedback.muted()), variance)
            for power, (values, variance) in zip((*_ORDERS, _LAST_POWER), parts)
        ]

    def approximate(self, tolerance: float) -> HermiteSolver:
        changed = cast(HermiteSolver, super().approximate(tolerance))
        changed._higher = [(solver.approximate(tolerance), variance) for solver, variance in self._higher]
        return changed

    def krige(self, ask: Callable[[Solver], Estimate]) -> Disjunctive:
        """`ask` makes the same request of each order's solver."""
        scores = ask(self)
        value, variance = self._mean + scores.value * self._slope, scores.variance[:, None] * self._slope**2
        for solver, own in self._higher:
            found = ask(solver)
            value, variance = value + found.value, variance + found.variance[:, None] * own
        return Disjunctive(scores, value, variance)
