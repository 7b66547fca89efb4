"""Kriging on a transformed scale, carried back without bias."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...data.samples import Samples
from ...data.transforms import Log, Transform, make_transform
from ...data.trend import Trend
from ...predictor import Prediction, Surface
from ...solver.solver import Solver
from ...solver.system import Estimate
from ...support.arrays import Array
from ...support.errors import SettingsError
from ...support.feedback import SILENT, Feedback
from ...support.messages import tr
from .base import Kriging, KrigingSurface


@dataclass(frozen=True)
class TransformedKriging(Kriging):
    """`transform` is "log", "boxcox" (with λ in `power`), "sqrt", "arcsine", "normal-score" or "none".

    The variogram and a known `mean` are on the transformed scale. `median` predicts that instead of the mean.
    """

    transform: str = "log"
    power: float | None = None
    mean: float | None = None
    median: bool = False

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> KrigingSurface:
        transform = make_transform(self.transform, samples.values, self.power, feedback)
        mean: Trend | float = (
            Trend(samples.space, samples.xy)
            if self.mean is None
            else self.mean + (transform.offset if transform else 0)
        )
        if transform is None:
            return KrigingSurface(self, samples, self._solver(samples, mean, feedback))
        solver = self._solver(samples.with_values(transform.forward(samples.values)), mean, feedback, true_sill=True)
        if isinstance(transform, Log) and not solver.model.bounded:
            raise SettingsError(
                tr("Lognormal kriging's error needs a variogram with a sill. Use another family than Pow or Lin.")
            )
        return TransformedSurface(self, samples, solver, transform)


class TransformedSurface(KrigingSurface):
    def __init__(self, settings: TransformedKriging, samples: Samples, solver: Solver, transform: Transform) -> None:
        facts = {tr("Transform"): str(transform), tr("Statistic"): tr("median") if settings.median else tr("mean")}
        if settings.mean is not None:
            facts[tr("Known mean")] = f"{settings.mean:.6g}"
        super().__init__(settings, samples, solver, facts)
        self._transform, self._median, self._mean = transform, settings.median, solver.mean()

    def predict_mean(self, xy: Array, weights: Array, feedback: Feedback = SILENT) -> Prediction:
        return Surface.predict_mean(self, xy, weights, feedback)

    def _needs_variance(self, error: bool) -> bool:
        return error or not self._median

    def _interpret(self, estimate: Estimate, error: bool, filtered: bool = False) -> Prediction:
        y, inverse = estimate.value[:, 0], self._transform.inverse
        if not self._needs_variance(error):
            return Prediction(inverse(y))
        sill = self.variogram.sill - filtered * self.variogram.nugget
        mean, std_error = self._transform.moments(y, estimate.variance, estimate.lagrange, self._mean, sill)
        value, reach = inverse(y) if self._median else mean, self._z * np.sqrt(estimate.variance)
        return Prediction(value, std_error, inverse(y - reach), inverse(y + reach)) if error else Prediction(value)
