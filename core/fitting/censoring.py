"""Draws of a Gaussian field at samples that are known only to lie in an interval, such as non-detects and dry gauges.

Each is drawn in turn, given its interval and its neighbours, by Gibbs sampling (Freulon and de Fouquet, 1993).
"""

from __future__ import annotations

import numpy as np

from ..data.samples import Samples
from ..search.finder import Finder
from ..search.settings import Search
from ..solver.covariance import SampleCovariance
from ..solver.solver import search_metric
from ..support.arrays import Array, Indices
from ..support.feedback import Feedback
from ..support.scipy_modules import SparseMatrix, sparse
from ..support.triangular import jittered_cholesky, solve_lower, solve_lower_transposed
from ..support.truncated_normal import truncated_draws
from ..variogram.covariance import VariogramCovariance
from ..variogram.model import Variogram

# Two rings of neighbours screen the rest.
_NEIGHBOURS = 16
# Started from their mean, the draws reach their spread within a few dozen sweeps unless the samples are very dense.
_SWEEPS = 100
# Keeps each score a little free of its neighbours: under a smooth model the sampler would otherwise never move.
_JITTER = 0.01


def gibbs_draws(
    samples: Samples,
    start: Array,
    intervals: tuple[Array, Array],
    model: Variogram,
    mean: Array | float,
    rng: np.random.Generator,
    feedback: Feedback,
    sweeps: int = _SWEEPS,
) -> Array:
    """A draw for each column of `start`. Samples whose interval has no width keep their values."""
    centre = np.broadcast_to(mean, len(samples))
    low, high = (end - centre for end in intervals)
    censored, draws = np.flatnonzero(intervals[0] < intervals[1]), start - centre[:, None]
    if not len(censored):
        return start
    weights, deviation = _conditionals(samples, censored, model, feedback)
    steps = [(censored[rows], weights[rows], deviation[rows, None]) for rows in _independent_sets(weights[:, censored])]
    for _ in range(sweeps):
        feedback.check()
        for sites, of_neighbours, spread in steps:
            expected = of_neighbours @ draws
            limits = (low[sites, None] - expected) / spread, (high[sites, None] - expected) / spread
            draws[sites] = expected + spread * truncated_draws(*limits, rng)
    return draws + centre[:, None]


def _conditionals(samples: Samples, sites: Indices, model: Variogram, feedback: Feedback) -> tuple[SparseMatrix, Array]:
    """The simple kriging weights of each site's neighbours, and the deviation that they leave."""
    covariance = VariogramCovariance(model, samples.diagonal)
    count = min(_NEIGHBOURS, len(samples) - 1)
    index, weights = np.empty((len(sites), count), dtype=np.intp), np.empty((len(sites), count))
    variance = np.empty(len(sites))
    finder = Finder(samples, Search(count), search_metric(covariance, samples))
    for found in finder.batches(samples.points[sites], feedback, sites):
        points = samples.points[found.index]
        lower = jittered_cholesky(SampleCovariance(covariance, _JITTER).among(points))
        white = solve_lower(lower, covariance.between(points, samples.points[sites[found.targets], None]))[..., 0]
        variance[found.targets] = 1 + _JITTER - np.einsum("nk,nk->n", white, white)
        index[found.targets], weights[found.targets] = found.index, solve_lower_transposed(lower, white)
    row_starts = np.arange(0, index.size + 1, count)
    matrix = sparse.csr_matrix((weights.ravel(), index.ravel(), row_starts), shape=(len(sites), len(samples)))
    return matrix, np.sqrt(variance * (covariance.scale or 1.0))


def _independent_sets(weights: SparseMatrix) -> list[Indices]:
    """Groups of sites that are not each other's neighbours, and so can be drawn at once (Jones and Plassmann, 1993)."""
    first, second = weights.nonzero()
    priority = np.random.default_rng(0).permutation(weights.shape[0])
    later = np.where(priority[first] < priority[second], first, second)
    earlier = first + second - later
    pending, groups = np.ones(weights.shape[0], dtype=bool), []
    while pending.any():
        ready = pending.copy()
        ready[later[pending[earlier]]] = False
        groups.append(np.flatnonzero(ready))
        pending &= ~ready
    return groups
