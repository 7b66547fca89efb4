"""Normal scores for samples of which many are tied, such as dry gauges.

A tied sample says only that its score lies in an interval. One score for the whole tie would shrink the variance and
lose mass on the way back. So the scores are drawn, given their intervals and their neighbours, by Gibbs sampling
(Freulon and de Fouquet, 1993).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.hermite import hermite_polynomials
from ..data.samples import Samples
from ..data.transforms import NormalScore, Transform
from ..data.trend import Trend
from ..search.finder import Finder
from ..search.settings import Search
from ..solver.covariance import SampleCovariance
from ..solver.solver import search_metric
from ..support.arrays import Array, Indices
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.scipy_modules import SparseMatrix, optimize, sparse, special
from ..support.triangular import jittered_cholesky, solve_lower, solve_lower_transposed
from ..variogram.covariance import VariogramCovariance
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram, rescaled
from .automatic import AutomaticFit
from .one_fit import MIN_SAMPLES
from .pooled_lags import PooledLags
from .settings import FitSettings

# Two rings of neighbours screen the rest.
_NEIGHBOURS = 16
# Started from their mean, the draws reach their spread within a few dozen sweeps unless the samples are very dense.
_SWEEPS = 100
# Keeps each score a little free of its neighbours: under a smooth model the sampler would otherwise never move.
_JITTER = 0.01
_HERMITE_TERMS = 60


def transformed_samples(
    samples: Samples, transform: Transform, feedback: Feedback, model: Variogram | None = None
) -> Samples:
    """The samples on the transform's scale. Censored scores are one plausible draw, under the `model` if given."""
    scores = samples.with_values(transform.forward(samples.values))
    if not (isinstance(transform, NormalScore) and transform.censors):
        return scores
    low, high = transform.bounds(samples.values)
    feedback.info(
        tr(
            "{count:,} samples share a value with many others, so their normal scores are treated as censored.",
            count=(low < high).sum(),
        )
    )
    model = model or _latent_model(scores, transform, feedback.muted())
    return samples.with_values(draw_scores(samples, transform, model, 1, np.random.default_rng(0), feedback)[:, 0])


def draw_scores(
    samples: Samples, transform: NormalScore, model: Variogram, draws: int, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """(n, draws) normal scores, in which each tie is put in a plausible order."""
    scores = gibbs_draws(samples, transform, model, draws, rng, feedback)
    low, high = transform.bounds(samples.values)
    censored = np.flatnonzero(low < high)
    # The other scores have exactly a normal histogram, so each tie's are given theirs, in the order that was drawn.
    # As drawn, they vary less than that, and with 85% of zeros a tenth of the total would be lost.
    for tie in (censored[low[censored] == each] for each in np.unique(low[censored])):
        start, end = special.ndtr([low[tie[0]], high[tie[0]]])
        ranks = scores[tie].argsort(axis=0).argsort(axis=0)
        scores[tie] = special.ndtri(start + (end - start) * (ranks + 0.5) / len(tie))
    return scores


def gibbs_draws(
    samples: Samples, transform: NormalScore, model: Variogram, draws: int, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """(n, draws) scores of a field with a mean of zero and this variogram, each within its sample's interval."""
    low, high = transform.bounds(samples.values)
    censored = np.flatnonzero(low < high)
    weights, deviation = _conditionals(samples, censored, model, feedback)
    steps = [(censored[rows], weights[rows], deviation[rows, None]) for rows in _independent_sets(weights[:, censored])]
    scores = np.repeat(transform.forward(samples.values)[:, None], draws, axis=1)
    for _ in range(_SWEEPS):
        feedback.check()
        for sites, of_neighbours, spread in steps:
            mean = of_neighbours @ scores
            limits = (low[sites, None] - mean) / spread, (high[sites, None] - mean) / spread
            scores[sites] = mean + spread * _truncated_normal(*limits, rng)
    return scores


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


def _truncated_normal(low: Array, high: Array, rng: np.random.Generator) -> Array:
    # The distribution function is precise only in its lower tail, so an interval in the upper one is mirrored.
    sign = np.where(low > 0, -1.0, 1.0)
    start, end = special.ndtr(sign * low), special.ndtr(sign * high)
    share = np.clip(start + rng.uniform(size=low.shape) * (end - start), 1e-300, 1 - 1e-16)
    return np.clip(sign * special.ndtri(share), low, high)


def _latent_model(tied: Samples, transform: NormalScore, feedback: Feedback) -> Variogram:
    """The variogram behind the ties, from that of the tied scores. It only starts the draws."""
    if len(tied) < MIN_SAMPLES:
        return Variogram((Term(1.0, "Exp", tied.diagonal / 9),))
    constant = Trend(tied.space, tied.xy).fitted_columns
    seen = AutomaticFit(tied, constant, FitSettings("Exp", 1, true_sill=True), feedback).candidates(tied, 1)[0].model
    if not seen.structures:
        return Variogram((Term(1.0, NUGGET),))
    structure = seen.structures[0]
    ranges = np.geomspace(0.05, 2, 20)
    latent = _latent_correlation(1 - seen.semivariance(ranges * structure.range) / seen.sill, transform)
    (share, stretch), _ = optimize.curve_fit(
        lambda u, share, stretch: share * np.exp(-u / stretch), ranges, latent, (0.8, 1.0), bounds=((0, 0.2), (1, 5))
    )
    share, stretch = round(share, 3), round(stretch, 3)
    model = Variogram((Term(1 - share, NUGGET), replace(structure, sill=share, range=structure.range * stretch)))
    # Scores have a variance of 1 within the survey, which is the mean of γ over its pairs, and less than the sill.
    lags = PooledLags(tied.points / tied.diagonal, tied.values)
    dispersion = np.average(lags.expected(rescaled(model, 1 / tied.diagonal)), weights=lags.pairs)
    return rescaled(model, variance=round(1 / float(dispersion), 3))


def _latent_correlation(correlation: Array, transform: NormalScore) -> Array:
    """Inverts ρ ↦ Σ cₖ²ρᵏ / Σ cₖ², with cₖ the Hermite coefficients of the tied score as a function of the true."""
    y = np.linspace(-6, 6, 2401)
    density = np.exp(-(y**2) / 2) / np.exp(-(y**2) / 2).sum()
    tied = transform.forward(transform.inverse(y))
    tied -= density @ tied
    squares = (hermite_polynomials(y, _HERMITE_TERMS)[1:] @ (density * tied)) ** 2
    rho = np.linspace(0, 1, 200)
    return np.interp(correlation, np.polyval([*squares[::-1], 0], rho) / (density @ tied**2), rho)
