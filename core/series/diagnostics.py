"""What a series' report shows: the pooled lags, the error by date, and the stations that keep disagreeing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Callable, NamedTuple

import numpy as np

from ..evaluation.assessment import Assessment
from ..evaluation.validation import Validation, validation_of
from ..support.arrays import Array, Indices, subset, sum_by_index
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.scipy_modules import distance
from ..variogram.empirical import LagClasses, Lags
from ..variogram.settings import LagSettings
from .pooled_fit import tail_weights
from .surface import SeriesSurface, residual_table

_MOST_STATIONS = 1500
_GROSS = 3
_MOST_VARIABLES, _UNLIKE = 30, 10
# A station disagrees if its z-scores average this much, on at least so many dates.
_DISAGREEING, _FEWEST_DATES = 1.5, 3


def pooled_lags(surface: SeriesSurface) -> Lags | None:
    """Matheron's, over the pairs of every date, weighted as in the fit. None if there are none within the cutoff."""
    stations, classes = subset(len(surface.samples), _MOST_STATIONS), LagClasses(surface.samples, LagSettings())
    table = residual_table(surface)[stations]
    known = np.isfinite(table) * 1.0
    table = np.nan_to_num(table)
    table -= known * table.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    weights = tail_weights(np.where(known > 0, table, np.nan))
    first, second = np.triu_indices(len(stations), 1)
    apart, own = distance.pdist(surface.samples.points[stations]), weights * table**2 @ known.T
    pairs, weighted = (known @ known.T)[first, second], (weights * known @ known.T)[first, second]
    squares = (own + own.T - 2 * weights * table @ table.T)[first, second]
    within = (apart <= classes.cutoff) & (pairs > 0)
    if not within.any():
        return None
    number = np.unique(np.ceil(apart[within] / classes.width), return_inverse=True)[1]
    counts, lengths, totals, shares = (
        sum_by_index(number, each[within]) for each in (pairs, pairs * apart, squares, weighted)
    )
    blank = np.full(len(counts), np.nan)
    return Lags(
        blank,
        lengths / counts,
        counts.astype(np.intp),
        totals / shares / 2,
        blank,
        blank,
        classes.cutoff,
        classes.width,
    )


def as_one_list(validation: Validation) -> tuple[Validation, Indices]:
    """An entry for each value of a (stations, dates) validation, and the number of its date."""
    station, date = np.nonzero(np.isfinite(validation.observed))
    prediction = validation.prediction.apply(lambda array: array[station, date])
    return Validation(
        validation.rows[station], validation.xy[station], validation.observed[station, date], prediction
    ), date


def errors_by_date(validation: Validation) -> tuple[Array, Array]:
    """The real and the stated root mean squared error."""
    stated = np.zeros(1) if validation.prediction.std_error is None else validation.prediction.std_error
    return np.sqrt(_mean(validation.residual**2, 0)), np.sqrt(_mean(stated**2, 0))


def telling_dates(values: Array) -> Indices:
    """The date of the widest spread, and two lesser ones."""
    spread = np.nan_to_num(np.fmax.reduce(values, axis=0) - np.fmin.reduce(values, axis=0), nan=-1)
    order = np.argsort(spread, kind="stable")[-max(1, (spread > 0).sum()) :]
    return np.unique(order[np.rint(np.array([0.5, 0.8, 1]) * (len(order) - 1)).astype(np.intp)])


def ramp_power(values: Array) -> float:
    """Bends one colour scale for all dates towards its low end, where a few storms would leave the rest blank."""
    low, usual, high = np.percentile(values, [0, 90, 100])
    return float(np.clip(np.log((usual - low) / (high - low)) / np.log(0.4), 1, 3)) if usual > low else 3.0


class Disagreement(NamedTuple):
    """`station` is a position in the validation."""

    station: int
    dates: int
    residual: float
    z_score: float


def disagreeing_stations(validation: Validation) -> list[Disagreement]:
    """The worst first."""
    scores = np.empty((0, 0)) if validation.z_score is None else validation.z_score
    counts, means, residuals = np.isfinite(scores).sum(axis=1), _mean(scores, 1), _mean(validation.residual, 1)
    found = np.flatnonzero((counts >= _FEWEST_DATES) & (np.abs(np.nan_to_num(means)) >= _DISAGREEING))
    return [
        Disagreement(int(n), int(counts[n]), residuals[n], means[n]) for n in found[np.argsort(-np.abs(means[found]))]
    ]


def assess_series(
    surface: SeriesSurface,
    validation: Validation,
    field: str,
    dates: Sequence[str],
    row_name: Callable[[int], str],
    feedback: Feedback,
) -> str:
    """The verdict, in which the gain is over each date's own mean. It warns of the worst of any typing errors."""
    (each, date), means = as_one_list(validation), _mean(validation.observed, 0)
    suspects = _typing_errors(validation)
    if len(suspects):
        station, when = suspects[0]
        feedback.warn(
            tr(
                "Values that are typing errors or rare extremes: {count:,}. The worst is {observed:g} on {date}, at "
                "the station of {row}, where its neighbours suggest {predicted:.3g}. An error spoils the map of its "
                "date.",
                count=len(suspects),
                observed=validation.observed[station, when],
                date=dates[when],
                row=row_name(validation.rows[station]),
                predicted=validation.prediction.value[station, when],
            )
        )
    anomalies = Validation(
        each.rows, each.xy, each.observed - means[date], each.prediction.apply(lambda array: array - means[date])
    )
    anomalies = replace(anomalies, prediction=replace(anomalies.prediction, std_error=each.prediction.std_error))
    # A station that is alone on its date cannot be scored, but leaves no hole in the map.
    scored = validation_of(anomalies, np.isfinite(validation.observed).sum(axis=0)[date] > 1)
    if np.isfinite(scored.prediction.value).sum() < 2 or not scored.observed.any():
        return str(Assessment(scored, field))
    verdict = Assessment(scored, field, surface.pooled.settings.confidence, allows_for_skew=True)
    return f"{verdict} {tr('Whole stations are left out, and the mean is that of each date.')}"


def assess_variables(validation: Validation, names: Sequence[str]) -> str | None:
    """The verdict on columns of such different sizes that one score would be the largest's alone; else None."""
    observed = validation.observed
    sizes, spreads = np.sqrt(_mean(observed**2, 0)), np.sqrt(_mean((observed - _mean(observed, 0)) ** 2, 0))
    if len(names) > _MOST_VARIABLES or not (spreads > 0).all() or sizes.max() < _UNLIKE * sizes.min():
        return None
    scores = "; ".join(
        f"{name} {error:.3g} ({max(1 - error / spread, 0):.0%})"
        for name, error, spread in zip(names, errors_by_date(validation)[0], spreads)
    )
    return tr(
        "The columns differ in size, so each has its own typical error (leave-one-out RMSE) and gain on its mean: "
        "{scores}. They share one shape of variogram and the same bounds. For the best maps, run adaptive kriging on "
        "each.",
        scores=scores,
    )


def _typing_errors(validation: Validation) -> Indices:
    """(station, date) of values far beyond all others of their date and all others of their station, worst first."""
    observed, miss = validation.observed, np.abs(np.nan_to_num(validation.residual))
    if min(miss.shape) <= _FEWEST_DATES:
        return np.empty((0, 2), dtype=np.intp)
    # A shower can be either of those by chance, but a slip of the hand also leaves the range of nearly all values.
    usual = np.maximum(np.sort(miss, axis=0)[-3], np.sort(miss, axis=1)[:, -2, None])
    low, high = np.nanpercentile(observed, [0.1, 99.9]) if observed.size > 3000 else np.nanpercentile(observed, [2, 98])
    outside = np.abs(np.nan_to_num(observed - (low + high) / 2)) > high - low
    found = np.argwhere(outside & (miss > _GROSS * usual))
    return found[np.argsort(-miss[tuple(found.T)])]


def _mean(table: Array, axis: int) -> Array:
    counts = np.isfinite(table).sum(axis=axis)
    return np.asarray(np.nansum(table, axis=axis) / np.where(counts > 0, counts, np.nan))
