"""The settings that every kind of kriging has, and the surface of the linear kinds."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...data.samples import Samples
from ...data.trend import Trend
from ...fitting.fit import fit_model, settle
from ...fitting.gap_validation import Focus
from ...geometry.space import as_coordinates
from ...predictor import Prediction, Predictor, Surface
from ...search.settings import Search, describe
from ...solver.solver import Solver, check_size
from ...solver.system import Estimate
from ...support.arrays import Array
from ...support.checks import check_choice, check_positive
from ...support.errors import SettingsError
from ...support.feedback import SILENT, Feedback
from ...support.messages import tr
from ...support.scipy_modules import special
from ...variogram.empirical import Lags, empirical_variogram
from ...variogram.families import FAMILIES
from ...variogram.model import Variogram
from ...variogram.notation import as_variogram
from ...variogram.settings import FitSettings


@dataclass(frozen=True)
class Kriging(Predictor):
    """`variogram` is a model or its notation; without one, a model of `family` (or the best) is fitted.

    Predictions and their `confidence` intervals are clipped to the bounds. For large data, what is left blank
    is validated at the distances of the `focus`; by default, of the samples' bounding box.
    """

    variogram: Variogram | str | None = None
    search: Search = field(default_factory=Search)
    family: str | None = None
    filter_nugget: bool = False
    lower_bound: float | None = None
    upper_bound: float | None = None
    confidence: float = 0.95
    focus: Focus | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_choice("family", self.family, (None, *FAMILIES))
        if self.variogram is not None:
            as_variogram(self.variogram)
        if not 0 < self.confidence < 1:
            raise SettingsError(tr("CONFIDENCE must lie between 0 and 1, such as 0.95."))
        if self.lower_bound is not None and self.upper_bound is not None and self.lower_bound >= self.upper_bound:
            raise SettingsError(tr("LOWER_BOUND must be below UPPER_BOUND."))

    def _model(
        self, samples: Samples, trend: Trend, feedback: Feedback, true_sill: bool = False
    ) -> tuple[Variogram, Search]:
        """The variogram and the search to krige with. `true_sill` is for methods that rely on the sill itself."""
        check_size(self.search, samples)
        if self.variogram is None:
            models = fit_model(
                samples, trend, FitSettings(self.family, true_sill=true_sill), feedback.part(0.0, 0.8)
            )._models
        else:
            models = [self._given_model(feedback)]
        return settle(samples, trend, models, self.search, self.focus, feedback.part(0.8, 1.0))

    def _given_model(self, feedback: Feedback) -> Variogram:
        if self.family is not None:
            feedback.warn(tr("MODEL only guides the fitting. VARIOGRAM was given, so it is used as it stands."))
        return as_variogram(self.variogram or "")

    def _solver(self, samples: Samples, mean: Trend | float, feedback: Feedback, true_sill: bool = False) -> Solver:
        trend = mean if isinstance(mean, Trend) else Trend(samples.space, samples.xy)
        model, search = self._model(samples, trend, feedback.part(0.0, 0.8), true_sill)
        return Solver(samples, samples.values[:, None], model, mean, search, feedback.part(0.8, 1.0))


@dataclass(frozen=True)
class LinearKriging(Kriging):
    """With a `block_size`, each prediction is the mean over a square of that side."""

    block_size: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive(block_size=self.block_size)


class KrigingSurface(Surface):
    """A fitted kriging model. `variogram` is the model in use."""

    def __init__(
        self, settings: Kriging, samples: Samples, solver: Solver, facts: dict[str, str] | None = None
    ) -> None:
        self.samples, self.variogram = samples, solver.model
        self._settings, self._solver, self._facts = settings, solver, facts or {}
        self._block_size = settings.block_size if isinstance(settings, LinearKriging) else None
        self._z = float(special.ndtri(0.5 + settings.confidence / 2))

    def predict_mean(self, xy: Array, weights: Array, feedback: Feedback = SILENT) -> Prediction:
        """Block kriging over the area, with its standard error."""
        estimate = self._solver.over_area(as_coordinates(xy), np.asarray(weights) / np.sum(weights), feedback)
        return self._bounded(self._interpret(estimate, True))

    def describe(self) -> dict[str, str]:
        facts = {tr("Variogram"): str(self.variogram), **describe(self._solver.search, len(self._solver.samples))}
        if self._solver.known_mean is not None:
            facts[tr("Known mean")] = f"{self._solver.known_mean:.6g}"
        facts.update(self._facts)
        if self._block_size:
            facts[tr("Block size")] = f"{self._block_size:g}"
        if self._settings.filter_nugget:
            facts[tr("Nugget")] = tr("filtered out as measurement error")
        for label, bound in (
            (tr("Lower bound"), self._settings.lower_bound),
            (tr("Upper bound"), self._settings.upper_bound),
        ):
            if bound is not None:
                facts[label] = f"{bound:g}"
        return facts

    def lags(self, feedback: Feedback) -> Lags:
        """The empirical variogram of what the model describes."""
        return empirical_variogram(self._solver.residual_samples(), feedback=feedback)

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        filtered = self._settings.filter_nugget
        if self._block_size:
            estimate = self._solver.at_blocks(xy, self._block_size, error, feedback)
        else:
            estimate = self._solver.at_points(xy, filtered, self._needs_variance(error), feedback)
        return self._bounded(self._interpret(estimate, error, filtered))

    def _needs_variance(self, error: bool) -> bool:
        return error

    def leave_out(self, chosen: Array, feedback: Feedback) -> Prediction:
        return self._bounded(self._interpret(self._solver.leave_out(chosen, feedback), True))

    def _interpret(self, estimate: Estimate, error: bool, filtered: bool = False) -> Prediction:
        """From the solver's scale to the user's."""
        value = estimate.value[:, 0]
        if not error:
            return Prediction(value)
        std_error = np.sqrt(estimate.variance)
        return Prediction(value, std_error, value - self._z * std_error, value + self._z * std_error)

    def _bounded(self, prediction: Prediction) -> Prediction:
        low, high = self._settings.lower_bound, self._settings.upper_bound
        if low is None and high is None:
            return prediction
        clipped = prediction.apply(lambda array: np.clip(array, low, high))
        return Prediction(clipped.value, prediction.std_error, clipped.lower, clipped.upper)
