"""Simple kriging."""

from __future__ import annotations

from dataclasses import dataclass

from ...data.samples import Samples
from ...support.feedback import SILENT, Feedback
from ...support.keywords import with_keyword_only_fields
from .settings import LinearKriging
from .surface import KrigingSurface, fit_solver


@with_keyword_only_fields
@dataclass(frozen=True)
class SimpleKriging(LinearKriging):
    """Kriging with a known mean, to which the map returns far from the samples.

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
    mean : float or None
        The mean of the field. None takes that of the samples.
    anisotropy : str
        Of a fitted model: "auto" keeps it where the data show it, "none" never fits it and "fit" always does.

    Examples
    --------
    >>> samples = Samples([(0, 0), (100, 0)], [10, 20])
    >>> print(SimpleKriging("50 Sph(200)", mean=12).fit(samples).predict([(900, 0)]).value)
    [12.]
    """

    mean: float | None = None

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> KrigingSurface:
        mean = float(samples.values.mean()) if self.mean is None else self.mean
        choice, solver = fit_solver(self, samples, mean, feedback)
        return KrigingSurface(self, samples, choice, solver)
