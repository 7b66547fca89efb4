"""A Gaussian process in place and covariates, fitted by likelihood.

Its covariance adds up a nugget, an exponential in space, and three terms in the covariates: a line and a smooth curve
in each, and an exponential in all their ranks together. One relevance for each covariate weighs it in all three.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Flags, Indices, batches
from ..support.feedback import Feedback
from ..support.large_stack import log_determinant_of, solution
from ..support.products import matrix_product
from ..support.scipy_modules import linalg, optimize
from .table import Features

_WAVES = np.arange(1, 5)  # half-periods of the cosines that make up a curve
_RANK_SPREAD = math.sqrt(12)  # gives ranks a deviation of 1
# The priors' centres and deviations in logarithms, for values of unit variance and distances in diagonals: the nugget,
# the spatial sill and range, the lines, the curves, and the joint term's sill and range.
_CENTRES = np.log([0.25, 0.25, 0.1, 0.2, 0.1, 0.4, 3.0])
_DEVIATIONS = np.array([2.0, 2.0, 1.5, 2.0, 2.0, 2.0, 1.0])
# Most covariates matter about equally little. The prior's heavy tail lets a few matter greatly.
_RELEVANCE_DEVIATION = 0.7
_LEAST_NUGGET = 1e-6
_OPTIMISER = {"maxiter": 40, "ftol": 1e-5}


class Parameters(NamedTuple):
    nugget: float
    spatial_sill: float
    spatial_range: float
    lines: float
    curves: float
    joint_sill: float
    joint_range: float
    relevance: Array  # adds up to 1

    @property
    def straight(self) -> Parameters:
        """With lines alone, whose slopes are hardly shrunk."""
        return self._replace(lines=1 + self.lines + self.curves + self.joint_sill, curves=0.0, joint_sill=0.0)

    def spatial(self, distances: Array) -> Array:
        return self.spatial_sill * np.exp(-distances / self.spatial_range)

    def additive(self, features: Features) -> Array:
        """Columns whose products make up the lines' and the curves' covariance."""
        variances = np.concatenate([self.lines * self.relevance, np.tile(self.curves * self.relevance, len(_WAVES))])
        return np.hstack([features.linear, _cosines(features.ranks)]) * np.sqrt(variances)

    def stretched(self, features: Features) -> Array:
        """The ranks, in ranges of the joint term."""
        return (features.ranks - 0.5) * (_RANK_SPREAD * np.sqrt(self.relevance) / self.joint_range)


class KernelEffect:
    """The covariates' part of the process, given the values. `held_out` is that at each sample without its group."""

    def __init__(
        self, parameters: Parameters, distances: Array, features: Features, values: Array, groups: Indices
    ) -> None:
        additive, self._stretched = parameters.additive(features), parameters.stretched(features)
        effect = additive @ additive.T + parameters.joint_sill * np.exp(-_lengths(self._stretched, self._stretched))
        inverse = _inverse(effect + parameters.spatial(distances), parameters.nugget)[0]
        dual = inverse @ values
        self.parameters, self._dual, self._coefficients = parameters, dual, additive.T @ dual
        lines, prior = additive[:, : features.linear.shape[1]], parameters.lines * parameters.relevance
        # Of the lines, for each standard deviation of a covariate.
        self.slopes: Array = lines.T @ dual * np.sqrt(prior)
        self.slope_variances: Array = prior * np.maximum(1 - np.einsum("nq,nq->q", inverse @ lines, lines), 0)
        # Leaving samples out changes the dual weights by their columns of the inverse, times their held-out errors.
        self.held_out: Array = effect @ dual - np.einsum("ij,ij->i", effect, inverse) * dual / inverse.diagonal()
        for group in np.flatnonzero(np.bincount(groups) > 1):
            rows = np.flatnonzero(groups == group)
            errors = solution(inverse[np.ix_(rows, rows)], dual[rows])
            self.held_out[rows] = effect[rows] @ (dual - inverse[:, rows] @ errors)

    def __call__(self, features: Features, feedback: Feedback) -> Array:
        parameters, effect = self.parameters, np.empty(len(features.ranks))
        for part in batches(len(effect), 250_000 / max(len(self._dual), len(self._coefficients))):
            feedback.check()
            some = features.take(part)
            effect[part] = np.einsum("nk,k->n", parameters.additive(some), self._coefficients)
            if parameters.joint_sill:
                joint = np.exp(-_lengths(parameters.stretched(some), self._stretched))
                effect[part] += parameters.joint_sill * np.einsum("nk,k->n", joint, self._dual)
        return effect


def fit_parameters(distances: Array, features: Features, values: Array, used: Flags, feedback: Feedback) -> Parameters:
    """The most probable ones, given the `used` samples."""
    distances, features, values = distances[np.ix_(used, used)], features.take(used), values[used]
    count = features.ranks.shape[1]
    centres, deviations = np.r_[_CENTRES, np.zeros(count)], np.r_[_DEVIATIONS, [_RELEVANCE_DEVIATION] * count]

    def parameters_at(standard: Array) -> Parameters:
        sizes = np.exp(centres + standard * deviations)
        return _parameters(sizes[: len(_CENTRES)], sizes[len(_CENTRES) :])

    def cost(standard: Array) -> tuple[float, Array]:
        feedback.check()
        value, gradient = _likelihood(parameters_at(standard), distances, features, values)
        # Student's t with 4 degrees of freedom.
        prior, slope = 2.5 * np.log1p(standard**2 / 4).sum(), 5 * standard / (4 + standard**2)
        return value + prior, gradient * deviations + slope

    # Among hundreds, the one covariate that matters would have too slight a gradient to be found without this start.
    evidence = np.clip(_evidence_alone(distances, features, values) - math.log(count), 0, math.log(count) + 1)
    start = np.r_[np.zeros(len(_CENTRES)), evidence / _RELEVANCE_DEVIATION]
    bounds = [(-5.0, 3.0)] * len(_CENTRES) + [(-20.0, 20.0)] * count
    return parameters_at(
        optimize.minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=_OPTIMISER).x
    )


def mean_parameters(fits: list[Parameters]) -> Parameters:
    sizes = np.exp(np.log([fit[:-1] for fit in fits]).mean(axis=0))
    return _parameters(sizes, np.mean([fit.relevance for fit in fits], axis=0))


def _parameters(sizes: Array, relevance: Array) -> Parameters:
    nugget, sill, reach, lines, curves, joint_sill, joint_range = sizes.tolist()
    return Parameters(nugget, sill, reach, lines, curves, joint_sill, joint_range, relevance / relevance.sum())


def _likelihood(parameters: Parameters, distances: Array, features: Features, values: Array) -> tuple[float, Array]:
    """−log likelihood and its gradient in the parameters' logarithms (Rasmussen and Williams, 2006, equation 5.9)."""
    additive, stretched, count = (
        parameters.additive(features),
        parameters.stretched(features),
        len(parameters.relevance),
    )
    lengths = _lengths(stretched, stretched, threaded=True)
    spatial, joint = parameters.spatial(distances), parameters.joint_sill * np.exp(-lengths)
    inverse, log_determinant = _inverse(spatial + joint + additive @ additive.T, parameters.nugget)
    dual = inverse @ values
    # The derivative of the cost in each entry of the covariance.
    slope = (inverse - np.outer(dual, dual)) / 2
    by_column = np.einsum("nk,nk->k", slope @ additive, additive).reshape(-1, count)
    spatial *= slope
    joint *= slope
    pull = np.divide(joint, lengths, out=np.zeros_like(joint), where=lengths > 1e-6)
    by_relevance = (
        by_column.sum(axis=0) + np.einsum("nq,nq->q", pull @ stretched, stretched) - pull.sum(axis=1) @ stretched**2
    )
    gradient = [
        parameters.nugget * slope.trace(),
        spatial.sum(),
        np.einsum("ij,ij->", spatial, distances) / parameters.spatial_range,
        by_column[0].sum(),
        by_column[1:].sum(),
        joint.sum(),
        np.einsum("ij,ij->", joint, lengths),
        *(by_relevance - parameters.relevance * by_relevance.sum()),
    ]
    return float(values @ dual + log_determinant) / 2, np.array(gradient)


def _evidence_alone(distances: Array, features: Features, values: Array) -> Array:
    """The log Bayes factor for a curve in each covariate alone, beside a usual spatial field."""
    inverse = _inverse(0.7 * np.exp(-distances / 0.1), 0.3)[0]
    dual = inverse @ values
    dual /= math.sqrt(values @ dual / len(values)) or 1.0
    cosines = math.sqrt(0.1) * _cosines(features.ranks)
    curves, weighted = (each.reshape(len(values), len(_WAVES), -1) for each in (cosines, inverse @ cosines))
    precision = np.einsum("naq,nbq->qab", curves, weighted) + np.eye(len(_WAVES))
    score = np.einsum("naq,n->qa", curves, dual)
    fitted = solution(precision, score[..., None])[..., 0]
    return np.asarray(np.einsum("qa,qa->q", score, fitted) - log_determinant_of(precision)) / 2


def _inverse(covariance: Array, nugget: float) -> tuple[Array, float]:
    """With the nugget and an unknown mean added; and the log determinant."""
    matrix = covariance + 1.0
    matrix[np.diag_indices_from(matrix)] += nugget + _LEAST_NUGGET * covariance.diagonal().max()
    lower = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    log_determinant = 2 * float(np.log(lower.diagonal()).sum())
    inverse = linalg.lapack.dpotri(lower, lower=1, overwrite_c=1)[0]
    return inverse + np.tril(inverse, -1).T, log_determinant


def _cosines(ranks: Array) -> Array:
    """Higher waves are weaker, and together they have about unit variance."""
    first = np.cos(np.pi * ranks)
    waves = [np.ones_like(first), first]
    for _ in _WAVES[1:]:
        waves.append(2 * first * waves[-1] - waves[-2])
    return np.hstack([wave * (1.2 / number) for number, wave in zip(_WAVES, waves[1:])])


def _lengths(a: Array, b: Array, threaded: bool = False) -> Array:
    squared = -2 * (a @ b.T if threaded else matrix_product(a, b.T))
    squared += np.einsum("nq,nq->n", a, a)[:, None]
    squared += np.einsum("nq,nq->n", b, b)
    return np.sqrt(np.maximum(squared, 0.0, out=squared), out=squared)
