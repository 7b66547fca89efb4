"""Measurements that stations repeat."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..geometry.space import Ellipsoid, as_coordinates
from ..support.arrays import Array, ArrayLike, Indices
from ..support.checks import check_choice
from ..support.errors import DataError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from .repeats import joint_codes, merged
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
    places : array_like of int, shape (n,), optional
        Each measurement's row in `xy`, which then lists a place only once. A long record takes far less memory so.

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
        places: ArrayLike | None = None,
    ) -> None:
        check_choice("duplicates", duplicates, DUPLICATE_RULES)
        sites, measured, date = as_coordinates(xy), np.asarray(values, dtype=float), np.asarray(dates)
        site = np.arange(len(sites)) if places is None else np.asarray(places)
        if site.shape != measured.shape or site.dtype.kind not in "iu" or ((site < 0) | (site >= len(sites))).any():
            raise DataError(tr("Give one value for each of the {count:,} places.", count=len(sites)))
        if date.shape != measured.shape or date.dtype.kind not in "iu" or date.min(initial=0) < 0:
            raise DataError(tr("Give each value the number of its date, from 0."))
        count, known = int(date.max(initial=0)) + 1, np.isfinite(measured) & np.isfinite(sites).all(axis=1)[site]
        site, measured, date = site[known], measured[known], date[known]
        stations, of_site = group_sites(sites, site, date, ellipsoid, feedback)
        if count > MAX_DATES or count * len(stations) > MAX_CELLS:
            raise DataError(
                tr(
                    "{stations:,} stations by {dates:,} dates is too many: the limits are {most:,} dates and "
                    "{cells:,} entries. Set a PERIOD, map a shorter time, or check the date field.",
                    stations=len(stations),
                    dates=count,
                    most=MAX_DATES,
                    cells=MAX_CELLS,
                )
            )
        station, date, measured = one_for_each_date(stations.xy, of_site[site], date, measured, duplicates, feedback)
        self.values: Array = np.full((len(stations), count), np.nan)
        self.values[station, date] = measured
        self.stations = stations.with_values(np.nanmean(self.values, axis=1))


def group_sites(
    xy: Array, site: Indices, date: Indices, ellipsoid: Ellipsoid | None, feedback: Feedback
) -> tuple[Samples, Indices]:
    """The stations, and that of each site, or −1 if it has no reading. `site` and `date` are those of the readings."""
    used = np.bincount(site, minlength=len(xy)) > 0
    stations = Samples(xy, np.where(used, 0.0, np.nan), ellipsoid=ellipsoid, feedback=feedback.muted())
    station = np.full(len(xy), -1, dtype=np.int32)
    station[used] = stations.tree.query(stations.space.embed(xy[used]))[1]
    groups = stations.stations
    if groups is None or len(joint_codes(groups[station[site]], date)[1]) <= (1 - _MOST_CLASHES) * len(date):
        return stations, station
    first = np.unique(groups, return_index=True)[1]
    feedback.info(
        tr(
            "{count:,} places lie in {stations:,} tight groups, which count as stations.",
            count=len(stations),
            stations=len(first),
        )
    )
    return stations.take(np.sort(first)), np.where(used, first.argsort().argsort()[groups[station]], -1).astype(
        np.int32
    )


def site_stations(xy: Array, ellipsoid: Ellipsoid | None, feedback: Feedback) -> Indices:
    """Each site's station, before the dates can show that a tight group is several."""
    every = np.arange(len(xy))
    return group_sites(xy, every, every, ellipsoid, feedback.muted())[1]


def one_for_each_date(
    xy: Array, station: Indices, date: Indices, values: Array, rule: str, feedback: Feedback
) -> tuple[Indices, Indices, Array]:
    """The readings by station and then date, with the repeats merged. `xy` are the stations' places."""
    cell, first = joint_codes(station, date)
    if len(first) < len(values) and rule == "refuse":
        x, y = xy[station[first[np.bincount(cell).argmax()]]]
        raise DataError(
            tr(
                "The station at ({x:.10g}, {y:.10g}) has several values for one date. Remove them, or let DUPLICATES "
                "merge them by their mean or median.",
                x=x,
                y=y,
            )
        )
    if len(first) == len(values):
        return station[first], date[first], values[first]
    feedback.info(
        tr(
            "Merged {count:,} values that repeat a station and a date, by their {rule}.",
            count=len(values) - len(first),
            rule=tr("mean") if rule == "mean" else tr("median"),
        )
    )
    return station[first], date[first], merged(cell, values, rule)


def by_stations_present(values: Array) -> Iterator[tuple[Indices, Indices]]:
    """Each set of stations that report together in a table, and the dates on which they do."""
    present = np.isfinite(values)
    dates: dict[bytes, list[int]] = {}
    for date, column in enumerate(np.packbits(present, axis=0).T):
        dates.setdefault(column.tobytes(), []).append(date)
    for same in dates.values():
        if present[:, same[0]].any():
            yield np.flatnonzero(present[:, same[0]]), np.array(same)
