"""Kriging with a trend or external drift: universal, or of the residuals."""

from __future__ import annotations

import copy
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...data.classes import alone_in_a_class, class_columns
from ...data.samples import Samples, described_by_variogram
from ...data.trend import Drift, Trend, read_drift
from ...fitting.selection import ModelChoice
from ...fitting.trend_order import chosen_trend
from ...predictor import Prediction
from ...search.settings import Search
from ...solver.added_mean import AddedMeanSolver
from ...solver.from_variogram import checked_covariance, split_nugget
from ...solver.shared_trend import informative_samples
from ...solver.solver import Solver
from ...solver.system import Estimate
from ...support.arrays import Array, Indices
from ...support.errors import DataError, SettingsError
from ...support.feedback import SILENT, Feedback
from ...support.keywords import with_keyword_only_fields
from ...support.messages import tr
from ...variogram.model import Variogram
from .settings import LinearKriging, choose_model
from .surface import KrigingSurface, fit_solver


@with_keyword_only_fields
@dataclass(frozen=True)
class UniversalKriging(LinearKriging):
    """Kriging whose mean follows a polynomial trend, external drift or both.

    Parameters
    ----------
    variogram : Variogram, str or None
        A model or its notation, for what the mean leaves. None fits one.
    search : Search
        Which samples each prediction uses. By default all of small data, and the nearest of large.
    family : str or None
        The family to fit, as in `FitSettings`. None compares several.
    filter_nugget : bool
        Treats the nugget as measurement error: the map no longer passes through the samples, and its error omits it.
    lower_bound, upper_bound : float or None
        Predictions and their intervals are clipped to these.
    confidence : float
        The probability that the interval holds the true value. It allows for the uncertainty of a fitted model.
    focus : Focus or None
        For large data, the places that the automatic choices should suit. None takes the samples' bounding box.
    block_size : float or None
        Predicts the mean over a square of this side around each place. None predicts at points.
    trend : int or "auto"
        The degree, 0 to 2, of the polynomial in east and north. "auto" chooses it by likelihood.
    drift : callable or None
        Takes (n, 2) coordinates and gives (n,) or (n, q) values, NaN where it has none. Threads call it at once.
        If it has a list of `names`, they label the coefficients in `describe`. If it has a list of `classes`, the
        columns at those positions hold the codes of classes, and each class gets an effect of its own.
    residual : bool
        Fits the mean by least squares and kriges what is left. The errors then omit the mean's own.
    anisotropy : str
        Of a fitted model: "auto" keeps it where the data show it, "none" never fits it and "fit" always does.

    Examples
    --------
    >>> xy = Grid.covering((0, 0, 300, 300), 100).centres()
    >>> samples = Samples(xy, 5 + 0.1 * xy[:, 0])
    >>> print(UniversalKriging("1 Exp(50)", trend=1).fit(samples).predict([(1000, 0)]).value)
    [105.]
    """

    trend: int | str = 1
    drift: Drift | None = None
    residual: bool = False

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> KrigingSurface:
        trend = chosen_trend(samples, self.trend, self.drift, feedback)
        if self.residual:
            choice = choose_model(self, samples, trend, feedback.part(0.0, 0.8))
            of_residuals = _ResidualSolver(samples, trend, choice.variogram, choice.search, feedback.part(0.8, 1.0))
            facts = {**self._describe(trend, of_residuals), tr("Approach"): tr("residual kriging")}
            return _DriftSurface(self, samples, choice, of_residuals, facts=facts)
        terms = trend.fitted_columns.shape[1]
        if (self.search.max_points or terms + 1) <= terms:
            raise SettingsError(
                tr("A trend of {terms} terms needs more neighbours than that. Raise MAX_POINTS.", terms=terms)
            )
        choice, solver = fit_solver(self, samples, trend, feedback)
        return _DriftSurface(self, samples, choice, solver, facts=self._describe(trend, solver))

    def _describe(self, trend: Trend, solver: Solver) -> dict[str, str]:
        """The trend, with each drift's coefficient and its standard error."""
        facts, first = trend.describe(), 1 + trend.polynomial_terms
        if self.drift is None:
            return facts
        coefficients, covariance = solver.trend_coefficients()
        spread = trend.spread[first - 1 :]
        slopes, errors = coefficients[first:] / spread, np.sqrt(np.maximum(np.diag(covariance), 0))[first:] / spread
        for column, name, slope, error in zip(trend.coding.source, trend.drift_labels, slopes, errors):
            label = tr("Coefficient of drift {number}", number=column + 1) + (f" ({name})" if name else "")
            facts[label] = tr("{value:.4g}, with a standard error of {error:.2g}", value=slope, error=error)
        return facts


class _DriftSurface(KrigingSurface):
    def __init__(
        self, method: UniversalKriging, samples: Samples, choice: ModelChoice, solver: Solver, facts: dict[str, str]
    ) -> None:
        super().__init__(method, samples, choice, solver, facts=facts)
        self._method = method

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Prediction:
        """Without its only sample, a class is one that no sample has. That takes a fit of its own."""
        prediction, method = super().leave_out(chosen, feedback), self._method
        if not (classes := class_columns(method.drift)):
            return prediction
        alone = alone_in_a_class(read_drift(method.drift, self.samples.xy), classes)
        fixed = replace(method, variogram=self.variogram, search=self.search, block_size=None, filter_nugget=False)
        for position in np.flatnonzero(alone[chosen]):
            with suppress(DataError):
                others = fixed.fit(self.samples.take(np.arange(len(alone)) != chosen[position]), feedback.muted())
                prediction.put(np.array([position]), others.predict(self.samples.xy[chosen[[position]]]))
        return prediction


class _ResidualSolver(AddedMeanSolver):
    """Kriges the trend's columns along with the residuals, so that validation can refit the trend."""

    def __init__(self, samples: Samples, trend: Trend, model: Variogram, search: Search, feedback: Feedback) -> None:
        self._fitted = described_by_variogram(samples)
        residuals, constant = (
            samples.with_values(trend.residuals(samples.values, self._fitted)),
            Trend(samples.space, samples.xy),
        )
        values = np.column_stack([residuals.values, trend.fitted_columns[:, 1:]])
        model, noise = split_nugget(model, samples.values, samples.errors, feedback)
        covariance = checked_covariance(residuals, model, trend, feedback)
        super().__init__(residuals, values, covariance, constant, search, feedback, noise)
        self._removed, self._coefficients = trend, trend.coefficients(samples.values, self._fitted)

    def with_drift(self, drift: Drift) -> Solver:
        changed = copy.copy(self)
        changed._removed = self._removed.with_drift(drift)
        return changed

    def mean_over(self, xy: Array, weights: Array) -> Array:
        return self._removed.averaged(xy, weights) @ self._coefficients

    def with_unseen_classes(self, estimate: Estimate, xy: Array, weights: Array) -> Estimate:
        if not self._removed.coding.codes:
            return estimate
        added = self._removed.unseen_variance(xy, weights, self._coefficients[:, None])
        return estimate._replace(variance=estimate.variance + added[:, 0])

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Estimate:
        estimate, design = super().leave_out(chosen, feedback), self._removed.fitted_columns
        rows = design[chosen]
        # Leaving out sample i changes least squares' coefficients by −(FᵀF)⁻¹fᵢ·eᵢ/(1 − leverageᵢ).
        influence = rows @ np.linalg.pinv(design[self._fitted].T @ design[self._fitted]) * self._fitted[chosen, None]
        leverage = np.einsum("nq,nq->n", influence, rows)
        deleted_residual = self.samples.values[chosen] / np.where(1 - leverage > 1e-9, 1 - leverage, np.nan)
        change = -influence * deleted_residual[:, None]
        # That moves the trend at the sample, and moves the kriged residual back by the kriged trend columns.
        refit = np.einsum("nq,nq->n", rows[:, 1:] - estimate.value[:, 1:], change[:, 1:])
        return estimate._replace(value=estimate.value[:, :1] + (rows @ self._coefficients + refit)[:, None])

    def trend_coefficients(self) -> tuple[Array, Array]:
        """Those of least squares, with their covariance under the variogram. A subset of many overstates it."""
        used = informative_samples(self._removed.fitted_columns)
        used = used[self._fitted[used]]
        weights = np.linalg.pinv(self._removed.fitted_columns[used])
        among = self.system.covariance.take(used).among(self.samples.points[used])
        return self._coefficients, weights @ among @ weights.T * self.covariance.scale
