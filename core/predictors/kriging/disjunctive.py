"""Disjunctive kriging of the values, and of their indicators."""

from __future__ import annotations

from typing import Callable, cast

import numpy as np

from ...data.limits import Limits
from ...data.samples import Samples
from ...data.transforms import NormalScore
from ...data.trend import Trend
from ...fitting.scores import transformed_samples
from ...fitting.selection import ModelChoice
from ...predictor import Prediction
from ...solver.from_variogram import checked_covariance
from ...solver.hermite_solver import SYSTEMS, Disjunctive, HermiteSolver
from ...solver.solver import Solver
from ...solver.system import Estimate
from ...support.arrays import Array, Indices
from ...support.feedback import Feedback
from ...support.messages import tr
from ...support.scipy_modules import special
from ...variogram.notation import as_variogram
from .back_transform import BackTransform
from .readout import Readout
from .settings import Kriging, choose_model
from .surface import KrigingSurface


def disjunctive_surface(settings: Kriging, samples: Samples, median: bool, feedback: Feedback) -> KrigingSurface:
    transform = NormalScore(samples.values)
    choice, solver = _fit(settings, samples, transform, lambda y: transform.inverse(y)[:, None], feedback)
    facts = {
        tr("Transform"): tr("Hermite polynomials of the normal score (disjunctive kriging)"),
        tr("Known mean"): tr("that of the samples"),
        tr("Statistic"): tr("median") if median else tr("mean"),
    }
    readout = _Values(Limits.of(settings), transform, choice, median)
    return KrigingSurface(settings, samples, choice, solver, readout=readout, facts=facts)


def disjunctive_indicators(
    settings: Kriging, samples: Samples, thresholds: Array, feedback: Feedback
) -> KrigingSurface:
    """It predicts a column for each threshold: the probability of lying at or below it, not yet kept within 0 to 1."""
    cuts = special.ndtri(np.mean(samples.values[:, None] <= thresholds, axis=0))
    choice, solver = _fit(
        settings, samples, NormalScore(samples.values), lambda y: 1.0 * (y[:, None] <= cuts), feedback
    )
    return KrigingSurface(settings, samples, choice, solver, readout=_Indicators(Limits.of(settings), choice.freedom))


def _fit(
    settings: Kriging, samples: Samples, transform: NormalScore, functions: Callable[[Array], Array], feedback: Feedback
) -> tuple[ModelChoice, HermiteSolver]:
    given = None if settings.variogram is None else as_variogram(settings.variogram)
    scores, constant = transformed_samples(samples, transform, feedback, given), Trend(samples.space, samples.xy)
    choice = choose_model(settings, scores, constant, feedback.part(0.0, 0.7), true_sill=True, systems=SYSTEMS)
    covariance = checked_covariance(scores, choice.variogram, 0.0, feedback)
    return choice, HermiteSolver(scores, functions, covariance, choice.search, feedback.part(0.7, 1.0))


def _krige(solver: Solver, ask: Callable[[Solver], Estimate]) -> Disjunctive:
    return cast(HermiteSolver, solver).krige(ask)


class _Indicators(Readout):
    linear = False

    def at_points(self, solver: Solver, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        return Prediction(_krige(solver, lambda each: each.at_points(xy, self.filter_nugget, False, feedback)).value)

    def leave_out(self, solver: Solver, chosen: Indices, feedback: Feedback) -> Prediction:
        return Prediction(_krige(solver, lambda each: each.leave_out(chosen, feedback)).value)


class _Values(BackTransform):
    """Disjunctive kriging gives a mean and its error. A point's median and limits come from the first order alone."""

    def at_points(self, solver: Solver, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        return self._of_points(solver, lambda each: each.at_points(xy, self.filter_nugget, error, feedback), error)

    def leave_out(self, solver: Solver, chosen: Indices, feedback: Feedback) -> Prediction:
        return self._of_points(solver, lambda each: each.leave_out(chosen, feedback), True)

    def at_blocks(self, solver: Solver, xy: Array, size: float, error: bool, feedback: Feedback) -> Prediction:
        if self.median:
            return super().at_blocks(solver, xy, size, error, feedback)
        found = self._of_means(solver, lambda each: each.at_blocks(xy, size, error, feedback))
        return found if error else Prediction(found.value)

    def over_area(self, solver: Solver, xy: Array, weights: Array, feedback: Feedback) -> Prediction:
        if self.median:
            return super().over_area(solver, xy, weights, feedback)
        return self._of_means(solver, lambda each: each.over_area(xy, weights, feedback))

    def over_points(self, solver: Solver, xy: Array, feedback: Feedback) -> Prediction:
        if self.median:
            return super().over_points(solver, xy, feedback)
        return self._of_means(solver, lambda each: each.over_points(xy, self.filter_nugget, feedback))

    def _of_points(self, solver: Solver, ask: Callable[[Solver], Estimate], error: bool) -> Prediction:
        if self.median:
            return self(ask(solver), error)
        found = _krige(solver, ask)
        value = self._within_samples(found)
        if not error:
            return self.bounded(Prediction(value))
        y, half_width = found.scores.value[:, 0], self.quantile * np.sqrt(found.scores.variance)
        lower, upper = map(self.transform.limit, (y - half_width, y + half_width))
        std_error = np.sqrt(found.variance[:, 0])
        return self.bounded(Prediction(value, std_error, np.minimum(lower, value), np.maximum(upper, value)))

    def _of_means(self, solver: Solver, ask: Callable[[Solver], Estimate]) -> Prediction:
        found = _krige(solver, ask)
        value = self._within_samples(found)
        return self.of_mean(value, value, np.sqrt(found.variance[:, 0]))

    def _within_samples(self, found: Disjunctive) -> Array:
        """A sum of kriged polynomials can leave the range of the function that they make up."""
        return np.clip(found.value[:, 0], *self.transform.inverse(np.array([-np.inf, np.inf])))
