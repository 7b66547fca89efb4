"""One fit to the samples that are kept, by the method that the settings name, and what is said of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..data.samples import Samples, is_constant
from ..data.thinning import at_every_scale
from ..data.trend import Trend
from ..support.arrays import Flags
from ..support.errors import DataError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..variogram.empirical import Lags
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram
from ..variogram.settings import LagSettings
from .candidates import Candidate
from .named_methods import fit_by_named_method
from .remembering import remembered
from .settings import FitSettings
from .sharp_features import automatic_candidates

# A nugget, a sill and a range cannot be told apart on fewer.
MIN_SAMPLES = 10
# Below this the fit is known to be loose, and a warning says so.
FEW_SAMPLES = 30
NO_VARIATION = Variogram((Term(0.0, NUGGET),))


@dataclass(frozen=True)
class VariogramFit:
    """The outcome of `fit_variogram`.

    Attributes
    ----------
    model : Variogram
        The chosen model.
    method : str
        How it was fitted, as `FitSettings` names the methods. The automatic fit counts as "reml".
    candidates : tuple of Candidate
        Every model that was compared, best first. Empty where the values do not vary.
    """

    model: Variogram
    method: str
    candidates: tuple[Candidate, ...]


def ranked_models(fit: VariogramFit) -> list[Variogram]:
    return [candidate.model for candidate in fit.candidates] or [fit.model]


def fit_kept(
    samples: Samples,
    trend: Trend,
    kept: Flags,
    settings: FitSettings,
    feedback: Feedback,
    lags: Lags | None = None,
    most: int | None = None,
) -> VariogramFit:
    """An automatic fit gives only the `most` likeliest candidates that differ, which saves refitting the others."""
    method = "reml" if settings.method == "auto" else settings.method
    residuals = samples.with_values(trend.residuals(samples.values - np.median(samples.values), kept))
    if is_constant(samples.values[kept]) or residuals.values[kept].std() <= 1e-10 * samples.values[kept].std():
        return VariogramFit(NO_VARIATION, method, ())
    if settings.method == "auto":
        used = at_every_scale(residuals, kept)
        residuals, columns = residuals.take(used), trend.fitted_columns[used]
        fit = partial(automatic_candidates, residuals, columns, settings, feedback, most)
        # The automatic fit makes no use of the lags' settings.
        key = replace(settings, lags=LagSettings()), most
        candidates = remembered([residuals.points, residuals.values, columns], key, fit)
    else:
        candidates = fit_by_named_method(residuals, trend.fitted_columns, kept, settings, lags, feedback)
    return VariogramFit(candidates[0].model, method, candidates)


def announced(fit: VariogramFit, settings: FitSettings, feedback: Feedback) -> VariogramFit:
    if fit.candidates:
        feedback.info(tr("Fitted {model} by {method}.", model=fit.model, method=method_name(settings.method)))
    return fit


def method_name(method: str) -> str:
    return {
        "auto": tr("REML with priors, held to the lags"),
        "ols": tr("ordinary least squares"),
        "wls": tr("least squares with weights N/h²"),
        "cressie": tr("least squares with Cressie's weights"),
        "gls": tr("generalised least squares"),
        "ml": tr("maximum likelihood"),
        "reml": tr("restricted maximum likelihood (REML)"),
    }[method]


def check_count(samples: Samples, trend: Trend, feedback: Feedback) -> None:
    count = len(samples)
    if samples.constant:
        return
    needed = MIN_SAMPLES + trend.fitted_columns.shape[1] - 1
    if count < needed:
        raise DataError(
            tr(
                "Fitting a variogram needs at least {needed} points, and there are {count}. Krige with a known "
                "model in VARIOGRAM, or use inverse distance weighting (IDW), which needs none.",
                needed=needed,
                count=count,
            )
        )
    if count < FEW_SAMPLES:
        feedback.warn(tr("With only {count} samples the fitted variogram and its errors are uncertain.", count=count))
