"""Ordinary kriging."""

from __future__ import annotations

from dataclasses import dataclass

from ...data.samples import Samples
from ...data.trend import Trend
from ...support.feedback import SILENT, Feedback
from ...support.keywords import with_keyword_only_fields
from .settings import LinearKriging
from .surface import KrigingSurface, fit_solver


@with_keyword_only_fields
@dataclass(frozen=True)
class OrdinaryKriging(LinearKriging):
    """Kriging with an unknown, constant mean.

    Parameters
    ----------
    variogram : Variogram, str or None
        A model or its notation. None fits one.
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
    anisotropy : str
        Of a fitted model: "auto" keeps it where the data show it, "none" never fits it and "fit" always does.

    Examples
    --------
    >>> samples = Samples([(0, 0), (100, 0), (0, 100)], [10, 20, 30])
    >>> found = OrdinaryKriging("50 Sph(200)").fit(samples).predict([(0, 0), (50, 50)])
    >>> print(found.value.round(1), found.std_error.round(1))
    [10.  21.1] [0. 5.]
    """

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> KrigingSurface:
        choice, solver = fit_solver(self, samples, Trend(samples.space, samples.xy), feedback)
        return KrigingSurface(self, samples, choice, solver)
