"""The one outlier score: how far a sample lies from the median of its neighbours, in robust standard deviations.

It needs no variogram, so every method has the same. It is continuous in the values, and cannot tell an error from a
real extreme. Skewed values are scored on a logarithmic scale. The deviation is the largest of:

- that of all the samples from their neighbours;
- the median distance of its neighbours from their own median, where the field is rough;
- how far two sound neighbours go the same way, as beside a step or on a ridge;
- how far two outlying neighbours go, as in a plume, unless outliers are so common that three may meet by chance.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Flags, Indices, batches, subset
from ..support.feedback import Feedback
from ..support.large_stack import solution
from .mistakes import suspected_codes
from .samples import Samples
from .ties import tie_weights, weighted_quantiles
from .transforms import BentLogarithm, box_cox_deviance

# A sample beyond this score is a suspect. Normal errors seldom reach it; of lognormal surveys, one in twelve has one.
SUSPECT = 5.0
# Normal errors pass this once in 16,000. A robust fit leaves out what lies beyond it.
USUAL_LIMIT = 4.0
# Fewer samples cannot show what a usual difference is.
_FEWEST_SAMPLES = 10
# The neighbours that give the median, and those that can bear a sample out.
_NEAREST, _SURROUNDING = 8, 16
# Neighbours that go as far as a sample does leave it this score.
_BORNE_OUT = 1.8
# A plume is taken as real while scattered outliers would form fewer than about so many.
_PLUMES_BY_CHANCE = 0.03
# A bend b puts the median eᵇ − 1 shifts past the knee. Of the likeliest, this share is used, less what symmetric values
# show by chance: all of it would shrink high errors along with the tail.
_BENDS, _BEND_USED, _CHANCE_BEND = np.linspace(-3.9, 3.9, 40), 0.7, 0.35
# With fewer samples than this off a constant background, they cannot be each other's measure.
_FEWEST_INEXACT = 12
# A variogram learns the shape of a plume or a ridge from about so many samples. Of fewer, it makes noise.
_PLUME_SAMPLES = (4, 8)
_MOST_FITTED = 5000
_QUARTILE_SIZE = 1.1503  # the upper quartile of the absolute value of a standard normal variable


class Outliers(NamedTuple):
    """For each sample. `contrast` is the score against all the samples' deviation alone, which a plume has too."""

    score: Array
    contrast: Array
    expected: Array  # the median of the neighbours
    excess: Array  # the part of the value beyond a suspect's limit, also in a plume of few samples
    scale: BentLogarithm | None = None

    @property
    def suspect(self) -> Flags:
        return np.abs(self.score) > SUSPECT


def score_outliers(samples: Samples, feedback: Feedback, covariates: Array | None = None) -> Outliers:
    """With (n, q) `covariates`, of what their linear effect leaves, so that a station on a peak is no outlier."""
    values = samples.values
    if len(samples) < _FEWEST_SAMPLES or samples.constant:
        return Outliers(np.zeros(len(values)), np.zeros(len(values)), values, np.zeros(len(values)))
    neighbours = np.empty((len(samples), min(_SURROUNDING, len(samples) - 1)), dtype=np.intp)
    for part in batches(len(samples), 50_000):
        feedback.check()
        neighbours[part] = nearest_others(samples, np.arange(part.start, part.stop), neighbours.shape[1])
    reach = np.linalg.norm(samples.points[neighbours[:, _NEAREST // 2]] - samples.points, axis=1)
    isolation = np.log(reach / np.median(reach))
    if covariates is None or not covariates.size:
        return _scored(values, neighbours, isolation, feedback)
    effect = _linear_effect(values, covariates, neighbours[:, :_NEAREST])
    rest = _scored(values - effect, neighbours, isolation, feedback)
    # The effect need not be linear, so half of what it adds to the neighbours' is allowed for.
    allowed = np.abs(effect - _of_neighbours(effect, neighbours)[0]) / 2
    unexplained = 1 - allowed / np.maximum(np.abs(values - effect - rest.expected), 1e-300 + allowed)
    excess = np.sign(rest.excess) * np.maximum(np.abs(rest.excess) - allowed, 0)
    return Outliers(rest.score * unexplained, rest.contrast, rest.expected + effect, excess)


def nearest_others(samples: Samples, chosen: Indices, count: int) -> Indices:
    """Nearest first. Ties, as on a regular grid, fall the same way in any units."""
    distances, index = samples.tree.query(samples.points[chosen], k=min(count + 8, len(samples)))
    order = np.lexsort((index, np.round(distances / samples.spacing, 6)))
    return np.take_along_axis(index, order[:, 1 : count + 1], axis=1)


def _symmetrising_scale(values: Array, expected: Array, weights: Array) -> BentLogarithm | None:
    """By Box and Cox's likelihood of the differences from what is `expected`. None where the values will do.

    A field that merely has more low ground than high has a skewed histogram too, but its differences are symmetric.
    The bend is the mean over the likelihood rather than its peak, so that it changes smoothly with the values.
    """
    chosen = subset(len(values), _MOST_FITTED)
    values, expected, weights = values[chosen], expected[chosen], weights[chosen] * tie_weights(values[chosen]) ** 2
    low, median, high = weighted_quantiles(values, weights, [0.05, 0.5, 0.95])
    if not low < median < high:
        return None

    def scale(bend: float) -> BentLogarithm:
        knee = low if bend > 0 else high
        return BentLogarithm(knee, abs(median - knee) / math.expm1(abs(bend)), 1 if bend > 0 else -1)

    def deviance(each: BentLogarithm) -> float:
        return box_cox_deviance(each.forward(values), each.forward(expected), each.log_slope(values), weights)

    deviances = weights.sum() * np.array([deviance(scale(bend)) for bend in _BENDS])
    # Neighbours count each other, which halves the evidence.
    bend = float(np.average(_BENDS, weights=np.exp((deviances.min() - deviances) / 4)))
    bend = math.copysign(max(_BEND_USED * abs(bend) - _CHANCE_BEND, 0.0), bend)
    return scale(bend) if abs(bend) > 1e-6 else None


def distorts_the_map(values: Array, found: Outliers, suspect: Flags) -> bool:
    """Whether some suspects lie well beyond the others' range, or hold most of the variation between neighbours."""
    if not suspect.any():
        return False
    squares, beyond = (
        (values - found.expected) ** 2,
        well_beyond(values, values[~suspect].min(), values[~suspect].max()),
    )
    return bool(beyond.any() or squares[suspect].sum() > squares.sum() / 2)


def well_beyond(values: Array, low: Array | float, high: Array | float) -> Flags:
    """By more than half of that range."""
    return np.abs(values - (low + high) / 2) > high - low


def _scored(values: Array, neighbours: Indices, isolation: Array, feedback: Feedback) -> Outliers:
    """Each pass replaces the outliers so far by their neighbours' median, so that they do not mask each other."""
    weights, median = np.ones(len(values)), values
    for number in range(3):
        feedback.check()
        if number < 2:
            scale = _symmetrising_scale(values, median, weights) if number else None
            scaled = scale.forward(values) if scale else values
            median = _of_neighbours(scaled, neighbours)[0]
        sound = median + weights * (scaled - median)
        median, spread, lowest, highest = _of_neighbours(sound, neighbours)
        residual = scaled - median
        usual = _overall_deviation(residual, weights)
        overall = usual * _for_isolation(np.abs(residual) / usual, isolation)
        # Until the outliers are replaced, they would bear each other out.
        reach = np.where(residual > 0, highest - median, median - lowest) if number else 0.0
        deviation = np.maximum(np.maximum(overall, spread), reach / _BORNE_OUT)
        weights = _soundness(residual / deviation)
    of_plumes = _allowing_for_plumes(scaled, median, deviation, neighbours, np.isin(values, suspected_codes(values)))
    score, members = residual / of_plumes, np.sum(_soundness(residual / of_plumes) - weights)
    beyond = np.abs(residual) / (deviation + np.interp(members, _PLUME_SAMPLES, (0, 1)) * (of_plumes - deviation))
    limit = median + residual * SUSPECT / np.maximum(beyond, SUSPECT)
    expected, limit = (scale.inverse(median), scale.inverse(limit)) if scale else (median, limit)
    return Outliers(score, residual / overall, expected, np.where(beyond > SUSPECT, values - limit, 0.0), scale)


def _for_isolation(sizes: Array, isolation: Array) -> Array:
    """A rural site differs more from its neighbours than one in a town does: as a power of its distance from them.

    `isolation` is the logarithm of that distance over the usual one. The power has a prior deviation of a half.
    """
    centred = isolation - isolation.mean()
    power = centred @ np.log(np.minimum(sizes, 30) + 0.2) / (centred @ centred + 4)
    return np.asarray(np.exp(np.clip(power, 0, 1) * np.maximum(isolation, 0)))


def _allowing_for_plumes(scaled: Array, median: Array, deviation: Array, neighbours: Indices, codes: Flags) -> Array:
    """Outliers that stand out even from a plume take no part in it, and a no-data code that is repeated is none."""
    residual, weights = scaled - median, np.where(codes, 0.0, 1.0)
    for _ in range(2):
        lowest, highest = _of_neighbours(median + weights * residual, neighbours)[2:]
        in_plume = np.where(residual > 0, highest - median, median - lowest) / _BORNE_OUT
        weights = _soundness(residual / np.maximum(deviation, in_plume)) * ~codes
    by_chance = math.comb(neighbours.shape[1], 2) * len(scaled) * (1 - weights.mean()) ** 3
    return np.maximum(deviation, in_plume / (1 + (by_chance / _PLUMES_BY_CHANCE) ** 2))


def _of_neighbours(values: Array, neighbours: Indices) -> Array:
    """The median of the nearest and their median distance from it; the second lowest and second highest of all."""
    found = np.empty((4, len(values)))
    for part in batches(len(values), 50_000):
        around = values[neighbours[part]]
        median = np.median(around[:, :_NEAREST], axis=1)
        spread = np.median(np.abs(around[:, :_NEAREST] - median[:, None]), axis=1)
        found[:, part] = median, spread, *np.sort(around, axis=1)[:, [1, -2]].T
    return found


def _overall_deviation(residual: Array, weights: Array) -> float:
    """Exact predictions, as among dry gauges, do not count, or all the wet gauges would be outliers."""
    inexact = np.flatnonzero(residual)
    if not len(inexact):
        return 1.0
    quartile = weighted_quantiles(np.abs(residual[inexact]), np.maximum(weights[inexact], 1e-9), [0.75])[0]
    return float(quartile / _QUARTILE_SIZE * min(1.0, len(inexact) / min(_FEWEST_INEXACT, len(residual) / 2)) ** 2)


def _soundness(score: Array) -> Array:
    """From 1 to 0 around the usual limit."""
    return np.interp(np.abs(score), (USUAL_LIMIT - 1, USUAL_LIMIT + 1), (1, 0))


def _linear_effect(values: Array, covariates: Array, neighbours: Indices) -> Array:
    """By ridge regression of the differences from the neighbours, which leaves any regional pattern to the map."""
    columns = np.column_stack([each - each[neighbours].mean(axis=1) for each in covariates.T])
    sizes = np.where(columns.std(axis=0) > 0, columns.std(axis=0), np.inf)
    columns, penalty = columns / sizes, columns.shape[1] * np.eye(columns.shape[1])
    slopes = solution(columns.T @ columns + penalty, columns.T @ (values - values[neighbours].mean(axis=1)))
    return np.asarray((covariates - covariates.mean(axis=0)) / sizes @ slopes)
