"""Nearest-neighbour tests and the functions G, F, K and L, against random patterns in the same window."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ..geometry.equal_area import equal_area_projection, zone_area
from ..geometry.space import build_tree
from ..support.arrays import Array
from ..support.checks import check_between, check_seed
from ..support.errors import SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.parallel import collect_threaded
from ..support.scipy_modules import special
from ..support.significance import monte_carlo_p, two_sided, verdict
from .pattern import Pattern, require_events
from .ripley import RipleyK

TESTS = ("clark_evans", "skellam", "pielou", "eberhardt", "pollard")
MAX_EVENTS = 200_000  # bounds the time, since every simulation has as many
_STEPS = 100  # enough for a smooth plot
# K stops where a random pattern has about this many pairs, or the observed one 20 times as many: a bound on the time.
_PAIR_BUDGET = 1e6
_CLUSTERED_PAIR_BUDGET = 20 * _PAIR_BUDGET
# F is estimated from at least this many random places, so that it is smooth even with few events.
_FEWEST_PROBES = 2000
# A judgement of how much the equal-area plane may change distances before the user should know.
_NOTABLE_DISTORTION = 0.03
_PARALLELS = 1000  # area is so nearly linear in latitude between this many that random events are even


class DistanceTest(NamedTuple):
    """One nearest-neighbour test of complete spatial randomness.

    Attributes
    ----------
    statistic : float
        Its value for the events, without edge correction.
    random : float
        Its mean over the random patterns in the same window, which is the fair value to compare with.
    p_value : float
        Two-sided, from the simulations.
    asymptotic_p : float
        Two-sided, from the large-sample law, which ignores edges and rejects too often. NaN for Eberhardt's test.
    """

    statistic: float
    random: float
    p_value: float
    asymptotic_p: float


class DistanceFunction(NamedTuple):
    """G, F, K or L at each of the distances of a `DistanceAnalysis`.

    Attributes
    ----------
    observed : ndarray
        The edge-corrected estimate for the events.
    theory : ndarray
        Its value under complete spatial randomness.
    low, high : ndarray
        The simulations' pointwise 95% envelope. With fewer than 39 simulations it is their range, and covers less.
        About half of all random patterns leave it at some distance, so it is no test; `global_p` is one.
    """

    observed: Array
    theory: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class DistanceAnalysis:
    """The result of `distance_analysis`.

    Attributes
    ----------
    tests : dict of str to DistanceTest
        "clark_evans" and "skellam" use the distance from each event to its nearest neighbour. "pielou", "eberhardt"
        and "pollard" use that from random places to the nearest event.
    distance : ndarray
        The evenly spaced distances of the curves, from 0 (metres for longitude and latitude).
    curves : dict of str to DistanceFunction
        "G" and "F" are the distributions of the distance to the nearest event, from an event and from a random
        place. "K" is Ripley's function, and "L" is √(K/π).
    verdict : str
        "clustered", "regular" or "random", by Clark and Evans's test at the 5% level.
    global_p : float
        The Monte Carlo p-value of the largest departure of L from randomness, at any distance.
    """

    tests: dict[str, DistanceTest]
    distance: Array
    curves: dict[str, DistanceFunction]
    verdict: str
    global_p: float


def distance_analysis(
    pattern: Pattern, simulations: int = 199, *, seed: int = 1, feedback: Feedback = SILENT
) -> DistanceAnalysis:
    """Test for complete spatial randomness by the distances between events.

    The events are compared with random patterns of as many events in the same window.

    Parameters
    ----------
    pattern : Pattern
        From 3 to 200,000 events. Their weights are not used. Longitude and latitude go onto an equal-area plane.
    simulations : int, default 199
        How many random patterns, from 19 to 9,999. A two-sided p-value needs 39 to reach 0.05.
    seed : int, default 1
        Fixes the random patterns, and the random places from which distances are measured.
    feedback : Feedback, optional
        Receives progress and messages, and can cancel.

    Returns
    -------
    DistanceAnalysis
        Five tests, and the functions G, F, K and L with their envelopes.

    Examples
    --------
    >>> orchard = Pattern(Grid.covering((0, 0, 80, 80), 10).centres(), Polygon.rectangle((0, 0, 80, 80)))
    >>> result = distance_analysis(orchard, simulations=99)
    >>> result.verdict, round(result.tests["clark_evans"].statistic, 2)
    ('regular', 2.0)
    """
    require_events(pattern, 3)
    check_between("SIMULATIONS", simulations, 19, 9999)
    check_seed(seed)
    if len(pattern) > MAX_EVENTS:
        raise SettingsError(
            tr(
                "There are {count:,} events; distance analysis takes up to {limit:,}. Use 'Random extract', which "
                "keeps clustering, or quadrat analysis.",
                count=len(pattern),
                limit=MAX_EVENTS,
            )
        )
    if simulations < 39:
        feedback.warn(tr("With fewer than 39 simulations, no two-sided p-value can reach 0.05."))
    simulate = _random_events(pattern)
    pattern, distortion = pattern.flat
    if distortion > _NOTABLE_DISTORTION:
        feedback.warn(
            tr("The window is too large to flatten well: areas are true, but distances near its rim are not.")
        )
    # Spawned streams cannot coincide with one that the user drew the events from.
    streams = np.random.SeedSequence(seed).spawn(simulations + 1)
    measure = _Measure(pattern, np.random.default_rng(streams[0]))
    observed = measure(pattern.xy)
    runs = collect_threaded(lambda stream: measure(simulate(np.random.default_rng(stream))), streams[1:], feedback)
    null_statistics = np.array([run.statistics for run in runs])
    asymptotic = _asymptotic(observed.statistics, len(pattern))
    tests = {
        name: DistanceTest(float(value), float(null.mean()), monte_carlo_p(value, null), asymptotic_p)
        for name, value, null, asymptotic_p in zip(TESTS, observed.statistics, null_statistics.T, asymptotic)
    }
    # The envelope is the rank-th value from each end, which leaves about 2.5% in each tail.
    rank = max(1, int(0.025 * (simulations + 1) + 1e-9))
    curves = {}
    for name, theory in measure.theory().items():
        ordered = np.sort([run.curves[name] for run in runs], axis=0)
        curves[name] = DistanceFunction(observed.curves[name], theory, low=ordered[rank - 1], high=ordered[-rank])
    departures = np.array([np.abs(run.curves["L"] - measure.radii).max() for run in (observed, *runs)])
    clark_evans = tests["clark_evans"]
    return DistanceAnalysis(
        tests=tests,
        distance=measure.radii,
        curves=curves,
        verdict=verdict(clark_evans.p_value, clark_evans.statistic < clark_evans.random),
        global_p=float(np.mean(departures >= departures[0])),
    )


def _random_events(pattern: Pattern) -> Callable[[np.random.Generator], Array]:
    """Draws as many events at random in the window, on the plane of `pattern.flat`."""
    if not pattern.boxed:
        return partial(pattern.flat.pattern.window.random_points, len(pattern))
    west, south, east, north = pattern.window.extent
    y = np.linspace(south, north, _PARALLELS)
    area_below = zone_area(pattern.ellipsoid, y) if pattern.ellipsoid else y
    project = equal_area_projection(pattern.window, pattern.ellipsoid)[0] if pattern.ellipsoid else None

    def draw(rng: np.random.Generator) -> Array:
        # The events touch all four sides of their own bounding box, so the simulations must too.
        xy = pattern.window.random_points(len(pattern), rng)
        across, up = ((xy - xy.min(axis=0)) / np.ptp(xy, axis=0)).T
        northing = np.interp(area_below[0] + up * np.ptp(area_below), area_below, y)
        xy = np.column_stack([west + across * (east - west), northing])
        return project(xy) if project else xy

    return draw


class _Summary(NamedTuple):
    statistics: Array  # in the order of TESTS
    curves: dict[str, Array]


class _Measure:
    """Measures the observed and the simulated patterns alike, from the same sample points."""

    def __init__(self, pattern: Pattern, rng: np.random.Generator) -> None:
        self._window, self._count = pattern.window, len(pattern)
        self._intensity = self._count / self._window.area
        west, south, east, north = self._window.extent
        # A quarter of the shorter side is the customary limit, beyond which edge corrections dominate.
        reach = min(min(east - west, north - south) / 4, _reach(pattern))
        self._ripley = RipleyK(self._window, reach, _STEPS)
        self.radii = self._ripley.radii
        self._probes = self._window.random_points(max(self._count, _FEWEST_PROBES), rng)
        self._probe_margins = self._window.distance_to_boundary(self._probes, reach)

    def theory(self) -> dict[str, Array]:
        disc = np.pi * self.radii**2
        nearest = -np.expm1(-self._intensity * disc)
        return {"G": nearest, "F": nearest, "K": disc, "L": self.radii}

    def __call__(self, xy: Array) -> _Summary:
        tree, n, intensity = build_tree(xy), self._count, self._intensity
        from_events = tree.query(xy, k=[2])[0][:, 0]
        from_probes = tree.query(self._probes)[0]
        # The tests take as many random places as there are events. The floor keeps the logarithm of x² finite.
        x = np.maximum(from_probes[:n], 1e-300**0.5)
        clark_evans = 2 * math.sqrt(intensity) * from_events.mean()
        skellam = 2 * math.pi * intensity * np.sum(from_events**2)
        pielou = math.pi * intensity * np.mean(x**2)
        eberhardt = n * np.sum(x**2) / x.sum() ** 2
        pollard = 12 * n * (n * np.log(np.mean(x**2)) - np.log(x**2).sum()) / (7 * n + 1)
        k = self._ripley.of_events(xy)
        curves = {
            "G": self._kaplan_meier(from_events, self._window.distance_to_boundary(xy, self.radii[-1])),
            "F": self._kaplan_meier(from_probes, self._probe_margins),
            "K": k,
            "L": np.sqrt(k / np.pi),
        }
        return _Summary(np.array([clark_evans, skellam, pielou, eberhardt, pollard]), curves)

    def _kaplan_meier(self, nearest: Array, margins: Array) -> Array:
        """The distribution of a nearest distance, treating the boundary as censoring it."""
        seen = np.minimum(nearest, margins)
        order = np.argsort(seen)
        survival = np.cumprod(1 - (nearest <= margins)[order] / np.arange(len(seen), 0, -1))
        return 1 - np.r_[1.0, survival][np.searchsorted(seen[order], self.radii * (1 + 1e-9), side="right")]


def _reach(pattern: Pattern) -> float:
    """As far as K can go within the budget of pairs, both for random patterns and for this one."""
    neighbours = np.clip(2 * _PAIR_BUDGET / len(pattern), 10, 1000)
    reach = math.sqrt(neighbours * pattern.window.area / len(pattern) / math.pi)
    tree, probes = build_tree(pattern.xy), pattern.xy[:: max(1, len(pattern) // 200)]
    for _ in range(30):
        if tree.query_ball_point(probes, reach, return_length=True).mean() * len(pattern) / 2 <= _CLUSTERED_PAIR_BUDGET:
            return reach
        reach /= 2
    raise SettingsError(tr("Too many events coincide to measure distances. Use quadrat analysis."))


def _asymptotic(statistics: Array, n: int) -> list[float]:
    """The p-values of TESTS from their large-sample laws; that of Clark and Evans (1954) is N(1, (4 − π)/(nπ))."""
    clark_evans, skellam, pielou, _, pollard = statistics
    return [
        two_sided(special.ndtr((clark_evans - 1) / math.sqrt((4 - math.pi) / (n * math.pi)))),
        two_sided(special.chdtr(2 * n, skellam)),
        two_sided(special.ndtr((pielou - 1) * math.sqrt(n))),
        math.nan,
        two_sided(special.chdtr(n - 1, pollard)),
    ]
