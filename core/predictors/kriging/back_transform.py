"""Carries kriging on a transformed scale back to the values' own: at points, and as means over blocks and areas."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...data.limits import Limits
from ...data.transforms import Analytic, NormalScore, Transform
from ...fitting.selection import ModelChoice
from ...predictor import Prediction
from ...solver.solver import Solver
from ...solver.system import Estimate
from ...support.arrays import Array
from ...support.feedback import Feedback
from .readout import Readout


class BackTransform(Readout):
    """A mean over several points is the mean of their predictions. Its error follows from how theirs are correlated."""

    linear = False

    def __init__(self, limits: Limits, transform: Transform, choice: ModelChoice, median: bool) -> None:
        super().__init__(limits, choice.freedom)
        self.transform, self.median = transform, median

    def needs_variance(self, error: bool) -> bool:
        return error or not self.median

    def unbounded(self, estimate: Estimate, error: bool, nugget_filtered: bool) -> Prediction:
        y, inverse = estimate.value.mean(axis=1), self.transform.inverse
        if not self.needs_variance(error):
            return Prediction(inverse(y))
        variance = _with_draws(estimate)
        value = inverse(y) if self.median else self.mean(y, variance, estimate.lagrange)
        if not error:
            return Prediction(value)
        half_width = self.quantile * np.sqrt(variance)
        std_error = self.std_error(y, variance, estimate.lagrange, nugget_filtered)
        return Prediction(value, std_error, *map(self.transform.limit, (y - half_width, y + half_width)))

    def mean(self, y: Array, variance: Array, lagrange: Array) -> Array:
        return self.transform.unbiased(y, variance, lagrange)

    def std_error(self, y: Array, variance: Array, lagrange: Array, nugget_filtered: bool) -> Array:
        return self.transform.moments(y, variance)[1]

    def at_blocks(self, solver: Solver, xy: Array, size: float, error: bool, feedback: Feedback) -> Prediction:
        places, weights = solver.block_points(xy, size)
        shared = _with_draws(solver.at_blocks(xy, size, True, feedback)) if error else None
        wanted = self.needs_variance(error)
        estimates = (solver.at_points(each, self.filter_nugget, wanted, feedback) for each in places.transpose(1, 0, 2))
        return self.of_parts(estimates, weights, shared)

    def of_parts(self, estimates: Iterable[Estimate], weights: Array, shared: Array | None) -> Prediction:
        """Means over some points each. These share the variance of the kriged mean, and the rest averages out."""
        value, mean, terms = np.zeros(1), np.zeros(1), np.zeros((1, 1))
        for estimate, weight in zip(estimates, weights):
            value = value + weight * self(estimate, False).value
            if shared is not None:
                y, variance = estimate.value.mean(axis=1), _with_draws(estimate)
                own = self.transform.hermite_terms(y, variance)
                correlation = np.sqrt(np.minimum(shared / np.where(variance > 0, variance, np.inf), 1))
                terms = terms + weight * own * correlation[:, None] ** np.arange(1, own.shape[1] + 1)
                mean = mean + weight * self.mean(y, variance, estimate.lagrange) if self.median else value
        return Prediction(value) if shared is None else self.of_mean(value, mean, np.linalg.norm(terms, axis=1))

    def over_area(self, solver: Solver, xy: Array, weights: Array, feedback: Feedback) -> Prediction:
        return self._over(solver, xy, weights, False, feedback)

    def over_points(self, solver: Solver, xy: Array, feedback: Feedback) -> Prediction:
        places, counts = np.unique(xy, axis=0, return_counts=True)
        return self._over(solver, places, counts / len(xy), True, feedback)

    def _over(self, solver: Solver, xy: Array, weights: Array, keeps_nugget: bool, feedback: Feedback) -> Prediction:
        estimate = solver.at_points(xy, self.filter_nugget, True, feedback)
        y, variance = estimate.value.mean(axis=1), _with_draws(estimate)
        value, mean = weights @ self(estimate, False).value, weights @ self.mean(y, variance, estimate.lagrange)
        terms, total = weights[:, None] * self.transform.hermite_terms(y, variance), 0.0
        deviation = np.sqrt(np.where(variance > 0, variance, np.inf))
        for rows, covariance in solver.error_covariances(xy, feedback) if np.isfinite(value) else ():
            draws = estimate.value[rows] - y[rows, None]
            covariance += draws @ draws.T / draws.shape[1]
            correlation = np.clip(covariance / np.outer(deviation[rows], deviation[rows]), -1, 1)
            if keeps_nugget:
                np.fill_diagonal(correlation, 1.0)
            power = np.ones_like(correlation)
            for term in terms[rows].T:
                power *= correlation
                total += term @ power @ term
        error = np.sqrt(max(total, 0.0)) if np.isfinite(value) else np.nan
        return self.of_mean(np.array([value]), np.array([mean]), np.array([error]))

    def of_mean(self, value: Array, mean: Array, std_error: Array) -> Prediction:
        """With the limits of a lognormal law of those moments, or of a normal one if values can be negative."""
        reach = np.array([[-self.quantile], [self.quantile]])
        lower, upper = mean + reach * std_error
        least = 0.0 if isinstance(self.transform, Analytic) else float(self.transform.inverse(np.array([-np.inf]))[0])
        if least >= 0:
            variance = np.log1p((std_error / np.where(mean > 0, mean, np.inf)) ** 2)
            low, high = mean * np.exp(reach * np.sqrt(variance) - variance / 2)
            # A whole area can be dry, which no lognormal law allows.
            has_floor = self._reaches_floor()
            lower, upper = np.maximum(np.minimum(lower, low), least) if has_floor else low, np.maximum(upper, high)
        if isinstance(self.transform, Analytic):
            upper = np.minimum(upper, self.transform.limits[1])
        return self.bounded(Prediction(value, std_error, np.minimum(lower, value), np.maximum(upper, value)))

    def _reaches_floor(self) -> bool:
        if isinstance(self.transform, NormalScore):
            return self.transform.censors
        with np.errstate(divide="ignore"):
            return bool(np.isfinite(self.transform.forward(np.zeros(1))).all())


def _with_draws(estimate: Estimate) -> Array:
    """Several columns are draws of censored scores, whose spread adds to the variance.

    At a sample it does not, since they all stand for its value.
    """
    return estimate.variance + np.where(estimate.variance > 0, estimate.value.var(axis=1), 0.0)


class CressieBackTransform(BackTransform):
    def __init__(self, limits: Limits, transform: Analytic, choice: ModelChoice, median: bool, mean: float) -> None:
        super().__init__(limits, transform, choice, median)
        self._cressie, self._model, self._field_mean = transform.cressie, choice.variogram, mean

    def mean(self, y: Array, variance: Array, lagrange: Array) -> Array:
        return self._cressie(y, variance, lagrange, self._field_mean, self._model.sill)[0]

    def std_error(self, y: Array, variance: Array, lagrange: Array, nugget_filtered: bool) -> Array:
        sill = self._model.sill - (self._model.nugget if nugget_filtered else 0.0)
        return self._cressie(y, variance, lagrange, self._field_mean, sill)[1]
