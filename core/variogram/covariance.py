"""A variogram as a covariance scaled to 1 at the origin: the form that solvers and likelihoods use."""

from __future__ import annotations

import copy
import math
from typing import Callable

import numpy as np

from ..arrays import Array
from ..scipy_modules import distance
from ..space import squared_distances, transform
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

        def distances(metric: Array) -> Array:
            first, second = transform(a, metric), transform(b, metric)
            if first.ndim == 2:
                return distance.cdist(first, second)
            squared = squared_distances(first, second)
            return np.sqrt(squared, out=squared)

        return self._sum(distances, a.shape[-1], (*a.shape[:-1], b.shape[-2]))

    def among(self, points: Array) -> Array:
        """The (..., n, n) covariance of distinct samples, nugget included."""
        matrix = self.between(points, points)
        np.einsum("...ii->...i", matrix)[...] = self.diagonal
        return matrix

    def at_lags(self, lags: Array, lengths: Array) -> Array:
        """The signal's covariance at (d, n) lag vectors whose lengths are known already."""

        def distances(metric: Array) -> Array:
            if np.array_equal(metric, metric[0, 0] * np.eye(len(metric))):
                return lengths * metric[0, 0]
            stretched = np.einsum("dn,de->en", lags, metric)
            return np.sqrt(np.einsum("en,en->n", stretched, stretched))

        return self._sum(distances, len(lags), lengths.shape)

    def _sum(self, distances: Callable[[Array], Array], dimensions: int, shape: tuple[int, ...]) -> Array:
        total = None
        for term, height in self._terms:
            metric = term._metric(dimensions)
            if term._exponent:
                part = distances(metric) ** term._exponent
                part *= -term.sill / self.scale
                part += height / self.scale
            else:
                part = correlation(term.family, distances(metric / term.range), term.nu)
                part *= height / self.scale
            total = part if total is None else np.add(total, part, out=total)
        return np.zeros(shape) if total is None else total


def _height(term: Term, diameter: float) -> float:
    power = term._exponent
    if not power:
        return term.sill
    # Twice the greatest energy of a unit charge on a ball, the least constant that works for every layout.
    energy = math.gamma(1 - power / 2) * math.gamma((3 + power) / 2) / math.gamma(1.5)
    return float(2 * energy * term.sill * (diameter / 2 / term.ratio) ** power)


def is_smooth(term: Term) -> bool:
    return term.family in ("Gau", "Sinc") or (term.nu or 0) > 0.5 or (term._exponent or 0) > 1
