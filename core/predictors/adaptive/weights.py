"""The members' weights, from their scores on held-out samples."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...support.arrays import Array, Indices, sum_by_index

# A member that is one standard error behind the best gets exp(−this) of its weight. Steeper weights follow the noise.
_STEEPNESS = 0.3
# Holes cut among the samples overlap, and few are like the widest gaps or the edges, where most of a map's error lies.
_STEEPNESS_ACROSS_GAPS = 0.1
# The likelihood uses the same samples as the scores, so it gets a fifth of its usual weight of ½.
_PER_DEVIANCE = 0.1
# The score judges the whole distribution, and forgives a mean that is far off where the interval is wide. So a weight
# also falls with the squared logarithm of the mean squared error over the least: by 5% at 1.1, and by 94% at 2.
_PER_SQUARED_ERROR = 6
_NEGLIGIBLE = 0.02


class Budget(NamedTuple):
    """Each kriging system costs a map of its own, and each member a little more."""

    systems: int
    members: int


def member_weights(
    scores: Array, squares: Array, deviances: Array, systems: Indices, most: Budget, across_gaps: bool = False
) -> Array:
    """From (members, n) scores and squared errors, and how far each member's fit is behind the best on its scale.

    `systems` numbers each member's. Only the `most` heaviest systems and members keep their weight.
    """
    excess = scores - scores[scores.mean(axis=1).argmin()]
    errors = excess.std(axis=1) / np.sqrt(scores.shape[1])
    # The worst quarter of the members is left out of this, or its large errors would make the others look alike.
    of_the_better = errors[(errors > 0) & (excess.mean(axis=1) <= np.quantile(excess.mean(axis=1), 0.75))]
    median_error = float(np.median(of_the_better)) if len(of_the_better) else float(errors.max()) or 1.0
    steepness = _STEEPNESS_ACROSS_GAPS if across_gaps else _STEEPNESS
    logs = -steepness * excess.mean(axis=1) / median_error - _PER_DEVIANCE * np.minimum(deviances, 30)
    sizes = np.log(squares.mean(axis=1) + 1e-300)
    logs -= _PER_SQUARED_ERROR * (sizes - sizes.min()) ** 2
    weights = np.exp(logs - logs.max())
    weights[np.isin(systems, _lightest(sum_by_index(systems, weights), most.systems))] = 0.0
    weights[_lightest(weights, most.members)] = 0.0
    weights[weights < _NEGLIGIBLE * weights.sum()] = 0.0
    return np.asarray(weights / weights.sum())


def _lightest(weights: Array, kept: int) -> Indices:
    return np.argsort(-weights.round(9), kind="stable")[kept:]


def cross_fitted_weights(
    scores: Array, squares: Array, deviances: Array, systems: Indices, most: Budget, folds: Indices
) -> Array:
    """(members, n): for each sample, the weights that the samples of the other folds give."""
    weights = np.empty((len(scores), len(folds)))
    known = np.isfinite(scores).all(axis=0)
    for fold in np.unique(folds):
        others = known & (folds != fold)
        others = others if others.any() else known
        fitted = member_weights(scores[:, others], squares[:, others], deviances, systems, most)
        weights[:, folds == fold] = fitted[:, None]
    return weights
