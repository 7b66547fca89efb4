"""Bandwidth selectors. Each gives a Gaussian's standard deviation, from a pattern on a plane."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..support.arrays import Array, Indices, subset, sum_by_index
from ..support.errors import DataError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.scipy_modules import ndimage
from .lattice import Binning, autocorrelation
from .pattern import Pattern
from .ripley import RipleyK, square_cells

SELECTORS = ("likelihood", "berman-diggle", "scott", "cronie-van-lieshout")
# These three bound the time: the longest lattice, the most sites at which a criterion is read, and the most whose
# pairs are counted one by one.
_FINEST = 2048
_PROBES = 100_000
_EXACT_SITES = 5000
# The search stops once the criterion has risen twice running, to this far above its best. Both criteria that use it
# are logarithms, so this is about 4%.
_CLEARLY_WORSE = 0.04
# Adaptive bandwidths stay within this factor of the fixed one, so that a lone event is not spread over the whole map.
_ADAPTIVE_LIMIT = 5.0
# A site is dominant if it holds this share of all the events, and this many times the median site's weight.
_DOMINANT_SHARE, _DOMINANT_FACTOR = 0.05, 10


class BandwidthChoice(NamedTuple):
    """The choice, and the criterion (lowest is best) at the deviations tried."""

    deviation: float
    tried: Array
    criterion: Array


class Sites:
    """Distinct places with their total weight. Leaving out a whole site keeps ties from counting as clusters."""

    def __init__(self, pattern: Pattern) -> None:
        self.window = pattern.window
        self.low = np.array(self.window.extent[:2])
        self.sides = np.array(self.window.extent[2:]) - self.low
        self.finest = self.sides.max() / _FINEST
        # Places are rounded to 30 bits each way, which pack into one integer.
        keys = np.round((pattern.xy - self.low) * (2**30 / self.sides.max())).astype(np.int64)
        first: Indices
        _, first, self.of_event = np.unique(keys[:, 0] * 2**31 + keys[:, 1], return_index=True, return_inverse=True)
        self.xy = pattern.xy.take(first, axis=0)
        self.weights = sum_by_index(self.of_event, pattern.weights / pattern.weights.mean())

    def dominant(self) -> int | None:
        """The site with far more coincident events than the others, if there is one."""
        heaviest = int(self.weights.argmax())
        least = max(_DOMINANT_SHARE * self.weights.sum(), _DOMINANT_FACTOR * np.median(self.weights[self.weights > 0]))
        return heaviest if self.weights[heaviest] >= least else None


class Smoothed:
    """A Gaussian estimate on a lattice as fine as its deviation needs, read at chosen sites."""

    def __init__(self, sites: Sites, deviation: float, chosen: Indices) -> None:
        self._sites, self._chosen = sites, chosen
        # Three steps to a deviation resolve the kernel, and 128 along the window resolve its outline.
        self._step = max(min(deviation / 3, sites.sides.max() / 128), sites.finest)
        self._shape = int(sites.sides[1] / self._step) + 2, int(sites.sides[0] / self._step) + 2
        # At 7.5 deviations the kernel is 1e-12 of its peak, the floor of the likelihood.
        reach = int(7.5 * deviation / self._step) + 1
        # Binning and reading back blur a little themselves, so the taps blur that much less.
        # At the floor they are nearly a single tap.
        variance = (deviation / self._step) ** 2 - 1 / 3
        self._taps = np.exp(-0.5 * np.arange(-reach, reach + 1) ** 2 / max(variance, 0.1))
        self._taps /= self._taps.sum()
        columns, rows = np.ascontiguousarray(((sites.xy - sites.low) / self._step).T)
        self._probes = Binning(rows[chosen], columns[chosen], self._shape)
        self._field = self._blur(Binning(rows, columns, self._shape).spread(sites.weights)) / self._step**2
        self.at_sites = self._probes.read(self._field)

    def _blur(self, nodes: Array) -> Array:
        across = ndimage.correlate1d(nodes, self._taps, mode="constant")
        return np.ascontiguousarray(ndimage.correlate1d(across.T.copy(), self._taps, mode="constant").T)

    def log_likelihood(self) -> float:
        """Per event, of the edge-corrected estimate, with each site left out of its own term."""
        sites, step = self._sites, self._step
        x, y = (low + step * (np.arange(size + 1) - 0.5) for low, size in zip(sites.low, self._shape[::-1]))
        areas = sites.window.cell_areas(x, y)
        inside = np.maximum(self._blur(areas / step**2), 1e-9)
        centre, beside = self._taps[len(self._taps) // 2 :][:2]
        weights = sites.weights[self._chosen]
        # What each site adds to its own estimate, after binning, blurring and reading back along both axes.
        own = weights
        for offset in (self._probes.down, self._probes.across):
            own = own * (centre - 2 * offset * (1 - offset) * (centre - beside)) / step
        total = sites.weights.sum()
        # The floor stops one remote event from dictating the bandwidth of all.
        others = np.maximum(self.at_sites - own, 1e-12 * total / sites.window.area) / self._probes.read(inside)
        integral = np.sum(self._field / inside * areas)
        return float(np.average(np.log(others), weights=weights) - integral / total)


def select_deviation(sites: Sites, selector: str, least: float, feedback: Feedback) -> BandwidthChoice:
    choice = _selected(sites, selector, least, feedback)
    if sites.dominant() is None:
        return choice
    # The selectors use only pairs of distinct sites, so they oversmooth a dominant one. Scott's rule counts its events.
    widest = max(least, sites.finest, _scott(sites))
    if choice.deviation <= widest:
        return choice
    feedback.info(tr("One place holds so many events that the bandwidth was narrowed to Scott's rule, to show it."))
    return choice._replace(deviation=widest)


def _selected(sites: Sites, selector: str, least: float, feedback: Feedback) -> BandwidthChoice:
    if np.count_nonzero(sites.weights) < 3:
        raise DataError(tr("Choosing a bandwidth needs events at three or more places. Set BANDWIDTH."))
    least = max(least, sites.finest)
    chosen = np.flatnonzero(sites.weights)[subset(np.count_nonzero(sites.weights), _PROBES)]
    weights = sites.weights[chosen]

    def likelihood(deviation: float) -> float:
        return -Smoothed(sites, deviation, chosen).log_likelihood()

    def area_mismatch(deviation: float) -> float:
        """Cronie and van Lieshout (2018): the sum of 1/intensity over the events should equal the window's area."""
        implied = np.average(1 / Smoothed(sites, deviation, chosen).at_sites, weights=weights) * sites.weights.sum()
        return abs(float(np.log(implied / sites.window.area)))

    if selector == "scott":
        return BandwidthChoice(max(least, _scott(sites)), np.empty(0), np.empty(0))
    if selector == "berman-diggle":
        return _berman_diggle(sites, least)
    most = max(least, float(np.hypot(*sites.sides)) / 2)
    return _minimise(likelihood if selector == "likelihood" else area_mismatch, least, most, feedback)


def _minimise(criterion: Callable[[float], float], least: float, most: float, feedback: Feedback) -> BandwidthChoice:
    """From wide to narrow, since narrow ones take longer, until the criterion is clearly getting worse."""
    scores: dict[float, float] = {}
    half_octaves = np.geomspace(most, least, 2 + int(2 * np.log2(most / least))).tolist()
    for deviation in half_octaves:
        feedback.step(len(scores), len(half_octaves) + 6)
        scores[deviation] = criterion(deviation)
        recent = list(scores.values())[-3:]
        if len(recent) == 3 and recent == sorted(recent) and recent[-1] > min(scores.values()) + _CLEARLY_WORSE:
            break
    for factor in (2 ** (1 / 4), 2 ** (1 / 8), 2 ** (1 / 16)):
        best = min(scores, key=scores.__getitem__)
        for deviation in (best / factor, best * factor):
            feedback.check()
            if least <= deviation <= most:
                scores[deviation] = criterion(deviation)
    tried, values = np.array(sorted(scores.items())).T
    at = int(values.argmin())
    if not 0 < at < len(tried) - 1:
        return BandwidthChoice(float(tried[at]), tried, values)
    # The vertex of a parabola through the best three, in the logarithm of the deviation.
    curvature, slope, _ = np.polyfit(np.log(tried[at - 1 : at + 2] / tried[at]), values[at - 1 : at + 2], 2)
    return BandwidthChoice(float(tried[at] * np.exp(-slope / (2 * curvature) if curvature > 0 else 0)), tried, values)


def _scott(sites: Sites) -> float:
    """Scott's rule in two dimensions, σ·n^(−1/6), with σ the geometric mean of the two axes' deviations."""
    variances = np.diag(np.cov(sites.xy.T, aweights=sites.weights))
    spread = variances.prod() ** 0.25 or variances.max() ** 0.5
    return float(spread * sites.weights.sum() ** (-1 / 6))


def _berman_diggle(sites: Sites, least: float) -> BandwidthChoice:
    """Berman and Diggle (1989): the mean squared error of counting in a disc, whose radius is twice the deviation."""
    # Ripley's rule trusts K up to a quarter of the shorter side. A thin window still gets an octave of radii to try.
    reach = max(sites.sides.min() / 4, 8 * least)
    ripley = RipleyK(sites.window, reach, 1024)
    total, squares = sites.weights.sum(), sites.weights @ sites.weights
    if len(sites.xy) <= _EXACT_SITES:
        k = ripley.of_events(sites.xy, sites.weights)
    else:
        step, shares = square_cells(sites.window, _FINEST)
        column, row = ((sites.xy - sites.low) / step).astype(np.intp).T
        counts = sum_by_index(row * shares.shape[1] + column, sites.weights, shares.size).reshape(shares.shape)
        cells = int(reach / step)
        pairs = autocorrelation(counts, cells)
        pairs[cells, cells] -= squares
        north, east = (np.indices(pairs.shape).reshape(2, -1) - cells) * step
        # A disc covers an uneven number of lattice points; this takes that unevenness out of K.
        even = ripley.of_lags(east, north, autocorrelation(shares, cells).ravel() / shares.sum() ** 2)
        k = ripley.of_lags(east, north, pairs.ravel() / (total**2 - squares)) * np.pi * ripley.radii**2 / even
        # Binned pairs say nothing of distances within a couple of cells.
        least = max(least, min(2 * step, reach / 8))
    radius = np.geomspace(2 * least, reach / 2, 200)
    disc, excess = np.pi * radius**2, k - np.pi * ripley.radii**2
    apart = np.minimum((ripley.radii[1:] + ripley.radii[:-1]) / 4 / radius[:, None], 1)
    # The share of a disc that it has in common with another, `apart` diameters away.
    overlap = 2 / np.pi * (np.arccos(apart) - apart * np.sqrt(1 - apart**2))
    noise = sites.window.area * squares / total**2
    error = (noise - 2 * np.interp(radius, ripley.radii, excess) + overlap @ np.diff(excess)) / disc
    return BandwidthChoice(float(radius[error.argmin()] / 2), radius / 2, error)


def adaptive_factors(sites: Sites, deviation: float) -> Array:
    """Abramson's (1982) law for each event: the pilot intensity to the power −½, over its geometric mean."""
    pilot = Smoothed(sites, deviation, np.arange(len(sites.xy))).at_sites
    logs = np.log(np.maximum(pilot, 1e-12 * pilot.max()))
    factors = np.exp((np.average(logs, weights=sites.weights) - logs) / 2)
    return np.clip(factors, 1 / _ADAPTIVE_LIMIT, _ADAPTIVE_LIMIT)[sites.of_event]
