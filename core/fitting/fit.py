"""From samples to a fitted model, by way of screening where the estimator is robust."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.samples import Samples
from ..data.trend import Drift, Trend
from ..search.settings import USUAL_NEIGHBOURS, Search
from ..support.feedback import SILENT, Feedback
from ..variogram.empirical import Lags
from .completion import completed
from .one_fit import (
    VariogramFit,
    announced,
    check_count,
    fit_kept,
    ranked_models,
)
from .pooled_lags import check_against_lags
from .screened import fit_screened
from .selection import select_model
from .settings import FitSettings
from .trend_order import chosen_trend


def fit_variogram(
    samples: Samples,
    settings: FitSettings | None = None,
    feedback: Feedback = SILENT,
    *,
    trend: int | str = 0,
    drift: Drift | None = None,
) -> VariogramFit:
    """Fit a variogram model to samples.

    Parameters
    ----------
    samples : Samples
        Ten or more, and one more for each term of a trend.
    settings : FitSettings or None
        What to fit and how. None gives the automatic fit.
    feedback : Feedback
        Told what was chosen and how far the work is, and asked whether to cancel.
    trend : int or "auto"
        The degree, 0 to 2, of a polynomial mean. The variogram is that of what the mean leaves.
    drift : callable or None
        Further terms of the mean, as in `UniversalKriging`.

    Returns
    -------
    VariogramFit
        The model, and the candidates that it was chosen from.

    Examples
    --------
    >>> grid = Grid.covering((0, 0, 1000, 1000), 60)
    >>> truth = Simulation("1 Sph(300)", realisations=1, conditional=False)
    >>> values = truth.realise(Samples([(0, 0), (1, 1)], [-1, 1]), grid).ravel()
    >>> fit = fit_variogram(Samples(grid.centres(), values), FitSettings("Sph", anisotropy="none"))
    >>> 200 < fit.model.practical_range < 400
    True
    """
    samples = completed(samples, feedback.muted(), trend=drawing_trend(samples, trend, drift))
    return fit_validated(
        samples, chosen_trend(samples, trend, drift, feedback), settings or FitSettings(), None, feedback
    )


def drawing_trend(samples: Samples, degree: int | str, drift: Drift | None) -> Trend | None:
    """The mean that any non-detects are drawn around. An automatic degree is chosen only after that."""
    return samples.bounds and Trend(samples.space, samples.xy, 0 if isinstance(degree, str) else degree, drift)


def fit_validated(
    samples: Samples,
    trend: Trend,
    settings: FitSettings,
    lags: Lags | None,
    feedback: Feedback,
    most: int | None = None,
) -> VariogramFit:
    """As `fit_variogram`, with the `most` likeliest candidates. `lags` are the residuals' under these settings."""
    kept = samples
    if settings.lags.estimator == "matheron":
        fit = fit_model(samples, trend, settings, feedback.part(0.0, 0.8), lags, most)
    else:
        fit, sound = fit_screened(samples, trend, settings, feedback.part(0.0, 0.8), most=most)
        kept = samples.with_values(trend.residuals(samples.values, sound)).take(sound)
        trend = Trend(kept.space, kept.xy)
    if settings.method == "auto":
        # Any size will do for the search: giving one only saves choosing it.
        choice = select_model(kept, trend, ranked_models(fit), Search(USUAL_NEIGHBOURS), None, feedback.part(0.8, 1.0))
        fit = replace(fit, model=choice.variogram)
    check_against_lags(kept, trend, fit.model, feedback, settings.lags.cutoff)
    return fit


def fit_model(
    samples: Samples,
    trend: Trend,
    settings: FitSettings,
    feedback: Feedback,
    lags: Lags | None = None,
    most: int | None = None,
) -> VariogramFit:
    """The variogram of what a trend leaves, with the `most` likeliest candidates."""
    if settings.lags.estimator != "matheron":
        return fit_screened(samples, trend, settings, feedback, most=most)[0]
    check_count(samples, trend, feedback)
    return announced(
        fit_kept(samples, trend, np.ones(len(samples), dtype=bool), settings, feedback, lags, most), settings, feedback
    )
