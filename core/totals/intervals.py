"""The intervals of a zone's integrals, from joint draws at places that fill it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.limits import Limits
from ..support.arrays import Array, batches
from ..support.feedback import Feedback
from .quantities import DRAWS, Quantity
from .sums import Sums, Zones

# Each place has its own nugget, which adds under a tenth to a variance once there are so many to each sample.
_NODES_PER_SAMPLE, _FEWEST_NODES, _MOST_NODES = 12, 4000, 60_000
_FEWEST_IN_ZONE = 100
_NODES_AT_ONCE = 2048
_CURVE_LEVELS = 25


class Drawn(NamedTuple):
    """Means over a zone in each draw: (DRAWS,) of the value, and (thresholds, DRAWS) of the others."""

    mean: Array
    share_above: Array
    excess: Array
    freedom: float


class Estimate(NamedTuple):
    value: Array
    lower: Array
    upper: Array

    def times(self, factor: float) -> Estimate:
        return Estimate(*(factor * each for each in self))

    def widened(self, factor: float, low: float) -> Estimate:
        """Towards a finite `low` bound by a ratio, so that it is never passed."""
        lower = self.value + factor * (self.lower - self.value)
        if math.isfinite(low):
            above = self.value - low
            lower = low + above * ((self.lower - low) / np.where(above > 0, above, 1.0)) ** factor
        return Estimate(self.value, lower, self.value + factor * (self.upper - self.value))


class ZoneTotals(NamedTuple):
    """Each estimate has an entry for each threshold."""

    area: float
    mean: Estimate
    total: Estimate
    area_above: Estimate
    area_below: Estimate
    excess: Estimate
    deficit: Estimate


def totals_of(
    quantity: Quantity,
    sums: Sums,
    zones: Sequence[int],
    levels: Array,
    samples: int,
    confidence: float,
    factor: float,
    feedback: Feedback,
) -> tuple[list[ZoneTotals], Drawn]:
    """Of some `zones` that end with the union; and its draws, which have rows for further `levels` too."""
    counts, found, done = node_counts(sums, samples), [], 0
    whole = sum(counts[zone] for zone in zones)
    for zone in zones:
        stage, done = feedback.part(done / whole, (done + counts[zone]) / whole), done + counts[zone]
        thresholds = [*sums.thresholds, *(levels if zone == zones[-1] else ())]
        drawn = drawn_in(quantity, sums.zones, zone, counts[zone], thresholds, stage)
        found.append(zone_totals(sums, zone, drawn, confidence, factor))
    return found, drawn


def curve_levels(quantity: Quantity, zones: Zones, feedback: Feedback) -> Array:
    """Thresholds that span nearly all the values."""
    quantiles = quantity.distributions(zones.nodes(-1, 1000)[0], feedback).quantiles
    # One and a half deviations on either side.
    ends = [np.nanquantile(quantiles[len(quantiles) * share // 3], 0.02 + 0.96 * (share - 1)) for share in (1, 2)]
    return np.linspace(ends[0], ends[1], _CURVE_LEVELS)


def node_counts(sums: Sums, samples: int) -> list[int]:
    whole = min(max(_NODES_PER_SAMPLE * samples, _FEWEST_NODES), _MOST_NODES)
    return [max(_FEWEST_IN_ZONE, round(whole * area / sums.whole_area[-1])) for area in sums.whole_area]


def drawn_in(
    quantity: Quantity, zones: Zones, zone: int, count: int, thresholds: Sequence[float], feedback: Feedback
) -> Drawn:
    xy, areas = zones.nodes(zone, count)
    total, (above, excess), area = np.zeros(DRAWS), np.zeros((2, len(thresholds), DRAWS)), 0.0
    for part in batches(len(xy), _NODES_AT_ONCE):
        feedback.step(part.start, len(xy))
        values = quantity.draws(xy[part], feedback.muted())
        known = np.isfinite(values).all(axis=1)
        values, weights = values[known], areas[part][known]
        area += weights.sum()
        total += np.einsum("n,nd->d", weights, values)
        for number, threshold in enumerate(thresholds):
            over = np.maximum(values - threshold, 0.0)
            above[number] += np.einsum("n,nd->d", weights, over > 0)
            excess[number] += np.einsum("n,nd->d", weights, over)
    area = area or math.nan
    return Drawn(total / area, above / area, excess / area, quantity.freedom)


def zone_totals(sums: Sums, zone: int, drawn: Drawn, confidence: float, factor: float = 1.0) -> ZoneTotals:
    """The estimates are the cells' sums, which add up across zones. The draws say how far they may be off."""
    area, thresholds = float(sums.area[zone]), np.asarray(sums.thresholds)
    value, count = np.full(len(thresholds), sums.total[zone] / (area or math.nan)), len(thresholds)
    excess = sums.excess[zone] / (area or math.nan)
    deficit = excess - value + thresholds
    deficit[deficit < 1e-12 * (np.abs(value) + np.abs(thresholds))] = 0.0  # rounding
    deficits = drawn.excess[:count] - drawn.mean + thresholds[:, None]
    # A few large errors decide a sum of skewed values, and a survey can miss them all.
    wider = Limits(confidence=confidence).half_width(drawn.freedom) / Limits(confidence=confidence).half_width(math.inf)
    low = 0.0 if drawn.mean.min() >= 0 else -math.inf
    mean = _around(value, np.tile(drawn.mean, (count, 1)), confidence, low).widened(wider, low)
    above = _around(sums.area_above[zone] / (area or math.nan), drawn.share_above[:count], confidence, 0.0, 1.0)
    return ZoneTotals(
        area,
        mean,
        mean.times(area * factor),
        above.times(area),
        Estimate(1 - above.value, 1 - above.upper, 1 - above.lower).times(area),
        _around(excess, drawn.excess[:count], confidence, 0.0).widened(wider, 0.0).times(area * factor),
        _around(deficit, deficits, confidence, 0.0).widened(wider, 0.0).times(area * factor),
    )


def band(draws: Array, confidence: float) -> Estimate:
    lower, upper = np.quantile(draws, [0.5 - confidence / 2, 0.5 + confidence / 2], axis=1)
    return Estimate(draws.mean(axis=1), lower, upper)


def _around(value: Array, draws: Array, confidence: float, low: float, high: float = math.inf) -> Estimate:
    """The draws' mean differs a little from the `value`. They are moved to it by a factor from the nearer bound."""
    value, found = np.clip(value, low, high), band(draws, confidence)
    mean, ends = found.value, np.array(found[1:])
    moved = ends + (value - mean)
    if math.isfinite(low):
        bound = np.where(value - low <= high - value, low, min(high, 1e300))
        with np.errstate(divide="ignore", invalid="ignore"):
            moved = np.where(mean != bound, bound + (ends - bound) * (value - bound) / (mean - bound), moved)
    return Estimate(value, np.clip(moved[0], low, value), np.clip(moved[1], value, high))
