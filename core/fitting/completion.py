"""Plausible values for the samples that are known only by a limit, so that a model can be fitted as to any others.

They are drawn on the scale that makes the values most nearly normal. The covariance there is refitted to the draws, and
the draws repeated (Monte Carlo EM; Wei and Tanner, 1990).
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..data.nondetects import DRAWN, Bounds
from ..data.samples import Samples, with_bounds
from ..data.scales import Scale, usable_scales
from ..data.thinning import thinned_samples
from ..data.transforms import Transform
from ..data.trend import Trend
from ..support.arrays import Array, subset
from ..support.feedback import Feedback
from ..support.minimising import minimised
from ..support.text_bounds import BELOW
from ..support.truncated_normal import log_probability, truncated_draws
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram, rescaled
from .candidates import FormSearch, price
from .censoring import gibbs_draws
from .form import Form
from .likelihood import Deviance, Likelihood
from .likelihood_fit import LikelihoodFit
from .one_fit import MIN_SAMPLES
from .priors import shape_prior
from .settings import FitSettings
from .standardised import EXACT_AUTOMATIC

# Each round removes a third or more of what is left of the start. The form is chosen halfway.
_ROUNDS, _CHAINS, _SWEEPS_IN_ROUND = 8, 8, 25
_FORMS = (Form("Exp"), Form("Mat", 1.5))
# The model only fills in values, for which it need not be precise.
_MOST_FITTED, _TERMS = 2000, 500
# No sample shows how amounts are spread far below the lowest limits. Around a plume the logarithm would fall without
# end, and its variance would lift the mean of the clean ground. So they rest on a floor, at this share of those limits.
_FLOOR_SHARE = 0.1
# In deviance. Values that a laboratory cannot detect are more often lognormal than not, and few are left to show it.
_LOGARITHM_CREDIT = 4.0


class _Marginal(NamedTuple):
    """A normal distribution fitted to values and bounds, whatever their places (Tobin, 1958)."""

    mean: float
    deviation: float
    deviance: float

    @classmethod
    def of(cls, bounds: Bounds) -> _Marginal:
        measured, censored = bounds.low[~bounds.censored], np.flatnonzero(bounds.censored)
        some = censored[subset(len(censored), _MOST_FITTED)]
        centre, unit = float(bounds.reported.mean()), float(bounds.reported.std())
        measured, low, high = ((each - centre) / unit for each in (measured, bounds.low[some], bounds.high[some]))
        average, variance = measured.mean(), measured.var()

        def deviance(parameters: Array) -> float:
            mean, deviation = parameters[0], math.exp(parameters[1])
            of_values = 2 * parameters[1] + (variance + (average - mean) ** 2) / deviation**2
            of_bounds = -2 * log_probability((low - mean) / deviation, (high - mean) / deviation).mean()
            return float(len(measured) * of_values + len(censored) * of_bounds)

        least, found = minimised(deviance, np.zeros(2), deviance(np.zeros(2)), np.array([(-30, 30), (-4, 2.5)]), 1e-4)
        total = least + 2 * len(measured) * math.log(unit)
        return cls(centre + unit * round(found[0], 4), unit * math.exp(round(found[1], 4)), total)


def likeliest_scale(bounds: Bounds) -> Scale:
    """By Box and Cox's likelihood of the values and the bounds together."""
    reported = bounds.reported
    amounts = reported.min() > 0 and (bounds.low[bounds.side == BELOW] == 0).any()

    def deviance(scale: Scale) -> float:
        slopes = np.sum(scale.log_slope(reported[~bounds.censored & (reported != scale.origin)]))
        credit = _LOGARITHM_CREDIT * (amounts and scale.power == 0)
        return _Marginal.of(bounds.through(scale.forward)).deviance - 2 * float(slopes) - credit

    return min([Scale(), Scale(0.5), Scale(0.0)] if amounts else usable_scales(reported), key=deviance)


def completed(
    samples: Samples, feedback: Feedback, scale: Transform | None = None, trend: Trend | None = None
) -> Samples:
    """With a plausible value for each bound, if those are to be used as such. `scale` makes the values normal."""
    bounds = samples.bounds
    if bounds is None or bounds.rule == DRAWN or not bounds.usable:
        return samples
    draws = plausible_values(samples, bounds, _CHAINS, feedback, scale, trend)
    values, high, low = draws[:, 0], bounds.high, bounds.low
    if (amounts := (bounds.side == BELOW) & (low == 0)).any():
        floor = _FLOOR_SHARE * np.minimum(high, np.quantile(high[amounts], 0.1))
        is_clean = amounts & (np.median(draws, axis=1) < floor)
        low, high = np.where(amounts, floor, low), np.where(is_clean, floor, high)
    return with_bounds(samples.with_values(np.clip(values, low, high)), Bounds(bounds.side, low, high, DRAWN))


def plausible_values(
    samples: Samples,
    bounds: Bounds,
    draws: int,
    feedback: Feedback,
    scale: Transform | None = None,
    trend: Trend | None = None,
) -> Array:
    """(n, draws) values, each within its bounds."""
    scale, trend, rng = (
        scale or likeliest_scale(bounds),
        trend or Trend(samples.space, samples.xy),
        np.random.default_rng(0),
    )
    scaled = bounds.through(scale.forward)
    mean, deviation, _ = _Marginal.of(scaled)
    low, high = ((end - mean) / deviation for end in (scaled.low, scaled.high))
    fitted = thinned_samples(samples, _MOST_FITTED)
    model, centre = _latent_field(
        samples.take(fitted), low[fitted], high[fitted], trend.fitted_columns[fitted], feedback
    )
    start = _independent_draws(low, high, draws, rng)
    scores = gibbs_draws(samples, start, (low, high), model, trend.fitted_columns @ centre, rng, feedback)
    # The way back can miss a bound by rounding, and a value of exactly 0 would have no logarithm.
    least = np.where((bounds.side == BELOW) & (bounds.low == 0), 1e-9 * bounds.high, bounds.low)
    return np.clip(scale.inverse(mean + deviation * scores), least[:, None], bounds.high[:, None])


def _independent_draws(low: Array, high: Array, count: int, rng: np.random.Generator) -> Array:
    return truncated_draws(low[:, None].repeat(count, axis=1), high[:, None], rng)


def _latent_field(
    samples: Samples, low: Array, high: Array, columns: Array, feedback: Feedback
) -> tuple[Variogram, Array]:
    """The variogram and the trend's coefficients behind some intervals, whose values are about standard normal."""
    rng, length, form = np.random.default_rng(1), samples.diagonal, _FORMS[0]
    model, draws = (
        Variogram((Term(0.2, NUGGET), Term(0.8, "Exp", length / 9))),
        _independent_draws(low, high, _CHAINS, rng),
    )
    coefficients = np.linalg.lstsq(columns, draws.mean(axis=1), rcond=None)[0]
    fit = None
    for number in range(_ROUNDS if len(samples) >= MIN_SAMPLES + columns.shape[1] - 1 else 0):
        feedback.step(number, _ROUNDS)
        draws = gibbs_draws(samples, draws, (low, high), model, columns @ coefficients, rng, feedback, _SWEEPS_IN_ROUND)
        coefficients = np.linalg.lstsq(columns, draws.mean(axis=1), rcond=None)[0]
        likelihood = Likelihood(samples.points / length, draws, columns, EXACT_AUTOMATIC, _TERMS)
        fit = LikelihoodFit(partial(_criterion, likelihood), samples.spacing / length, feedback.muted(), fit)
        if number == _ROUNDS // 2:
            search = FormSearch(fit, partial(_score, likelihood), False)
            form = search.run(FitSettings(structures=1), len(samples), _FORMS, feedback.muted())[0]
        model = rescaled(fit(form), length)
    return model, coefficients


def _criterion(likelihood: Likelihood, model: Variogram) -> Deviance:
    return likelihood.deviance(model).plus(shape_prior(model))


def _score(likelihood: Likelihood, form: Form, model: Variogram) -> float:
    return _criterion(likelihood, model).minimum()[0] + price(form, likelihood.count)
