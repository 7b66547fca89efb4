"""Nearest-neighbour tests and the functions G, F, K and L, against random patterns in the same window."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry.space import build_tree
from ..support.arrays import Array
from ..support.checks import check_between, check_seed
from ..support.errors import SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.parallel import collect_threaded
from ..support.scipy_modules import special
from ..support.significance import monte_carlo_p, two_sided, verdict
from .pair_correlation import RipleyK
from .pattern import Pattern, require_events

TESTS = ("clark_evans", "skellam", "pielou", "eberhardt", "pollard")
MAX_EVENTS = 200_000
_STEPS = 100
_PAIR_BUDGET = 1e6


class DistanceTest(NamedTuple):
    """Two-sided p-values: from the simulations, and from the large-sample law that ignores edges (or NaN)."""

    statistic: float
    random: float  # the simulations' mean
    p_value: float
    asymptotic_p: float


class DistanceFunction(NamedTuple):
    """A function of distance, its value under randomness, and the simulations' pointwise 95% envelope."""

    observed: Array
    theory: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class DistanceAnalysis:
    """`tests` by name and `curves` ("G", "F", "K", "L") at `distance`. The `verdict` is Clark and Evans's.

    `global_p` tests the largest departure of L at any distance.
    """

    tests: dict[str, DistanceTest]
    distance: Array
    curves: dict[str, DistanceFunction]
    verdict: str
    global_p: float


def distance_analysis(
    pattern: Pattern, simulations: int = 199, *, seed: int = 1, feedback: Feedback = SILENT
) -> DistanceAnalysis:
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
    pattern, distortion = pattern.flat
    if distortion > 0.03:
        feedback.warn(
            tr("The window is too large to flatten well: areas are true, but distances near its rim are not.")
        )
    # Spawned streams cannot coincide with one that the user drew the events from.
    streams = np.random.SeedSequence(seed).spawn(simulations + 1)
    measure = _Measure(pattern, np.random.default_rng(streams[0]))
    statistics, curves = measure(pattern.xy)
    runs = collect_threaded(
        lambda stream: measure(measure.simulate(np.random.default_rng(stream))), streams[1:], feedback
    )
    null_statistics, null_curves = map(np.array, zip(*runs))
    tests = {
        name: DistanceTest(float(value), float(null.mean()), monte_carlo_p(value, null), asymptotic)
        for name, value, null, asymptotic in zip(
            TESTS, statistics, null_statistics.T, _asymptotic(statistics, len(pattern))
        )
    }
    rank = max(1, int(0.025 * (simulations + 1) + 1e-9))
    ordered = np.sort(null_curves, axis=0)
    functions = map(DistanceFunction, curves, measure.theory(), ordered[rank - 1], ordered[-rank])
    departures = np.abs(np.vstack([curves[3], null_curves[:, 3]]) - measure.radii).max(axis=1)
    main = tests["clark_evans"]
    conclusion = verdict(main.p_value, main.statistic < main.random)
    return DistanceAnalysis(
        tests, measure.radii, dict(zip("GFKL", functions)), conclusion, float(np.mean(departures >= departures[0]))
    )


class _Measure:
    """Measures the observed and the simulated patterns alike, from the same sample points."""

    def __init__(self, pattern: Pattern, rng: np.random.Generator) -> None:
        self._window, self._count, self._boxed = pattern.window, len(pattern), pattern.boxed
        self._intensity = self._count / self._window.area
        west, south, east, north = self._window.extent
        reach = min(min(east - west, north - south) / 4, _reach(pattern))
        self._ripley = RipleyK(self._window, reach, _STEPS)
        self.radii = self._ripley.radii
        self._probes = self._window.random_points(max(self._count, 2000), rng)
        self._probe_margins = self._window.distance_to_boundary(self._probes, reach)

    def simulate(self, rng: np.random.Generator) -> Array:
        xy = self._window.random_points(self._count, rng)
        if not self._boxed:
            return xy
        # The events touch all four sides of their own bounding box, so the simulations must too.
        low, high = np.reshape(self._window.extent, (2, 2))
        return low + (xy - xy.min(axis=0)) / np.ptp(xy, axis=0) * (high - low)

    def theory(self) -> list[Array]:
        disc = np.pi * self.radii**2
        nearest = -np.expm1(-self._intensity * disc)
        return [nearest, nearest, disc, self.radii]

    def __call__(self, xy: Array) -> tuple[Array, Array]:
        tree, n, intensity = build_tree(xy), self._count, self._intensity
        w, empty = tree.query(xy, k=[2])[0][:, 0], tree.query(self._probes)[0]
        x = np.maximum(empty[:n], 1e-300**0.5)
        statistics = [
            2 * math.sqrt(intensity) * w.mean(),
            2 * math.pi * intensity * np.sum(w**2),
            math.pi * intensity * np.mean(x**2),
            n * np.sum(x**2) / x.sum() ** 2,
            12 * n * (n * np.log(np.mean(x**2)) - np.log(x**2).sum()) / (7 * n + 1),
        ]
        k = self._ripley.of_events(xy)
        margins = self._window.distance_to_boundary(xy, self.radii[-1])
        curves = [self._kaplan_meier(w, margins), self._kaplan_meier(empty, self._probe_margins), k, np.sqrt(k / np.pi)]
        return np.array(statistics), np.array(curves)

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
        if tree.query_ball_point(probes, reach, return_length=True).mean() * len(pattern) / 2 <= 20 * _PAIR_BUDGET:
            return reach
        reach /= 2
    raise SettingsError(tr("Too many events coincide to measure distances. Use quadrat analysis."))


def _asymptotic(statistics: Array, n: int) -> list[float]:
    clark_evans, skellam, pielou, _, pollard = statistics
    return [
        two_sided(special.ndtr((clark_evans - 1) / math.sqrt((4 - math.pi) / (n * math.pi)))),
        two_sided(special.chdtr(2 * n, skellam)),
        two_sided(special.ndtr((pielou - 1) * math.sqrt(n))),
        math.nan,
        two_sided(special.chdtr(n - 1, pollard)),
    ]
