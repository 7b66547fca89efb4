"""The sites to add or the stations to drop, for a count or a target error."""

from __future__ import annotations

import math
from typing import Callable, NamedTuple

import numpy as np

from ..geometry.space import build_tree
from ..support.arrays import Array, Indices
from ..support.feedback import Feedback
from .exchange import exchanged, greedy, ranked
from .network import Network
from .places import favouring

MOST_SITES = 1000
MOST_STATIONS = 4000  # of a network to thin, whose matrices then take 400 MB
POOL = 12_000  # places that sites are chosen from, where no candidates are given
# An exchange compares at least so many of the pool, and so many for each site.
_COMPARED, _PER_SITE = 1500, 4
# It is repeated among the so many nearest to each site.
_NEARBY, _ROUNDS = 30, 2
# Among so many samples each candidate is costly, so there is one round, of fewer.
_MANY_SAMPLES, _COMPARED_AMONG_MANY = 1000, 1000
_FIRST_TRY = 200  # sites towards a target


class Plan(NamedTuple):
    """The `chosen` are positions in the pool or among the samples, by rank. `errors` is the map's RMSE after each."""

    chosen: Indices
    errors: Array
    remaining: Array  # the places that are sampled afterwards
    variance: Array  # of kriging from those, at the nodes


def sites_to_add(
    network: Network, pool: Array, most: int, target: float | None, rng: np.random.Generator, feedback: Feedback
) -> Plan:
    """The `most` sites or, if fewer reach the `target`, those."""
    quiet, fewest = feedback.muted(), 1 if len(network.sampled) else 2

    def evaluated(chosen: Indices) -> Plan:
        return evaluated_sites(network, pool[chosen], quiet)._replace(chosen=chosen)

    if target is None:
        return evaluated(_best_sites(network, pool, most, rng, feedback))
    if len(network.sampled) and network.error <= target:
        return _no_change(network)
    for limit in dict.fromkeys((min(_FIRST_TRY, most), most)):
        compared = _compared(network, pool, limit)
        order = greedy(network.adding(pool[compared], quiet), limit, feedback.part(0.0, 0.3))
        if (errors := evaluated(compared[order]).errors)[-1] <= target:
            break
    count = int(np.clip(np.sum(errors > target) + 1, fewest, most))
    plan = evaluated(_best_sites(network, pool, count, rng, feedback.part(0.3, 0.9)))
    while plan.errors[-1] > target and count < most:
        count = min(math.ceil(1.1 * count), most)
        plan = evaluated(_best_sites(network, pool, count, rng, quiet))
    needed = max(int(np.sum(plan.errors > target)) + 1, fewest)
    return _first_within(target, plan, range(needed, count), evaluated) or plan


def stations_to_drop(
    network: Network, allowed: Indices, most: int, target: float | None, rng: np.random.Generator, feedback: Feedback
) -> Plan:
    """The `most` of the `allowed` stations or, with a `target`, as many of them as keep the error within it."""
    quiet = feedback.muted()

    def evaluated(chosen: Indices) -> Plan:
        remaining = np.delete(network.sampled, chosen, axis=0)
        return _plan(network, chosen, remaining, network.errors_after_dropping(chosen), quiet)

    criterion = network.dropping(allowed, feedback.part(0.0, 0.4))
    order = greedy(criterion, most, feedback.part(0.4, 0.5))
    if target is not None:
        # The exchange may make room for a few more.
        order = order[: math.ceil(1.05 * np.sum(evaluated(allowed[order]).errors <= target)) + 1]
    plan = evaluated(allowed[ranked(criterion, exchanged(criterion, order, rng, feedback.part(0.5, 0.9)), quiet)])
    if target is None or plan.errors[-1] <= target:
        return plan
    counts = range(int(np.sum(plan.errors <= target)), 0, -1)
    return _first_within(target, plan, counts, evaluated) or _no_change(network)


def evaluated_sites(network: Network, xy: Array, feedback: Feedback) -> Plan:
    remaining = np.vstack([network.sampled, xy])
    return _plan(network, np.arange(len(xy)), remaining, network.errors_after_adding(xy), feedback.muted())


def _no_change(network: Network) -> Plan:
    return Plan(np.empty(0, dtype=np.intp), np.empty(0), network.sampled, network.variance)


def _first_within(target: float, plan: Plan, counts: range, evaluated: Callable[[Indices], Plan]) -> Plan | None:
    shorter = (evaluated(plan.chosen[:count]) for count in counts)
    return next((each for each in shorter if each.errors[-1] <= target), None)


def _plan(network: Network, chosen: Indices, remaining: Array, errors: Array, feedback: Feedback) -> Plan:
    """The last of the `errors` is made that of kriging itself, which among many samples uses only the nearest."""
    variance = network.variance_from(remaining, feedback)
    last = network.error_with(variance)
    errors = errors * (last / errors[-1]) ** (np.arange(1, len(errors) + 1) / len(errors))
    if len(network.sampled):
        errors = errors.clip(min(network.error, last), max(network.error, last))
    return Plan(chosen, errors, remaining, variance)


def _compared(network: Network, pool: Array, count: int) -> Indices:
    """Those of the pool that are worth comparing. The fewer the sites, the more surely they go to the widest gaps."""
    node, samples = build_tree(network.points).query(network.space.embed(pool))[1], len(network.sampled)
    signal = np.maximum(network.variance - network.model.variogram.nugget, 0) / network.variance.max()
    priority = network.weights * signal ** (1 + 2 * samples / (samples + 10 * count))
    return favouring(
        priority[node], max(_COMPARED_AMONG_MANY if samples > _MANY_SAMPLES else _COMPARED, _PER_SITE * count)
    )


def _best_sites(network: Network, pool: Array, count: int, rng: np.random.Generator, feedback: Feedback) -> Indices:
    compared, members = _compared(network, pool, count), None
    rounds = 1 if len(compared) == len(pool) or len(network.sampled) > _MANY_SAMPLES else 1 + _ROUNDS
    nearby, points = min(_NEARBY, len(compared) // count), network.space.embed(pool)
    for number in range(rounds):
        stage = feedback.part(number / rounds, (number + 1) / rounds)
        if members is not None:
            compared = np.union1d(members, build_tree(points).query(points[members], k=nearby)[1])
        criterion = network.adding(pool[compared], stage.part(0.0, 0.6))
        start = greedy(criterion, count, stage.muted()) if members is None else np.searchsorted(compared, members)
        order = exchanged(criterion, start, rng, stage.part(0.6, 1.0))
        members = compared[order]
    return compared[ranked(criterion, order, feedback.muted())]
