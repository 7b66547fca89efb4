"""The surface that every kind of kriging of one variable fits."""

from __future__ import annotations

import copy

import numpy as np

from ...data.limits import Limits
from ...data.samples import Samples
from ...data.trend import Drift, Trend
from ...fitting.selection import ModelChoice
from ...geometry.space import as_coordinates
from ...predictor import Prediction, Surface, Traits, keep_within_bounds
from ...search.settings import describe
from ...solver.from_variogram import variogram_solver
from ...solver.solver import Solver
from ...solver.stand_ins import BoundedSolver
from ...support.arrays import Array, ArrayLike, Indices
from ...support.feedback import SILENT, Feedback
from ...support.messages import format_number, tr
from ...variogram.axes import lags_along_axes
from ...variogram.empirical import Lags
from ...variogram.settings import LagSettings
from .readout import Readout
from .settings import Kriging, choose_model


class KrigingSurface(Surface):
    """A fitted kriging model.

    Attributes
    ----------
    samples : Samples
        What it was fitted to, on the values' own scale.
    variogram : Variogram
        The model in use, given or fitted.
    search : Search
        The neighbourhood in use, with `max_points` decided.
    """

    def __init__(
        self,
        settings: Kriging,
        samples: Samples,
        choice: ModelChoice,
        solver: Solver,
        *,
        readout: Readout | None = None,
        facts: dict[str, str] | None = None,
    ) -> None:
        self.samples, self.variogram, self.search = samples, choice.variogram, solver.search
        self._settings, self._solver, self._facts = settings, solver, facts or {}
        self._readout = readout or Readout(Limits.of(settings), choice.freedom)
        self.transformed = not self._readout.linear
        self._block_size = self._readout.limits.block_size
        self.traits = Traits(
            self._readout.limits,
            holds_out_stations=True,
            allows_for_skew=self.transformed,
            uses_bounds=isinstance(solver, BoundedSolver),
        )

    def lags(self, feedback: Feedback = SILENT) -> Lags:
        """Estimate the variogram of what the model describes: the values as transformed, less any trend.

        Parameters
        ----------
        feedback : Feedback
            Told how far the work is, and asked whether to cancel.

        Returns
        -------
        Lags
            To judge `variogram` by: along its two axes if it is anisotropic, and otherwise in all directions together.
        """
        return lags_along_axes(self._solver.residual_samples(), self.variogram, LagSettings(), feedback)

    def predict_mean(self, xy: ArrayLike, weights: ArrayLike, feedback: Feedback = SILENT) -> Prediction:
        shares = np.asarray(weights, dtype=float)
        return self._readout.over_area(self._solver, as_coordinates(xy), shares / shares.sum(), feedback)

    def predict_average(self, xy: ArrayLike, feedback: Feedback = SILENT) -> Prediction:
        places = as_coordinates(xy)
        if not np.isfinite(places).all():
            return super().predict_mean(places, np.ones(len(places)), feedback)
        if self._block_size:
            return super().predict_average(
                self._solver.block_points(places, self._block_size)[0].reshape(-1, 2), feedback
            )
        return self._readout.over_points(self._solver, places, feedback)

    def approximate(self, tolerance: float) -> KrigingSurface:
        changed = copy.copy(self)
        changed._solver = self._solver.approximate(tolerance)
        return changed

    def with_drift(self, drift: Drift) -> KrigingSurface:
        changed = copy.copy(self)
        if getattr(self._settings, "drift", None) is not None:
            changed._solver = self._solver.with_drift(drift)
        return changed

    def describe(self) -> dict[str, str]:
        facts = {tr("Variogram"): str(self.variogram), **describe(self.search, len(self._solver.samples))}
        if self._solver.known_mean is not None:
            facts[tr("Known mean")] = format_number(self._solver.known_mean, 6)
        facts.update(self._facts)
        if self._solver.system.covariance.noise is not None and (errors := self.samples.errors) is not None:
            ends = dict.fromkeys(format_number(end, 4) for end in (errors.min(), errors.max()))
            facts[tr("Measurement error")] = " – ".join(ends)
        return {**facts, **self._readout.describe()}

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        if self._block_size:
            return self._readout.at_blocks(self._solver, xy, self._block_size, error, feedback)
        prediction = self._readout.at_points(self._solver, xy, error, feedback)
        if self.traits.uses_bounds and self.samples.bounds and not self._readout.filter_nugget:
            sample = self.samples.coincident(self.samples.space.embed(xy))
            hit = np.flatnonzero(sample < len(self.samples))
            keep_within_bounds(prediction, hit, self.samples.bounds, sample[hit])
        return prediction

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Prediction:
        return self._readout.leave_out(self._solver, chosen, feedback)


def solver_of(surface: KrigingSurface) -> Solver:
    """For core's own use. As a member it would be public."""
    return surface._solver


def fit_solver(
    settings: Kriging, samples: Samples, mean: Trend | float, feedback: Feedback
) -> tuple[ModelChoice, Solver]:
    """Choose the model, and prepare to krige with it around a trend or a known mean."""
    trend = mean if isinstance(mean, Trend) else Trend(samples.space, samples.xy)
    choice = choose_model(settings, samples, trend, feedback.part(0.0, 0.8))
    return choice, variogram_solver(
        samples, choice.variogram, mean, choice.search, feedback.part(0.8, 1.0), samples.errors
    )
