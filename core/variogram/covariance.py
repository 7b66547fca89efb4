"""A variogram as a covariance scaled to 1 at the origin: the form that solvers and likelihoods use."""

from __future__ import annotations

import copy
import math
from typing import Callable

import numpy as np

from ..geometry.space import squared_distances, transform
from ..support.arrays import Array
from ..support.scipy_modules import distance
from .families import correlation
from .model import Term, Variogram


class Covariance:
    """C(h) = 1 − γ(h)/`scale`, split into a continuous `signal` and a `nugget` on the diagonal.

    An unbounded term gets a constant large enough to be positive definite on any samples within `diameter`
    of each other. Kriging with an unknown mean does not depend on that constant.
    """

    def __init__(self, model: Variogram, diameter: float) -> None:
        self._terms = [(term, _height(term, diameter)) for term in model.structures]
        self.scale = model.nugget + sum(height for _, height in self._terms)
        self.nugget = model.nugget / self.scale if self.scale else 1.0
        self.signal = 1.0 - self.nugget
        self.diagonal = 1.0
        # Only a model that is flat at the origin extrapolates slopes, and so can overshoot wildly.
        self.smooth = bool(self._terms) and all(map(is_smooth, model.structures))

    def with_jitter(self, jitter: float) -> Covariance:
        """The same covariance with a little more on the samples' diagonal."""
        steadier = copy.copy(self)
        steadier.diagonal += jitter
        return steadier

    def between(self, a: Array, b: Array) -> Array:
        """The signal's (..., m, n) covariance between (..., m, d) and (..., n, d) points."""

        def distances(term: Term, unit: float) -> Array:
            metric = term._metric(a.shape[-1]) / unit
            first, second = (transform(p, metric) if term.ratio != 1 else p / unit for p in (a, b))
            if first.ndim == 2:
                return distance.cdist(first, second)
            squared = squared_distances(first, second)
            return np.sqrt(squared, out=squared)

        return self._sum(distances, (*a.shape[:-1], b.shape[-2]))

    def among(self, points: Array) -> Array:
        """The (..., n, n) covariance of distinct samples, nugget included."""
        matrix = self.between(points, points)
        np.einsum("...ii->...i", matrix)[...] = self.diagonal
        return matrix

    def at_lags(self, east: Array, north: Array, lengths: Array) -> Array:
        """The signal's covariance at lag vectors whose lengths are known already."""

        def distances(term: Term, unit: float) -> Array:
            if term.ratio == 1:
                return lengths / unit
            stretch, turn = math.sqrt(term.ratio**-2 - 1), math.radians(term.angle)
            squared = east * (stretch * math.cos(turn))
            squared -= north * (stretch * math.sin(turn))
            squared *= squared
            squared += lengths * lengths
            return np.multiply(np.sqrt(squared, out=squared), 1 / unit, out=squared)

        return self._sum(distances, lengths.shape)

    def _sum(self, distances: Callable[[Term, float], Array], shape: tuple[int, ...]) -> Array:
        """`distances` measures in a term's metric and in a unit. Terms of like anisotropy share that work."""
        total, following = None, None
        for position, (term, height) in enumerate(self._terms):
            u = distances(term, _unit(term)) if following is None else following
            successor = self._terms[position + 1][0] if position + 1 < len(self._terms) else None
            alike = successor and (successor.angle, successor.ratio) == (term.angle, term.ratio)
            following = u * (_unit(term) / _unit(successor)) if successor and alike else None
            if term._exponent:
                part = u**term._exponent
                part *= -term.sill / self.scale
                part += height / self.scale
            else:
                part = correlation(term.family, u, term.nu)
                part *= height / self.scale
            total = part if total is None else np.add(total, part, out=total)
        return np.zeros(shape) if total is None else total


def _unit(term: Term) -> float:
    return 1.0 if term._exponent else term.range


def _height(term: Term, diameter: float) -> float:
    power = term._exponent
    if not power:
        return term.sill
    # Twice the greatest energy of a unit charge on a ball, the least constant that works for every layout.
    energy = math.gamma(1 - power / 2) * math.gamma((3 + power) / 2) / math.gamma(1.5)
    return float(2 * energy * term.sill * (diameter / 2 / term.ratio) ** power)


def is_smooth(term: Term) -> bool:
    return term.family in ("Gau", "Sinc") or (term.nu or 0) > 0.5 or (term._exponent or 0) > 1
