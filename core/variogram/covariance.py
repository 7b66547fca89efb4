"""A variogram as a covariance scaled to 1 at the origin: the form that solvers and likelihoods use."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..geometry.space import squared_distances, transform
from ..support.arrays import Array
from ..support.scipy_modules import distance
from .families import correlation
from .model import Term, Variogram, anisotropy_matrix, exponent, is_smooth, term_semivariance

# These have no cusp. Polynomials converge on them about as if they had one so many ranges out of the plane.
_EQUIVALENT_CUSP_OFFSET = {"Gau": 2.0, "Sinc": 6.0}


class VariogramCovariance:
    """C(h) = 1 − γ(h)/`scale`, as the solver's `Covariance` protocol asks.

    An unbounded term gets a constant large enough to be positive definite on any samples within `diameter`
    of each other. Kriging with an unknown mean does not depend on that constant.
    """

    def __init__(self, model: Variogram, diameter: float) -> None:
        self._terms = model.structures
        self._variances = [_variance(term, diameter) for term in self._terms]
        self.scale = model.nugget + sum(self._variances)
        self.nugget = model.nugget / self.scale if self.scale else 1.0
        self.smooth = bool(self._terms) and all(map(is_smooth, self._terms))

    def between(self, a: Array, b: Array) -> Array:
        def distances(term: Term) -> Array:
            if term.ratio == 1:
                first, second = a / _unit(term), b / _unit(term)
            else:
                metric = anisotropy_matrix(term, a.shape[-1]) / _unit(term)
                first, second = transform(a, metric), transform(b, metric)
            if first.ndim == 2:
                return distance.cdist(first, second)
            squared = squared_distances(first, second)
            return np.sqrt(squared, out=squared)

        return self._sum_of_terms(distances, (*a.shape[:-1], b.shape[-2]))

    def search_metric(self, dimensions: int, reach: float) -> Array | None:
        if not self._terms:
            return None
        dominant = max(self._terms, key=lambda term: term_semivariance(term, np.array([reach]))[0])
        return None if dominant.ratio == 1 else anisotropy_matrix(dominant, dimensions)

    def clearance(self, region: Array, points: Array) -> Array:
        centre, least = region.mean(axis=0), np.full(len(points), np.inf)
        lags = np.vstack([region, points]) - centre
        for term in self._terms:
            stretched = lags if term.ratio == 1 else transform(lags, anisotropy_matrix(term, lags.shape[1]))
            u = np.sqrt(np.einsum("nd,nd->n", stretched, stretched)) / _unit(term)
            radius, u = max(u[: len(region)].max(), 1e-300), u[len(region) :]
            if term.family in _EQUIVALENT_CUSP_OFFSET:
                u = np.hypot(u, _EQUIVALENT_CUSP_OFFSET[term.family])
            elif term.family in ("Sph", "Lin") and not exponent(term):
                # These end with a kink at their range, and are nil beyond it.
                u = np.where(u - radius > 1, np.inf, np.where(u + radius < 1, u, 0.0))
            least = np.minimum(least, u / radius)
        return least

    def at_lags(self, east: Array, north: Array, lengths: Array) -> Array:
        """As `between`, at lag vectors whose lengths are known already."""

        def distances(term: Term) -> Array:
            if term.ratio == 1:
                return lengths / _unit(term)
            # Stretching the minor axis adds (1/ratio² − 1) times the square of the lag's part along it.
            stretch, turn = math.sqrt(term.ratio**-2 - 1), math.radians(term.angle)
            squared = east * (stretch * math.cos(turn))
            squared -= north * (stretch * math.sin(turn))
            squared *= squared
            squared += lengths * lengths
            return np.multiply(np.sqrt(squared, out=squared), 1 / _unit(term), out=squared)

        return self._sum_of_terms(distances, lengths.shape)

    def _sum_of_terms(self, distances: Callable[[Term], Array], shape: tuple[int, ...]) -> Array:
        """`distances` measures in a term's own ranges. A term with the anisotropy of the one before reuses its work."""
        total: Array | None = None
        reused: Array | None = None
        for term, variance, following in zip(self._terms, self._variances, (*self._terms[1:], None)):
            u = distances(term) if reused is None else reused
            reused = None
            if following and (following.angle, following.ratio) == (term.angle, term.ratio):
                reused = u * (_unit(term) / _unit(following))
            if exponent(term):
                part = u ** exponent(term)
                part *= -term.sill / self.scale
                part += variance / self.scale
            else:
                part = correlation(term.family, u, term.nu)
                part *= variance / self.scale
            total = part if total is None else np.add(total, part, out=total)
        return np.zeros(shape) if total is None else total


def _unit(term: Term) -> float:
    return 1.0 if exponent(term) else term.range


def _variance(term: Term, diameter: float) -> float:
    """C(0) of a term: its sill or, for γ = hᵖ, a constant A that makes A − hᵖ a valid covariance."""
    power = exponent(term)
    if not power:
        return term.sill
    # Inside a sphere of radius R, A − hᵖ is positive definite from A = Γ(1 − p/2) Γ((3 + p)/2) / Γ(3/2) · Rᵖ
    # (Matheron's locally equivalent stationary covariance). Twice that keeps well clear of a singular matrix.
    least = math.gamma(1 - power / 2) * math.gamma((3 + power) / 2) / math.gamma(1.5)
    return float(2 * least * term.sill * (diameter / 2 / term.ratio) ** power)
