"""The test of local Moran: a site keeps its value, and draws its neighbours' from those of all the other sites."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, Indices, batches
from ..support.feedback import Feedback
from ..support.parallel import map_threaded
from ..support.scipy_modules import SparseMatrix

_TIE = 1e-10  # for each z-score in them, sums that differ by less than this differ by rounding alone
# A p-value that rests on fewer draws than this is uncertain by more than a third, so its site gets more.
_FEWEST_AS_EXTREME = 10
_MOST_RETESTS = 20


def local_p_values(z: Array, sums: Array, counts: Indices, permutations: int, seed: int, feedback: Feedback) -> Array:
    """Two-sided, for the sum of `z` over each site's neighbours, which number `counts`. NaN where there are none.

    Among n sites the false discovery rule needs p-values of the order of 1/n, which one draw for each permutation
    cannot reach. Sites in the far tails are therefore tested afresh, with about n/count draws for each.
    """
    below, above = _count_tails(z, sums, counts, permutations, np.random.default_rng(seed), feedback)
    as_extreme, draws = np.minimum(below, above), np.full(len(z), float(permutations))
    # A site with over half of the others as neighbours would gain no draws.
    sites = np.flatnonzero((as_extreme < _FEWEST_AS_EXTREME) & (counts > 0) & (2 * counts <= len(z)))
    if len(sites):
        signs = np.where(above < below, 1, -1)
        as_extreme[sites], draws[sites] = _count_far_tails(z, sums, counts, signs, sites, permutations, seed, feedback)
    return np.where(counts > 0, np.minimum(1, 2 * (1 + as_extreme) / (1 + draws)), np.nan)


def weighted_local_p_values(z: Array, weights: SparseMatrix, permutations: int, seed: int, feedback: Feedback) -> Array:
    """The same for a weighted sum. Sites in the far tails are tested afresh with more shuffles, as time allows."""
    rng, counts = np.random.default_rng(seed), np.diff(weights.indptr)

    def as_extreme(sites: Indices, draws: int, stage: Feedback) -> Array:
        rows, tails = weights[sites], np.zeros((2, len(sites)))
        rows = rows.toarray() if rows.nnz > len(sites) * len(z) / 10 else rows
        sums, slack = (rows @ z)[:, None], _TIE * np.reshape(np.asarray(rows.sum(axis=1)), (-1, 1))
        for part in batches(draws, 1e6 / len(z)):
            stage.step(part.start, draws)
            places = np.column_stack([rng.permutation(len(z)) for _ in range(part.start, part.stop)])
            shuffled = np.empty(places.shape)
            np.put_along_axis(shuffled, places, z[:, None], axis=0)
            # Each site takes its own value back, and hands over the one that it was given.
            taken = rows[np.arange(len(sites)).repeat(places.shape[1]), places[sites].ravel()]
            null = rows @ shuffled + np.asarray(taken).reshape(len(sites), -1) * (shuffled[sites] - z[sites, None])
            tails += np.sum([null <= sums + slack, null >= sums - slack], axis=2)
        return np.asarray(np.minimum(1, 2 * (1 + tails.min(axis=0)) / (1 + draws)))

    p_values = np.where(counts > 0, as_extreme(np.arange(len(z)), permutations, feedback.part(0, 0.5)), np.nan)
    far = np.flatnonzero(p_values <= 2 * _FEWEST_AS_EXTREME / (1 + permutations))
    if 0 < 2 * len(far) < len(z):
        p_values[far] = as_extreme(far, permutations * min(len(z) // len(far), _MOST_RETESTS), feedback.part(0.5, 1))
    return p_values


def _count_tails(
    z: Array, sums: Array, counts: Indices, permutations: int, rng: np.random.Generator, feedback: Feedback
) -> tuple[Array, Array]:
    """How many draws give at most, and at least, each site's sum.

    All sites share the draws. Where a site draws itself, the next draw takes its place.
    """
    below, above = np.zeros((2, len(z)))
    by_count = {count: np.flatnonzero(counts == count) for count in np.unique(counts[counts > 0])}
    slack = _TIE * counts.max()
    for part in batches(permutations, min(2000, 1e6 / counts.max())):
        draws = np.array([rng.choice(len(z), counts.max() + 1, replace=False) for _ in range(part.start, part.stop)])
        running = z[draws].cumsum(axis=1)
        for count, sites in by_count.items():
            feedback.check()
            null = running[:, count - 1]
            ordered = np.sort(null)
            below[sites] += np.searchsorted(ordered, sums[sites] + slack, side="right")
            above[sites] += len(null) - np.searchsorted(ordered, sums[sites] - slack)
            # For a site that drew itself, take back that outcome and count the one with the next draw instead.
            draw, position = np.nonzero(counts[draws[:, :count]] == count)
            site = draws[draw, position]
            for sign, outcome in ((-1, null[draw]), (1, running[draw, count] - z[site])):
                np.add.at(below, site, sign * (outcome <= sums[site] + slack))
                np.add.at(above, site, sign * (outcome >= sums[site] - slack))
    return below, above


def _count_far_tails(
    z: Array,
    sums: Array,
    counts: Indices,
    signs: Indices,
    sites: Indices,
    permutations: int,
    seed: int,
    feedback: Feedback,
) -> Array:
    """For each of `sites`, the draws at least as far as its sum in the direction of its sign, and all its draws.

    Each shuffle is cut into runs as long as the site has neighbours. Every run that lacks the site is a draw.
    """
    limits = signs[sites] * sums[sites] - _TIE * counts.max()
    kinds = signs[sites] * counts[sites]
    groups = [(np.sign(kind), abs(kind), np.flatnonzero(kinds == kind)) for kind in np.unique(kinds)]

    def tally(part: slice) -> Array:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(part.start, 1)))
        running = np.zeros((part.stop - part.start, len(z) + 1))
        places = np.empty((len(running), len(sites)), dtype=np.intp)
        for number, row in enumerate(running):
            place = rng.permutation(len(z))
            row[1:][place], places[number] = z, place[sites]
        np.cumsum(running, axis=1, out=running)
        result = np.empty((2, len(sites)))
        for sign, count, group in groups:
            runs = sign * np.diff(running[:, ::count], axis=1)
            tail = np.sort(runs[runs >= limits[group].min()])
            own = places[:, group] // count
            drawn = own < runs.shape[1]  # otherwise the site is among those left over at the end
            own_beyond = drawn & (np.take_along_axis(runs, own * drawn, axis=1) >= limits[group])
            result[0, group] = len(tail) - np.searchsorted(tail, limits[group]) - own_beyond.sum(axis=0)
            result[1, group] = runs.size - drawn.sum(axis=0)
        return result

    parts, total = list(batches(permutations, 1e6 / len(z))), np.zeros((2, len(sites)))
    for number, result in enumerate(map_threaded(tally, parts, feedback)):
        feedback.step(number + 1, len(parts))
        total += result
    return total
