"""The covariance of an intensity model's coefficients when the events cluster.

The Poisson estimates stay consistent, and have the sandwich covariance I⁻¹·Var(score)·I⁻¹. The score's variance comes
from the counts in quadrats, whose Pearson residuals are given the covariance φ(I + τ·√μ√μᵀ·correlation):
overdispersion φ stands for clusters smaller than a quadrat, and a random field for larger ones.

One pattern says little about its largest clusters, and a fitted trend absorbs them, so tests that take the best fit as
true reject too often. Ours are averaged over τ and the correlation, weighted by the restricted likelihood and a prior.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..geometry.space import Space, squared_distances
from ..support.arrays import Array, Indices, sum_by_index
from ..support.feedback import Feedback
from ..support.large_stack import inverted
from ..support.scipy_modules import special

# 256 quadrats estimate the overdispersion within a tenth, and their covariance is still quick to decompose.
_HALVINGS = 8
# The correlation's powers and practical ranges: exponential as in a log-Gaussian Cox process, Gaussian as in Thomas's.
# Ranges are shares of the root mean square distance between quadrats: from about one quadrat to nearly half of a
# square window's side. A field of longer range cannot be told from a trend.
_CORRELATIONS = [(power, reach) for power in (1, 2) for reach in np.geomspace(0.12, 0.8, 5)]
# The field's variance in a quadrat over the overdispersed Poisson one: from undetectable to all that there is.
_FIELD_RATIOS = np.geomspace(1e-3, 1e3, 43)
# The prior probability of a field. Less lets weak clustering pass for a trend; more costs power on Poisson events.
_PRIOR_OF_FIELD = 0.75


@dataclass(frozen=True)
class ClusterCovariance:
    """Candidates for the coefficients' covariance, and the posterior probability of each."""

    candidates: Array  # (m, p, p)
    weights: Array
    freedom: int  # of the overdispersion

    def variances(self, contrasts: Array) -> Array:
        """(m, q) variances of the rows of `contrasts` times the coefficients, under each candidate."""
        return np.einsum("qi,mij,qj->mq", contrasts, self.candidates, contrasts)

    def p_value(self, chi_squared: Array, terms: int) -> Array:
        """From a test's statistic under each candidate, along the first axis."""
        return np.minimum(1, self.weights @ special.fdtrc(terms, self.freedom, chi_squared / terms))


def cluster_covariance(
    space: Space, events: Array, nodes: Array, expected: Array, design: Array, feedback: Feedback
) -> ClusterCovariance:
    """From the events, and the fitted count and the model's columns at each node of the quadrature."""
    quadrat, counts = _quadrats(space, events, nodes, expected)

    def totals(columns: Array) -> Array:
        return np.column_stack([sum_by_index(quadrat, expected * column) for column in columns.T])

    means, scores = sum_by_index(quadrat, expected), totals(design)
    centres = space.embed(totals(nodes) / means[:, None])
    squares = squared_distances(centres, centres)
    distances = np.sqrt(squares / (squares.mean() or 1.0))
    poisson = inverted(design.T @ (design * expected[:, None]))
    # The contrasts of the Pearson residuals that fitting the model leaves untouched.
    root = np.sqrt(means)
    contrasts = np.linalg.qr(scores / root[:, None], mode="complete")[0][:, design.shape[1] :]
    residuals, loadings = contrasts.T @ ((counts - means) / root), contrasts * root[:, None]
    if len(residuals) < 2:
        return ClusterCovariance(poisson[None], np.ones(1), 1)

    dispersion, log_likelihood = _overdispersion(residuals, np.ones((1, len(residuals))))
    candidates, log_weights = [dispersion[:, None, None] * poisson], [log_likelihood + np.log1p(-_PRIOR_OF_FIELD)]
    influence, ratios = scores @ poisson, _FIELD_RATIOS / means.mean()
    for power, reach in _CORRELATIONS:
        feedback.check()
        correlation = np.exp(-3 * (distances / reach) ** power)
        eigenvalues, vectors = np.linalg.eigh(loadings.T @ correlation @ loadings)
        field = ratios[:, None] * np.maximum(eigenvalues, 0)
        dispersion, log_likelihood = _overdispersion(residuals @ vectors, 1 + field)
        from_field = ratios[:, None, None] * (influence.T @ correlation @ influence)
        candidates.append(dispersion[:, None, None] * (poisson + from_field))
        prior = np.std(field / (1 + field), axis=1) + np.finfo(float).tiny  # Jeffreys's, for log τ
        log_weights.append(log_likelihood + np.log(prior / prior.sum() * _PRIOR_OF_FIELD / len(_CORRELATIONS)))
    return ClusterCovariance(np.concatenate(candidates), special.softmax(np.concatenate(log_weights)), len(residuals))


def _overdispersion(residuals: Array, variances: Array) -> tuple[Array, Array]:
    """φ and the log-likelihood, for each row of the independent residuals' variances over φ.

    φ is at least 1, so that no error is smaller than the Poisson one.
    """
    squares = np.sum(residuals**2 / variances, axis=1)
    dispersion = np.maximum(1, squares / len(residuals))
    return dispersion, -(np.log(variances * dispersion[:, None]).sum(axis=1) + squares / dispersion) / 2


def _quadrats(space: Space, events: Array, nodes: Array, expected: Array) -> tuple[Indices, Array]:
    """Each node's quadrat, and the events in each quadrat.

    The window is halved again and again by fitted count, so that no residual rests on a tiny one. Cuts fall midway
    between the nodes' rows or columns, where their cells meet.
    """
    lines, ranks = zip(*(np.unique(axis, return_inverse=True) for axis in nodes.T))
    event_ranks = [np.searchsorted((line[1:] + line[:-1]) / 2, axis) for line, axis in zip(lines, events.T)]
    units = np.abs(space.ellipsoid.metres_per_degree(space.centre[1])) if space.ellipsoid else np.ones(2)

    def halves(held: Indices, hits: Indices, halvings: int) -> Iterator[tuple[Indices, int]]:
        cuts = []
        for axis in range(2 if halvings else 0):
            margin = sum_by_index(ranks[axis][held], expected[held])
            if np.count_nonzero(margin) > 1:
                share, places = margin / margin.sum(), lines[axis][: len(margin)] * units[axis]
                occupied = np.flatnonzero(margin)[:-1]
                median = occupied[np.argmin(np.abs(np.cumsum(share)[occupied] - 0.5))]
                cuts.append((share @ (places - share @ places) ** 2, axis, median))
        if not cuts:
            yield held, len(hits)
            return
        _, axis, median = max(cuts)  # across the longer side
        low, low_hits = ranks[axis][held] <= median, event_ranks[axis][hits] <= median
        yield from halves(held[low], hits[low_hits], halvings - 1)
        yield from halves(held[~low], hits[~low_hits], halvings - 1)

    quadrat, counts = np.zeros(len(nodes), dtype=np.intp), []
    for number, (held, count) in enumerate(halves(np.arange(len(nodes)), np.arange(len(events)), _HALVINGS)):
        quadrat[held] = number
        counts.append(count)
    return quadrat, np.array(counts, dtype=float)
