"""Simple kriging."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...data.samples import Samples, described_by_variogram
from ...data.trend import Drift, Trend
from ...fitting.selection import ModelChoice
from ...solver.added_mean import AddedMeanSolver
from ...solver.from_variogram import checked_covariance, split_nugget
from ...solver.system import Estimate
from ...support.arrays import Array, Indices
from ...support.errors import DataError, SettingsError
from ...support.feedback import SILENT, Feedback
from ...support.keywords import KEYWORD_ONLY, with_keyword_only_fields
from ...support.messages import tr
from ...variogram.model import Variogram
from .settings import LinearKriging, choose_model
from .surface import KrigingSurface, fit_solver

# In deviations of the residuals. A survey that spans a few ranges seldom strays this far from its true mean.
_FAR_OFF = 1.5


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
    local_mean : callable or None
        A mean that varies, in place of `mean`. It takes (n, 2) coordinates and gives (n,) values, NaN where it has
        none. The variogram is that of what it leaves.

    Examples
    --------
    >>> samples = Samples([(0, 0), (100, 0)], [10, 20])
    >>> print(SimpleKriging("50 Sph(200)", mean=12).fit(samples).predict([(900, 0)]).value)
    [12.]
    """

    mean: float | None = None
    local_mean: Drift | None = field(default=None, metadata=KEYWORD_ONLY)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mean is not None and self.local_mean is not None:
            raise SettingsError(tr("Give MEAN or MEAN_RASTER, not both."))

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> KrigingSurface:
        if self.local_mean is None:
            mean = float(samples.values[described_by_variogram(samples)].mean()) if self.mean is None else self.mean
            return KrigingSurface(self, samples, *fit_solver(self, samples, mean, feedback))
        residuals = less_local_mean(samples, self.local_mean)
        choice = choose_model(self, residuals, Trend(samples.space, samples.xy), feedback.part(0.0, 0.8))
        solver = _LocalMeanSolver(residuals, self.local_mean, choice, feedback.part(0.8, 1.0))
        _check_level(residuals, choice.variogram, feedback)
        facts = {tr("Known mean"): ", ".join(getattr(self.local_mean, "names", None) or [tr("varies by place")])}
        return KrigingSurface(self, samples, choice, solver, facts=facts)


def less_local_mean(samples: Samples, local_mean: Drift) -> Samples:
    means = np.ravel(local_mean(samples.xy))
    lacking = np.flatnonzero(~np.isfinite(means))
    if len(lacking):
        raise DataError(
            tr(
                "{count:,} samples have no value in MEAN_RASTER, for example ({x:.10g}, {y:.10g}). Use a raster that "
                "covers them, or leave them out.",
                count=len(lacking),
                x=samples.xy[lacking[0], 0],
                y=samples.xy[lacking[0], 1],
            )
        )
    return samples.with_values(samples.values - means)


def _check_level(residuals: Samples, model: Variogram, feedback: Feedback) -> None:
    offset = float(np.median(residuals.values))
    if offset**2 > _FAR_OFF**2 * model.sill > 0:
        feedback.warn(
            tr(
                "The samples differ from MEAN_RASTER by about {offset:.4g} throughout, so the map is biased between "
                "them. Check its units, or use it as a drift in universal kriging.",
                offset=offset,
            )
        )


class _LocalMeanSolver(AddedMeanSolver):
    def __init__(self, residuals: Samples, local_mean: Drift, choice: ModelChoice, feedback: Feedback) -> None:
        model, noise = split_nugget(choice.variogram, residuals.values, residuals.errors, feedback)
        covariance = checked_covariance(residuals, model, 0.0, feedback)
        super().__init__(residuals, residuals.values[:, None], covariance, 0.0, choice.search, feedback, noise)
        self._local_mean = local_mean

    def mean_over(self, xy: Array, weights: Array) -> Array:
        return np.einsum("nm,m->n", np.reshape(self._local_mean(xy.reshape(-1, 2)), xy.shape[:2]), weights)

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Estimate:
        estimate = super().leave_out(chosen, feedback)
        return estimate._replace(
            value=estimate.value + self.mean_over(self.samples.xy[chosen, None], np.ones(1))[:, None]
        )
