"""Measurements that stations repeat."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..geometry.space import Ellipsoid, as_coordinates
from ..support.arrays import Array, ArrayLike, Indices, sum_by_index
from ..support.checks import check_choice
from ..support.errors import DataError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from .samples import DUPLICATE_RULES, Samples

MAX_DATES, MAX_CELLS = 30_000, 50_000_000
# Places a few metres apart are one station, unless more than this share of their rows would then repeat a date.
_MOST_CLASHES = 0.02


class Series:
    """A table of stations by dates, in which any entry may be missing.

    Parameters
    ----------
    xy : array_like of shape (n, 2)
        The place of each measurement, as in `Samples`. Those at one place, or in a tight group that does not repeat a
        date, are of one station.
    values : array_like of shape (n,)
        The measurements. NaN is skipped.
    dates : array_like of int, shape (n,)
        The number of each one's date, from 0 and in order of time.
    ellipsoid : Ellipsoid, optional
        Give one for longitude and latitude.
    duplicates : {"mean", "median", "refuse"}, default "mean"
        How to merge a station's measurements of one date.
    feedback : Feedback, optional
        Hears what was merged.

    Attributes
    ----------
    stations : Samples
        Their places, each with the mean of its values.
    values : ndarray of shape (stations, dates)
        In the order of `stations`, with NaN for the gaps.
    """

    def __init__(
        self,
        xy: ArrayLike,
        values: ArrayLike,
        dates: ArrayLike,
        *,
        ellipsoid: Ellipsoid | None = None,
        duplicates: str = "mean",
        feedback: Feedback = SILENT,
    ) -> None:
        check_choice("duplicates", duplicates, DUPLICATE_RULES)
        places, measured, date = as_coordinates(xy), np.asarray(values, dtype=float), np.asarray(dates)
        stations = Samples(places, measured, ellipsoid=ellipsoid, feedback=feedback.muted())
        if date.shape != measured.shape or date.dtype.kind not in "iu" or date.min() < 0:
            raise DataError(tr("Give each value the number of its date, from 0."))
        count, known = int(date.max()) + 1, np.isfinite(measured) & np.isfinite(places).all(axis=1)
        station, measured, date = (
            stations.tree.query(stations.space.embed(places[known]))[1],
            measured[known],
            date[known],
        )
        groups = stations.stations
        if groups is not None and len(np.unique(groups[station] * count + date)) > (1 - _MOST_CLASHES) * len(date):
            first = np.unique(groups, return_index=True)[1]
            feedback.info(
                tr(
                    "{count:,} places lie in {stations:,} tight groups, which count as stations.",
                    count=len(stations),
                    stations=len(first),
                )
            )
            stations, station = stations.take(np.sort(first)), first.argsort().argsort()[groups[station]]
        if count > MAX_DATES or count * len(stations) > MAX_CELLS:
            raise DataError(
                tr(
                    "{stations:,} stations by {dates:,} dates is too many: the limits are {most:,} dates and "
                    "{cells:,} entries. Map a shorter period, or check the date field.",
                    stations=len(stations),
                    dates=count,
                    most=MAX_DATES,
                    cells=MAX_CELLS,
                )
            )
        self.values: Array = _tabulated(stations, station, date, measured, count, duplicates, feedback)
        self.stations = stations.with_values(np.nanmean(self.values, axis=1))


def _tabulated(
    stations: Samples, station: Indices, date: Indices, values: Array, dates: int, rule: str, feedback: Feedback
) -> Array:
    cells, cell, counts = np.unique(station * dates + date, return_inverse=True, return_counts=True)
    table = np.full((len(stations), dates), np.nan)
    table.flat[cells] = sum_by_index(cell, values) / counts
    if len(cells) == len(values):
        return table
    if rule == "refuse":
        x, y = stations.xy[cells[counts.argmax()] // dates]
        raise DataError(
            tr(
                "The station at ({x:.10g}, {y:.10g}) has several values for one date. Remove them, or let DUPLICATES "
                "merge them by their mean or median.",
                x=x,
                y=y,
            )
        )
    if rule == "median":
        ordered, starts = values[np.lexsort((values, cell))], np.cumsum(counts) - counts
        table.flat[cells] = (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2
    name = tr("mean") if rule == "mean" else tr("median")
    feedback.info(
        tr(
            "Merged {count:,} values that repeat a station and a date, by their {rule}.",
            count=len(values) - len(cells),
            rule=name,
        )
    )
    return table


def by_stations_present(values: Array) -> Iterator[tuple[Indices, Indices]]:
    """Each set of stations that report together in a table, and the dates on which they do."""
    present = np.isfinite(values)
    dates: dict[bytes, list[int]] = {}
    for date, column in enumerate(np.packbits(present, axis=0).T):
        dates.setdefault(column.tobytes(), []).append(date)
    for same in dates.values():
        if present[:, same[0]].any():
            yield np.flatnonzero(present[:, same[0]]), np.array(same)
