"""Predictors that weigh neighbours by distance alone: IDW, the weighted median and the moving average."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ..data.samples import SAME_PLACE, Samples, refuse_known_errors
from ..evaluation.validation import leave_one_out
from ..predictor import Prediction, Predictor, Surface, Traits
from ..search.finder import Finder
from ..search.settings import SMALL_DATA, Search, describe, resolve, uses_all
from ..support.arrays import Array, Indices, batches
from ..support.errors import SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.scipy_modules import distance
from ..support.weighted_median import weighted_median
from .far_field import AllSamplesSum
from .inverse_sums import InverseWeights

MAX_POWER = 30.0  # by then the nearest sample has nearly all the weight, and much more would overflow
_AVERAGED = 12  # the customary neighbourhood of a moving average
# Tuning tries powers in halves, then in tenths around the best. Ties go to the power nearest the usual one.
_COARSE_POWERS = np.arange(0.5, 8.1, 0.5)
_FINE_OFFSETS = np.arange(-0.4, 0.41, 0.1)
_USUAL_POWER = 2.0
# Each power is scored on as many samples as make this many distances, within limits: a bound on the time.
_TUNING_DISTANCES = 4e6
_FEWEST_SCORED, _MOST_SCORED = 300, 5000


class NeighbourSurface(Surface):
    """What `InverseDistance`, `WeightedMedian` and `MovingAverage` fit. Its predictions have no standard error.

    Attributes
    ----------
    samples : Samples
        The data that it predicts from.
    power : float
        The weights are distance to the minus this, whether it was given or tuned. 0 for a moving average.
    """

    traits = Traits(holds_out_stations=True)

    def __init__(self, samples: Samples, search: Search, power: float, median: bool) -> None:
        refuse_known_errors(samples)
        self.samples, self.power = samples, power
        self._search, self._median, self._unit = search, median, samples.spacing
        self._finder = None if uses_all(search, len(samples)) else Finder(samples, search, by_station=True)
        self._sum = None if self._finder or median else AllSamplesSum(samples, power)

    def describe(self) -> dict[str, str]:
        facts = {tr("Power"): f"{self.power:g}"} if self.power else {}
        return {**facts, **describe(self._search, len(self.samples))}

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        embed = self.samples.space.embed
        if self._sum is None:
            return Prediction(self._from_neighbours(embed(xy), None, feedback))
        value, close = self._sum.mean(xy, feedback)
        if self.power and close.any():
            sample = self.samples.coincident(embed(xy[close]))
            at_sample = sample < len(self.samples)
            value[np.flatnonzero(close)[at_sample]] = self.samples.values[sample[at_sample]]
        return Prediction(value)

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Prediction:
        if self._sum and len(self.samples) > SMALL_DATA and self.samples.stations is None:
            return Prediction(self._sum.leave_out(chosen, feedback))
        return Prediction(self._from_neighbours(self.samples.points[chosen], chosen, feedback))

    def _from_neighbours(self, points: Array, skip: Indices | None, feedback: Feedback) -> Array:
        result, values = np.full(len(points), np.nan), self.samples.values
        if self._finder:
            for found in self._finder.batches(points, feedback, skip):
                combined = self._combine(values.take(found.index, mode="clip"), found.squared)
                result[found.targets] = np.where(found.enough, combined, np.nan)
            return result
        for part in batches(len(points), 100_000 / len(values)):
            feedback.check()
            squared = distance.cdist(points[part], self.samples.points, "sqeuclidean")
            if skip is not None and self.samples.stations is not None:
                squared[self.samples.stations[skip[part], None] == self.samples.stations] = np.inf
            elif skip is not None:
                squared[np.arange(len(squared)), skip[part]] = np.inf
            result[part] = self._combine(values, squared)
        return result

    def _combine(self, values: Array, squared: Array) -> Array:
        if self.power:
            on_sample = squared <= (SAME_PLACE * self._unit) ** 2
            weights = InverseWeights(self.power, self._unit)(squared)
            if on_sample.any():
                weights = np.where(on_sample.any(axis=1, keepdims=True), on_sample, weights)
        else:
            weights = np.isfinite(squared).astype(float)
        if self._median:
            return weighted_median(values, weights)
        total = np.einsum("nk->n", weights)
        return np.einsum("...k,...k->...", weights, values) / np.where(total > 0, total, np.nan)


@dataclass(frozen=True)
class _DistanceWeighted(Predictor):
    power: float | None = _USUAL_POWER
    search: Search = field(default_factory=Search)
    _MEDIAN: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.power is not None and not 0 <= self.power <= MAX_POWER:
            raise SettingsError(tr("POWER must lie between 0 and {limit:g}; 2 is usual.", limit=MAX_POWER))

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> NeighbourSurface:
        search = resolve(self.search, len(samples))
        power = self._best_power(samples, search, feedback) if self.power is None else self.power
        return NeighbourSurface(samples, search, power, self._MEDIAN)

    def _best_power(self, samples: Samples, search: Search, feedback: Feedback) -> float:
        probes = int(np.clip(_TUNING_DISTANCES / (search.max_points or 1), _FEWEST_SCORED, _MOST_SCORED))
        scores: dict[float, float] = {}

        def best_of(powers: Array) -> float:
            for power in powers.round(1).tolist():
                feedback.step(len(scores), len(_COARSE_POWERS) + len(_FINE_OFFSETS))
                surface = NeighbourSurface(samples, search, power, self._MEDIAN)
                result = leave_one_out(surface, at_most=probes, feedback=feedback.muted())
                # A median is chosen for its robustness, so its tuning must be robust too.
                error = result.mae if self._MEDIAN else result.rmse
                scores[power] = float(f"{error:.9g}")  # rounded, so that a tie falls the same way in any units
            return min(scores, key=lambda power: (np.nan_to_num(scores[power], nan=np.inf), abs(power - _USUAL_POWER)))

        coarse = best_of(_COARSE_POWERS)
        power = best_of(coarse + _FINE_OFFSETS)
        feedback.info(tr("Cross-validation chose a power of {power:g}.", power=power))
        return power


@dataclass(frozen=True)
class InverseDistance(_DistanceWeighted):
    """Inverse distance weighting, or IDW (Shepard, 1968): a weighted mean of the samples.

    With a power above 0 it is exact at the samples. It never leaves the range of their values.

    Parameters
    ----------
    power : float or None, default 2.0
        The weights are distance to the minus this, from 0 to 30. A higher power favours the nearest samples.
        None chooses the one with the least leave-one-out root mean squared error, from 0.1 to 8.4.
    search : Search, optional
        The samples to average. By default all up to 1,000 of them, and otherwise the 32 nearest.

    Examples
    --------
    >>> surface = InverseDistance(power=1).fit(Samples([(0, 0), (10, 0)], [0, 100]))
    >>> surface.predict([(0, 0), (2, 0), (5, 0)]).value.round(1).tolist()
    [0.0, 20.0, 50.0]
    """


@dataclass(frozen=True)
class WeightedMedian(_DistanceWeighted):
    """The median of the samples under inverse distance weights, which resists outliers and keeps steps sharp.

    Parameters
    ----------
    power : float or None, default 2.0
        The weights are distance to the minus this, from 0 to 30. A higher power favours the nearest samples.
        None chooses the one with the least leave-one-out mean absolute error, from 0.1 to 8.4.
    search : Search, optional
        The samples to use. By default all up to 1,000 of them, and otherwise the 32 nearest.

    Examples
    --------
    >>> samples = Samples([(0, 1), (1, 0), (-1, 0)], [4, 5, 900])
    >>> WeightedMedian().fit(samples).predict([(0, 0)]).value.tolist()
    [5.0]
    """

    _MEDIAN: ClassVar[bool] = True


@dataclass(frozen=True)
class MovingAverage(Predictor):
    """The plain mean of the nearby samples. It smooths, and so is not exact at them.

    Parameters
    ----------
    search : Search, optional
        The samples to average. Without `max_points` they are all within the radius, if there is one and there
        are no sectors; otherwise the 12 nearest, or half of the samples if that is fewer.
    """

    search: Search = field(default_factory=Search)

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> NeighbourSurface:
        count = len(samples)
        usual = count if self.search.radius and self.search.sectors == 1 else min(_AVERAGED, (count + 1) // 2)
        return NeighbourSurface(samples, resolve(self.search, count, usual, small=0), 0.0, median=False)
