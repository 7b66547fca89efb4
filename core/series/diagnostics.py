"""What a series' report shows: the pooled lags, the error by date, and the stations that keep disagreeing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..evaluation.validation import Validation
from ..support.arrays import Array, Indices, finite_mean, subset, sum_by_index
from ..support.scipy_modules import distance
from ..support.text_dates import Dates
from ..variogram.empirical import LagClasses, Lags
from ..variogram.settings import LagSettings
from .pooled_fit import tail_weights
from .surface import SeriesSurface, residual_table

_MOST_STATIONS = 1500
# A station disagrees if its z-scores average this much, on at least so many dates.
_DISAGREEING, _FEWEST_DATES = 1.5, 3
_OUTAGE = 3  # times the usual step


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


def errors_by_date(validation: Validation) -> tuple[Array, Array]:
    """The real and the stated root mean squared error."""
    stated = np.zeros(1) if validation.prediction.std_error is None else validation.prediction.std_error
    return np.sqrt(finite_mean(validation.residual**2, 0)), np.sqrt(finite_mean(stated**2, 0))


def along_time(dates: Dates, *series: Array) -> list[Array]:
    """Each date's place on an axis, then the `series`, with NaN inserted wherever a line would bridge an outage."""
    steps = np.array([(time - dates.times[0]).total_seconds() for time in dates.times]) if dates.times else None
    if steps is None or len(steps) < 2:
        return [np.arange(len(dates.names), dtype=float), *series]
    outages = np.flatnonzero(np.diff(steps) > _OUTAGE * np.median(np.diff(steps))) + 1
    return [np.insert(each.astype(float), outages, np.nan) for each in (steps, *series)]


def dates_to_show(values: Array) -> Indices:
    """The date of the widest spread, and two lesser ones."""
    spread = np.nan_to_num(np.fmax.reduce(values, axis=0) - np.fmin.reduce(values, axis=0), nan=-1)
    order = np.argsort(spread, kind="stable")[-max(1, (spread > 0).sum()) :]
    return np.unique(order[np.rint(np.array([0.5, 0.8, 1]) * (len(order) - 1)).astype(np.intp)])


def ramp_power(values: Array) -> float:
    """The exponent of one colour ramp for all dates, which skewed values would otherwise leave nearly blank."""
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
    counts, means, residuals = (
        np.isfinite(scores).sum(axis=1),
        finite_mean(scores, 1),
        finite_mean(validation.residual, 1),
    )
    found = np.flatnonzero((counts >= _FEWEST_DATES) & (np.abs(np.nan_to_num(means)) >= _DISAGREEING))
    return [
        Disagreement(int(n), int(counts[n]), residuals[n], means[n]) for n in found[np.argsort(-np.abs(means[found]))]
    ]
