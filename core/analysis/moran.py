"""Moran's I, Geary's C and local Moran, with permutation tests."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array, ArrayLike, Indices, Labels, batches
from ..support.checks import check_between, check_seed
from ..support.errors import DataError, SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.parallel import collect_threaded
from ..support.scipy_modules import sparse
from ..support.significance import LEVEL, monte_carlo_p
from .conditional_permutation import local_p_values, weighted_local_p_values
from .links import given_links, inverse_distance_links, links_within, nearest_links


@dataclass(frozen=True)
class Autocorrelation:
    """The result of `autocorrelation`. The arrays for the n samples are in the order of the input's rows.

    Attributes
    ----------
    moran : float
        Moran's I. It is about −1/(n − 1) without autocorrelation, and higher where neighbours are alike.
    moran_p : float
        Its two-sided permutation p-value.
    geary : float
        Geary's C. It is about 1 without autocorrelation, and lower where neighbours are alike.
    geary_p : float
        Its two-sided permutation p-value.
    permuted_moran : ndarray of shape (permutations,)
        Moran's I for each shuffle of the values.
    rows : ndarray of int, shape (n,)
        Each sample's position in the input of `Samples`.
    xy : ndarray of shape (n, 2)
        The samples' coordinates.
    value : ndarray of shape (n,)
        The samples' values.
    z_score : ndarray of shape (n,)
        The values less their mean, over their standard deviation (with divisor n).
    lag : ndarray of shape (n,)
        The mean of the neighbours' z-scores, or their sum without row standardisation. 0 without neighbours.
    local_moran : ndarray of shape (n,)
        `z_score` times `lag`.
    p_value : ndarray of shape (n,)
        The local index's two-sided p-value by conditional permutation, not adjusted. NaN without neighbours.
    cluster : ndarray of str, shape (n,)
        "high-high", "low-low", "high-low" or "low-high" (the sample, then its neighbours), with the false discovery
        rate held at 5%. Otherwise "not significant" or "no neighbours".
    """

    moran: float
    moran_p: float
    geary: float
    geary_p: float
    permuted_moran: Array
    rows: Indices
    xy: Array
    value: Array
    z_score: Array
    lag: Array
    local_moran: Array
    p_value: Array
    cluster: Labels


def autocorrelation(
    samples: Samples,
    neighbours: int = 8,
    radius: float | None = None,
    *,
    row_standardise: bool = True,
    permutations: int = 999,
    seed: int = 1,
    feedback: Feedback = SILENT,
    inverse_distance: bool = False,
    pairs: ArrayLike | None = None,
) -> Autocorrelation:
    """Test whether nearby samples are alike: Moran's I (1950), Geary's C (1954) and local Moran (Anselin, 1995).

    Parameters
    ----------
    samples : Samples
        Four or more, with values that vary.
    neighbours : int, default 8
        Link each sample to this many nearest others, at most ``len(samples) - 2``. Unused with a `radius`.
    radius : float, optional
        Link each sample to all within this distance instead (metres for longitude and latitude).
    row_standardise : bool, default True
        Scale each sample's weights to sum to 1. Otherwise every link weighs 1, or one over its distance.
    permutations : int, default 999
        How many shuffles the tests use, from 19 to 99,999. The least global p-value is 2 / (permutations + 1).
        The least local one is smaller, by about the number of samples over that of the neighbours.
    seed : int, default 1
        The same seed gives the same p-values.
    feedback : Feedback, optional
        Receives progress and messages, and can cancel.
    inverse_distance : bool, default False
        Link all pairs within the `radius`, each by one over its distance. Without a radius that is every pair of up to
        1,500 samples, and beyond that a radius is chosen.
    pairs : array_like of int, shape (m, 2), optional
        Link these rows of the input instead, such as polygons that share a border.

    Returns
    -------
    Autocorrelation
        The global indices and each sample's local one, with their tests.

    Examples
    --------
    >>> xy = np.random.default_rng(0).uniform(0, 100, (100, 2))
    >>> result = autocorrelation(Samples(xy, xy[:, 0]))
    >>> result.moran > 0.9, result.moran_p
    (True, 0.002)
    """
    check_between("PERMUTATIONS", permutations, 19, 99_999)
    check_seed(seed)
    if samples.constant or len(samples) < 4:
        raise DataError(tr("Autocorrelation needs four or more samples whose values vary."))
    if pairs is not None and (inverse_distance or radius is not None):
        raise SettingsError(tr("Give the pairs, or a radius or inverse distance, not both."))
    if pairs is not None:
        links = given_links(samples, pairs, feedback)
    elif inverse_distance:
        links = inverse_distance_links(samples, radius, feedback)
    else:
        links = (
            nearest_links(samples, neighbours, feedback) if radius is None else links_within(samples, radius, feedback)
        )
    counts = np.diff(links.indptr)
    weights = (
        sparse.diags(1 / np.where(counts > 0, np.ravel(links.sum(axis=1)), 1)) @ links if row_standardise else links
    )
    z = (samples.values - samples.values.mean()) / samples.values.std()
    total, margins = weights.sum(), np.ravel(weights.sum(axis=0)) + np.ravel(weights.sum(axis=1))

    def indices(z: Array) -> Array:
        """Moran's I and Geary's C. For z-scores Σz² = n, which cancels from both."""
        cross_products = np.einsum("n,n->", z, weights @ z)
        squared_differences = np.einsum("n,n,n->", margins, z, z) - 2 * cross_products  # Σwᵢⱼ(zᵢ − zⱼ)²
        return np.array([cross_products, squared_differences * (len(z) - 1) / (2 * len(z))]) / total

    def permuted(part: slice) -> Array:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(part.start,)))
        return np.array([indices(rng.permutation(z)) for _ in range(part.start, part.stop)])

    null = collect_threaded(permuted, batches(permutations, min(100, 2e6 / weights.nnz)), feedback.part(0.1, 0.5))
    moran, geary = indices(z).tolist()
    null_moran, null_geary = np.vstack(null).T
    if inverse_distance:
        p_value = weighted_local_p_values(z, links, permutations, seed, feedback.part(0.5, 1))
    else:
        p_value = local_p_values(z, links @ z, counts, permutations, seed, feedback.part(0.5, 1))
    lag = weights @ z
    order = np.argsort(samples.rows)
    return Autocorrelation(
        moran=moran,
        moran_p=monte_carlo_p(moran, null_moran),
        geary=geary,
        geary_p=monte_carlo_p(geary, null_geary),
        permuted_moran=null_moran,
        rows=samples.rows[order],
        xy=samples.xy[order],
        value=samples.values[order],
        z_score=z[order],
        lag=lag[order],
        local_moran=(z * lag)[order],
        p_value=p_value[order],
        cluster=_clusters(z, lag, p_value)[order],
    )


def _clusters(z: Array, lag: Array, p_value: Array) -> Labels:
    """Labelled where Benjamini and Hochberg's (1995) rule finds significance."""
    ordered = np.sort(p_value[np.isfinite(p_value)])
    passing = ordered[ordered <= LEVEL * np.arange(1, len(ordered) + 1) / len(ordered)]
    significant = p_value <= passing.max(initial=0)
    quadrant = np.array(["low-low", "low-high", "high-low", "high-high"])[2 * (z > 0) + (lag > 0)]
    return np.where(np.isnan(p_value), "no neighbours", np.where(significant, quadrant, "not significant"))
