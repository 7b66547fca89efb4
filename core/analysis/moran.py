"""Moran's I, Geary's C and local Moran, with permutation tests."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data.samples import Samples
from ..search.finder import nearest_in_order
from ..support.arrays import Array, batches, subset
from ..support.checks import check_between, check_positive, check_seed
from ..support.errors import DataError, SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.parallel import collect_threaded
from ..support.scipy_modules import sparse
from ..support.significance import LEVEL, monte_carlo_p

MAX_LINKS = 30_000_000


@dataclass(frozen=True)
class Autocorrelation:
    """p-values are two-sided. The arrays follow the input's `rows`; `lag` is the neighbours' weighted z-score.

    `cluster` is "high-high", "low-low", "high-low", "low-high", "not significant" or "no neighbours", with
    the false discovery rate held at 5%.
    """

    moran: float
    moran_p: float
    geary: float
    geary_p: float
    permuted_moran: Array
    rows: Array
    xy: Array
    value: Array
    z_score: Array
    lag: Array
    local_moran: Array
    p_value: Array
    cluster: Array


def autocorrelation(
    samples: Samples,
    neighbours: int = 8,
    radius: float | None = None,
    *,
    row_standardise: bool = True,
    permutations: int = 999,
    seed: int = 1,
    feedback: Feedback = SILENT,
) -> Autocorrelation:
    """Neighbours are the nearest ones or, given a `radius`, all within it."""
    check_between("PERMUTATIONS", permutations, 19, 99_999)
    check_seed(seed)
    if samples.constant or len(samples) < 4:
        raise DataError(tr("Autocorrelation needs four or more samples whose values vary."))
    links = _within(samples, radius, feedback) if radius is not None else _nearest(samples, neighbours, feedback)
    counts = np.diff(links.indptr)
    weights = sparse.diags(1 / np.maximum(counts, 1)) @ links if row_standardise else links
    z = (samples.values - samples.values.mean()) / samples.values.std()
    total, margins = weights.sum(), np.ravel(weights.sum(axis=0)) + np.ravel(weights.sum(axis=1))

    def indices(z: Array) -> Array:
        cross = np.einsum("n,n->", z, weights @ z)
        return (
            np.array([cross, (np.einsum("n,n,n->", margins, z, z) - 2 * cross) * (len(z) - 1) / (2 * len(z))]) / total
        )

    def permuted(part: slice) -> Array:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(part.start,)))
        return np.array([indices(rng.permutation(z)) for _ in range(part.start, part.stop)])

    null = collect_threaded(permuted, batches(permutations, min(100, 2e6 / weights.nnz)), feedback.part(0.1, 0.9))
    (moran, geary), (null_moran, null_geary) = indices(z).tolist(), np.vstack(null).T
    p_value = _local_p(z, links @ z, counts, permutations, np.random.default_rng(seed), feedback)
    lag = weights @ z
    local = (samples.rows, samples.xy, samples.values, z, lag, z * lag, p_value, _clusters(z, lag, p_value))
    order = np.argsort(samples.rows)
    tests = moran, monte_carlo_p(moran, null_moran), geary, monte_carlo_p(geary, null_geary), null_moran
    return Autocorrelation(*tests, *(column[order] for column in local))


def _nearest(samples: Samples, count: int, feedback: Feedback) -> Any:
    check_between("NEIGHBOURS", count, 1, min(len(samples) - 2, MAX_LINKS // len(samples)))
    index = nearest_in_order(samples, samples.points, count, feedback, np.arange(len(samples)))
    return sparse.csr_matrix(
        (np.ones(index.size), index.ravel(), np.arange(0, index.size + 1, count)), (len(samples),) * 2
    )


def _within(samples: Samples, radius: float, feedback: Feedback) -> Any:
    check_positive(radius=radius)
    typical = samples.tree.query_ball_point(
        samples.points[subset(len(samples), 200)], radius, return_length=True
    ).mean()
    if typical * len(samples) > MAX_LINKS:
        raise SettingsError(
            tr(
                "That RADIUS makes about {links:.2g} links; the limit is {limit:,}. Try {usual:.3g}.",
                links=typical * len(samples),
                limit=MAX_LINKS,
                usual=3 * samples.spacing,
            )
        )
    pairs = samples.tree.query_pairs(radius * (1 + 1e-9), output_type="ndarray")
    if not 0 < len(pairs) < len(samples) * (len(samples) - 1) / 2:
        raise SettingsError(
            tr("That RADIUS links no samples, or all of them. Try {usual:.3g}.", usual=3 * samples.spacing)
        )
    links = sparse.csr_matrix((np.ones(len(pairs)), pairs.T), (len(samples),) * 2)
    islands = len(samples) - len(np.unique(pairs))
    if islands:
        feedback.warn(tr("{count:,} samples have no neighbour within the radius.", count=islands))
    return links + links.T


def _local_p(
    z: Array, sums: Array, counts: Array, permutations: int, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """Conditional permutation: a site keeps its value and draws its neighbours from all the others.

    All sites share the draws. Where a site draws itself, the next draw takes its place.
    """
    below, above = np.zeros((2, len(z)))
    by_count = {count: np.flatnonzero(counts == count) for count in np.unique(counts[counts > 0])}
    slack = 1e-10 * counts.max()
    for part in batches(permutations, min(2000, 1e6 / counts.max())):
        draws = np.array([rng.choice(len(z), counts.max() + 1, replace=False) for _ in range(part.start, part.stop)])
        running = z[draws].cumsum(axis=1)
        for count, sites in by_count.items():
            feedback.check()
            null = running[:, count - 1]
            ordered = np.sort(null)
            below[sites] += np.searchsorted(ordered, sums[sites] + slack, side="right")
            above[sites] += len(null) - np.searchsorted(ordered, sums[sites] - slack)
            draw, position = np.nonzero(counts[draws[:, :count]] == count)
            site = draws[draw, position]
            for sign, outcome in ((-1, null[draw]), (1, running[draw, count] - z[site])):
                np.add.at(below, site, sign * (outcome <= sums[site] + slack))
                np.add.at(above, site, sign * (outcome >= sums[site] - slack))
    return np.where(counts > 0, np.minimum(1, 2 * (1 + np.minimum(below, above)) / (1 + permutations)), np.nan)


def _clusters(z: Array, lag: Array, p_value: Array) -> Array:
    """Labelled where Benjamini and Hochberg's rule finds significance."""
    ordered = np.sort(p_value[np.isfinite(p_value)])
    passing = ordered[ordered <= LEVEL * np.arange(1, len(ordered) + 1) / len(ordered)]
    labels = np.array(["low-low", "low-high", "high-low", "high-high", "not significant", "no neighbours"])
    kind = np.where(p_value <= passing.max(initial=0), 2 * (z > 0) + (lag > 0), 4)
    return labels[np.where(np.isnan(p_value), 5, kind)]
