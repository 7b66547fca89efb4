"""What is added up: a fitted variable or its change, as a distribution at each place and as joint draws."""

from __future__ import annotations

import math
import zlib
from typing import Callable, NamedTuple, Protocol

import numpy as np

from ..data.limits import fitted_freedom
from ..evaluation.tiles import GRID_TOLERANCE
from ..fitting.tails import tail_discount
from ..predictors.adaptive.mixture import Forecast
from ..predictors.adaptive.surface import AdaptiveSurface, average_of, forecasts_of, held_out_of
from ..support.arrays import Array
from ..support.feedback import Feedback
from ..support.scipy_modules import special
from .error_fields import ErrorFields
from .histogram import histogram_curves

# Half of them mirror the others. The ends of a 95% interval then err by a twentieth of its half-width.
DRAWS, _CURVES = 1000, 125
# The normal deviates at which each distribution is tabulated, and their weights.
_DEVIATES = np.linspace(-4.5, 4.5, 31)
_WEIGHTS = np.exp(-(_DEVIATES**2) / 2) / np.exp(-(_DEVIATES**2) / 2).sum()


def _mean_of(quantiles: Array) -> Array:
    return np.einsum("k,kn->n", _WEIGHTS, quantiles)


class Distributions(NamedTuple):
    """At n places: the map's mean, and the (deviates, n) quantiles, whose own mean is near it."""

    mean: Array
    quantiles: Array

    def chance_above(self, threshold: float) -> Array:
        """Between two quantiles, the deviate is taken to rise in a straight line."""
        below, places = (self.quantiles <= threshold).sum(axis=0), np.arange(len(self.mean))
        step = np.clip(below, 1, len(_DEVIATES) - 1)
        low, high = self.quantiles[step - 1, places], self.quantiles[step, places]
        # Where the lower one rests on a bound, the line that leaves the bound is that of the next two.
        beyond = self.quantiles[np.minimum(step + 1, len(_DEVIATES) - 1), places] - high
        rise = np.where(low == self.quantiles[0], np.maximum(high - low, beyond), high - low)
        deviate = _DEVIATES[step] - (high - threshold) / np.where(rise > 0, rise, 1.0) * (_DEVIATES[1] - _DEVIATES[0])
        chance = np.where(below == step, special.ndtr(-deviate), below == 0)
        return np.where(np.isnan(self.mean), np.nan, chance)

    def excess_over(self, threshold: float) -> Array:
        """What the map's mean has over the quantiles' is shared out between the excess and the deficit."""
        excess = _mean_of(np.maximum(self.quantiles - threshold, 0.0))
        excess += (self.mean - _mean_of(self.quantiles)) * _mean_of((self.quantiles >= threshold).astype(float))
        return np.maximum(excess, np.maximum(self.mean - threshold, 0.0))


class Quantity(Protocol):
    @property
    def freedom(self) -> float:
        """The degrees of freedom with which the samples show the size of the errors."""

    def distributions(self, xy: Array, feedback: Feedback) -> Distributions:
        """Threads call it at once."""

    def draws(self, xy: Array, feedback: Feedback) -> Array:
        """(n, DRAWS) values. A column is the same possible field in every call."""


class Fitted:
    """Each draw takes one of the models and one histogram, since neither's error averages out over a zone."""

    def __init__(self, surface: AdaptiveSurface, rng: np.random.Generator, feedback: Feedback) -> None:
        self._surface, self._average = surface.approximate(GRID_TOLERANCE), average_of(surface)
        members, pairs = self._average.members, DRAWS // 2
        self._member_of = np.searchsorted(np.cumsum(self._average.weights)[:-1], (np.arange(pairs) + 0.5) / pairs)
        forecasts, weights, observed = held_out_of(surface, feedback.muted())
        quantiles = self._quantiles(forecasts, weights)
        known, limits = np.isfinite(quantiles[0]), self._average.mixture.limits
        self._curve, *self._drawn_curves = histogram_curves(
            quantiles[:, known], _WEIGHTS, observed[known], limits, _CURVES, rng
        )
        errors = observed[known] - _mean_of(quantiles[:, known])
        self.freedom = fitted_freedom(round(len(errors) * tail_discount(errors))) if errors.any() else math.inf
        systems = np.array([member.place.system for member in members])[self._member_of]
        self._errors, self._seed = [], int(rng.integers(2**32))
        for done, system in enumerate(np.unique(systems)):
            feedback.step(done, len(np.unique(systems)))
            member, own = next(each for each in members if each.place.system == system), systems == system
            if member.model.sill:
                noise = member.variable.stand_ins.noise if member.variable.stand_ins else None
                fields = ErrorFields(member.variable.samples, member.model, noise, int(own.sum()), rng, feedback)
                self._errors.append((own, fields))

    def distributions(self, xy: Array, feedback: Feedback) -> Distributions:
        (forecasts, excess), average = forecasts_of(self._surface, xy, feedback), self._average
        quantiles = self._curve(self._quantiles(forecasts, average.weights))
        if excess:
            quantiles = average.mixture.limits.clip(quantiles + excess.quantile(_DEVIATES[:, None]))
        return Distributions(average.mixture.predict(forecasts, average.weights, excess, False).value, quantiles)

    def draws(self, xy: Array, feedback: Feedback) -> Array:
        (forecasts, excess), mixture = forecasts_of(self._surface, xy, feedback), self._average.mixture
        # Seeded by the places, so that the figures of a zone do not depend on which others are wanted.
        errors, noise = np.zeros((DRAWS // 2, len(xy))), np.random.default_rng([self._seed, zlib.crc32(xy.tobytes())])
        for own, fields in self._errors:
            errors[own] = fields.at(xy, noise, feedback).T
        deviates = np.array([errors, -errors])
        values = np.empty(deviates.shape)
        for number, forecast in enumerate(forecasts):
            own, mean = self._member_of == number, _mean_of(mixture.quantile(forecast, _DEVIATES[:, None]))
            values[:, own] = self._moved(
                mixture.quantile(forecast, deviates[:, own]), mean, mixture.limits.clip(forecast.mean)
            )
        values = values.reshape(DRAWS, -1)
        for number, curve in enumerate(self._drawn_curves):
            values[number::_CURVES] = curve(values[number::_CURVES])
        return (mixture.limits.clip(values + excess.quantile(deviates.reshape(DRAWS, -1))) if excess else values).T

    def _quantiles(self, forecasts: list[Forecast], weights: Array) -> Array:
        mixture = self._average.mixture
        quantiles = np.array([mixture.mean_quantile(forecasts, weights, None, deviate) for deviate in _DEVIATES])
        return self._moved(quantiles, _mean_of(quantiles), mixture.predict(forecasts, weights, None, False).value)

    def _moved(self, values: Array, mean: Array, wanted: Array) -> Array:
        """To the map's mean, which is corrected for bias: by a shift or, if there is a bound, by a factor from it."""
        limits = self._average.mixture.limits
        # Away from the nearer bound, unless the other would then be passed.
        from_low = limits.high == np.inf or (wanted < mean) if limits.low > -np.inf else False
        origin = np.where(from_low, limits.low, limits.high)
        if not np.isfinite(origin).all():
            return values + (wanted - mean)
        apart = np.abs(mean - origin) > 1e-6 * np.abs(wanted - origin)
        return np.where(
            apart, origin + (values - origin) * ((wanted - origin) / np.where(apart, mean - origin, 1)), wanted
        )


class AboveBase(NamedTuple):
    """A quantity less a `base` that is taken to have no error."""

    quantity: Quantity
    base: Callable[[Array], Array]

    @property
    def freedom(self) -> float:
        return self.quantity.freedom

    def distributions(self, xy: Array, feedback: Feedback) -> Distributions:
        found, base = self.quantity.distributions(xy, feedback), self.base(xy).ravel()
        return Distributions(found.mean - base, found.quantiles - base)

    def draws(self, xy: Array, feedback: Feedback) -> Array:
        return self.quantity.draws(xy, feedback) - self.base(xy).reshape(-1, 1)


class Change(NamedTuple):
    """Between two quantities whose errors are independent."""

    later: Quantity
    earlier: Quantity

    @property
    def freedom(self) -> float:
        return min(each.freedom for each in self)

    def distributions(self, xy: Array, feedback: Feedback) -> Distributions:
        later, earlier = (each.distributions(xy, feedback) for each in self)
        # A high change needs a high later value or a low earlier one. Their distances from the medians add in squares.
        ends = (each - each[len(_DEVIATES) // 2] for each in (later.quantiles, earlier.quantiles[::-1]))
        spread, mean = np.sign(_DEVIATES)[:, None] * np.hypot(*ends), later.mean - earlier.mean
        return Distributions(mean, mean + spread - _mean_of(spread))

    def draws(self, xy: Array, feedback: Feedback) -> Array:
        # Both list their draws model by model, which must not pair the models.
        order = np.random.default_rng(0).permutation(DRAWS)
        return self.later.draws(xy, feedback) - self.earlier.draws(xy, feedback)[:, order]
