"""Kriging on a transformed scale, carried back without bias."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...data.samples import Samples
from ...data.transforms import Log, Transform, make_transform
from ...data.trend import Trend
from ...fitting.selection import ModelChoice
from ...predictor import Prediction
from ...solver.system import Estimate
from ...support.errors import SettingsError
from ...support.feedback import SILENT, Feedback
from ...support.keywords import with_keyword_only_fields
from ...support.messages import tr
from .readout import Readout
from .settings import Kriging
from .surface import KrigingSurface, fit_solver


@with_keyword_only_fields
@dataclass(frozen=True)
class TransformedKriging(Kriging):
    """Kriging on a transformed scale, carried back to the values' own.

    Parameters
    ----------
    variogram : Variogram, str or None
        A model or its notation, for the transformed values. None fits one.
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
    transform : str
        "log", "boxcox", "sqrt", "arcsine", "normal-score" or "none".
    power : float or None
        Box–Cox's λ. None takes the likeliest from 0 to 2.
    mean : float or None
        The known mean on the transformed scale. None estimates it, as ordinary kriging does.
    median : bool
        Predicts the median instead of the mean.
    anisotropy : str
        Of a fitted model: "auto" keeps it where the data show it, "none" never fits it and "fit" always does.

    Examples
    --------
    >>> samples = Samples([(0, 0), (100, 0)], [10, 1000])
    >>> print(TransformedKriging("1 Exp(100)", median=True).fit(samples).predict([(50, 0)]).value)
    [100.]
    """

    transform: str = "log"
    power: float | None = None
    mean: float | None = None
    median: bool = False

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> KrigingSurface:
        transform = make_transform(self.transform, samples.values, self.power, feedback)
        mean: Trend | float = Trend(samples.space, samples.xy)
        if self.mean is not None:
            mean = self.mean + (transform.offset if transform else 0)
        if transform is None:
            return KrigingSurface(self, samples, *fit_solver(self, samples, mean, feedback))
        transformed = samples.with_values(transform.forward(samples.values))
        choice, solver = fit_solver(self, transformed, mean, feedback)
        if isinstance(transform, Log) and not choice.variogram.bounded:
            raise SettingsError(
                tr("Lognormal kriging's error needs a variogram with a sill. Use another family than Pow or Lin.")
            )
        facts = {tr("Transform"): str(transform), tr("Statistic"): tr("median") if self.median else tr("mean")}
        if self.mean is not None:
            facts[tr("Known mean")] = f"{self.mean:.6g}"
        readout = _BackTransform(self, transform, choice, solver.mean())
        return KrigingSurface(self, samples, choice, solver, readout=readout, facts=facts)


class _BackTransform(Readout):
    linear = False

    def __init__(self, settings: TransformedKriging, transform: Transform, choice: ModelChoice, mean: float) -> None:
        super().__init__(settings, choice.freedom)
        self._transform, self._median, self._model, self._mean = transform, settings.median, choice.variogram, mean

    def needs_variance(self, error: bool) -> bool:
        return error or not self._median

    def unbounded(self, estimate: Estimate, error: bool, nugget_filtered: bool) -> Prediction:
        y, inverse = estimate.value[:, 0], self._transform.inverse
        if not self.needs_variance(error):
            return Prediction(inverse(y))
        sill = self._model.sill - (self._model.nugget if nugget_filtered else 0.0)
        mean, std_error = self._transform.moments(y, estimate.variance, estimate.lagrange, self._mean, sill)
        value = inverse(y) if self._median else mean
        if not error:
            return Prediction(value)
        half_width = self.quantile * np.sqrt(estimate.variance)
        return Prediction(value, std_error, inverse(y - half_width), inverse(y + half_width))
