"""What a validation shows: the gain on the mean, and whether intervals and probabilities are honest."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..data.moments import skewness
from ..data.samples import is_constant
from ..fitting.one_fit import FEW_SAMPLES
from ..predictor import Traits
from ..support.arrays import Array, finite_mean
from ..support.feedback import CAUTION, REMARK, UNRELIABLE
from ..support.findings import Finding
from ..support.messages import tr
from .probability import probability_scores
from .validation import Validation, as_one_list, nearest_allowed

# A model fitted to the same samples gains about this much on pure noise.
LEAST_GAIN = 0.05
# Coverage counts as off beyond two standard errors of chance, and by at least this much.
_COVERAGE_SLACK = 0.03
# A mean squared z-score below this makes the errors half as large again as they need be.
_LEAST_MEAN_SQUARED_Z = 0.45
# Skew matters once it makes the errors among high values this many times those among low ones.
_SKEWED, _UNEVEN_ERRORS = 1.0, 1.6
# With an effective number of squared errors below this, their mean can be off by a factor of two.
_FEWEST_ERRORS = 7


def from_band_means(validation: Validation) -> Validation:
    """One list of departures from each band's mean, so that a series gains nothing by knowing its dates apart."""
    if validation.observed.ndim == 1:
        return validation
    # A station that is alone on its date cannot be scored, but leaves no hole in the map.
    shared = np.where(np.isfinite(validation.observed).sum(axis=0) > 1, validation.observed, np.nan)
    each, band = as_one_list(replace(validation, observed=shared))
    means = finite_mean(validation.observed, 0)[band]
    # In place, since they are copies already, and a long series has millions.
    for array in (each.observed, each.prediction.value, each.prediction.lower, each.prediction.upper):
        if array is not None:
            array -= means
    return each


def error_of_the_mean(scores: Validation) -> float:
    """The RMSE of predicting each sample by the mean of the others; NaN if there are none, or they do not vary."""
    known = np.isfinite(scores.prediction.value)
    observed = scores.observed[known]
    if len(observed) < 2 or is_constant(observed):
        return math.nan
    # The best single value is judged as the map is: a bound that allows it is no error.
    for _ in range(0 if scores.censored is None else 20):
        observed = nearest_allowed(scores, float(observed.mean()))[known]
    return float(observed.std()) * len(observed) / (len(observed) - 1) or math.nan


def error_of_the_mean_on_the_map(scores: Validation) -> float:
    """A cell has a value where a sample has only a bound, so each bound counts at its likely value."""
    likely = replace(scores, observed=nearest_allowed(scores, scores.prediction.value), censored=None)
    return error_of_the_mean(scores if scores.censored is None else likely)


def skill_findings(scores: Validation, traits: Traits, map_rmse: float) -> Iterator[Finding]:
    count = int(np.isfinite(scores.prediction.value).sum())
    skewed = not (traits.allows_for_skew or traits.events) and abs(skewness(scores.observed)) > _SKEWED
    if scores.rmse > (1 - LEAST_GAIN) * error_of_the_mean(scores):
        text = tr("Held-out samples are predicted hardly better than by their mean, so the pattern may be chance.")
        advice = tr("Compare methods, add a covariate or sample more densely.")
        yield Finding(UNRELIABLE, text, tr("The values are skewed, so try adaptive kriging.") if skewed else advice)
    elif map_rmse > (1 - LEAST_GAIN) * error_of_the_mean_on_the_map(scores):
        text = tr("Away from the samples, the predictions say little more than their mean.")
        yield Finding(CAUTION, text, tr("Samples in the gaps would help most."))
    if count < len(scores.rows):
        text = tr(
            "{count:,} samples have too few neighbours to be scored, so the map may have holes.",
            count=len(scores.rows) - count,
        )
        yield Finding(CAUTION, text, tr("Widen the search."))
    if not traits.events:
        yield _intervals(scores, count, traits.limits.confidence, skewed)
    squares = (scores.residual[np.isfinite(scores.residual)] / (scores.rmse or 1.0)) ** 2
    # Normal errors count for a third of their number. Few samples have their own caution.
    if count >= FEW_SAMPLES and squares.sum() ** 2 < _FEWEST_ERRORS * np.sum(squares**2):
        text = tr(
            "A few extreme values hold most of the error, so that figure is rough, and unsampled ones may raise it."
        )
        yield Finding(CAUTION, text, tr("More samples around the extremes would help most."))


def column_findings(validation: Validation, spreads: Array, names: Sequence[str], traits: Traits) -> Iterator[Finding]:
    """For several variables, each in its own standard deviation."""
    prediction = validation.prediction.apply(lambda array: array / spreads)
    scaled = replace(validation, observed=validation.observed / spreads, prediction=prediction)
    yield from skill_findings(from_band_means(scaled), traits, 0.0)
    errors = np.sqrt(finite_mean(scaled.residual**2, 0))
    if weak := "; ".join(name for name, error in zip(names, errors) if error > 1 - LEAST_GAIN):
        yield Finding(CAUTION, tr("The pattern of {labels} may be chance.", labels=weak))


def _intervals(scores: Validation, count: int, confidence: float, skewed: bool) -> Finding:
    if math.isnan(scores.coverage):
        return Finding(REMARK, tr("This method gives no intervals."), tr("If you need them, use adaptive kriging."))
    figures = {"coverage": scores.coverage, "level": 100 * confidence}
    advice = tr("Before quoting the errors, adjust the variogram or compare methods.")
    if scores.coverage < confidence - max(_COVERAGE_SLACK, 2 * math.sqrt(confidence * (1 - confidence) / count)):
        text = tr("The intervals are too narrow: the {level:.4g}% ones hold {coverage:.0%} of the samples.", **figures)
        return Finding(CAUTION, text, advice)
    if scores.coverage > confidence and scores.mean_squared_z_score < min(
        _LEAST_MEAN_SQUARED_Z, 1 - 2 * math.sqrt(2 / count)
    ):
        text = tr("The intervals are too wide: the {level:.4g}% ones hold {coverage:.0%} of the samples.", **figures)
        return Finding(CAUTION, text, advice)
    if skewed and _errors_follow_the_level(scores):
        text = tr(
            "The values are skewed, so the stated error is too large among low values and too small among high ones."
        )
        return Finding(CAUTION, text, tr("Try a transform or adaptive kriging."))
    text = tr("The intervals are honest: the {level:.4g}% ones hold {coverage:.0%} of the samples.", **figures)
    return Finding(REMARK, text, tr("The standard error shows where the map is weak."))


def _errors_follow_the_level(scores: Validation) -> bool:
    z_score = np.empty(0) if scores.z_score is None else scores.z_score
    known = np.isfinite(z_score)
    if known.sum() < 6:
        return False
    low, _, high = np.array_split(z_score[known][np.argsort(scores.prediction.value[known])] ** 2, 3)
    return bool(high.mean() > _UNEVEN_ERRORS**2 * low.mean())


def probability_findings(validation: Validation, events: Sequence[str]) -> Iterator[Finding]:
    known = {
        label: score for score, label in zip(probability_scores(validation), events) if not math.isnan(score.skill)
    }
    if weak := "; ".join(label for label, score in known.items() if score.lacks_skill):
        text = tr("The pattern of {labels} may be chance.", labels=weak)
        yield Finding(CAUTION, text, tr("Try a threshold nearer the median."))
    if unreliable := "; ".join(label for label, score in known.items() if not score.reliable):
        text = tr("The probabilities are not honest for {labels}: see the reliability plot.", labels=unreliable)
        yield Finding(CAUTION, text)
    else:
        text = tr("The probabilities are honest: events came true about as often as stated.")
        yield Finding(REMARK, text, tr("More samples would help most where the probability is near 0.5."))
