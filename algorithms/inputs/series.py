"""Stations' measurements by date, from any table of readings."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.data.aggregation import by_period
from ...core.data.nondetects import Bounds, bounds_of_cells, substituted
from ...core.data.periods import better_period, instants, periods_of
from ...core.data.repeats import joint_codes
from ...core.data.samples import Samples
from ...core.data.series import Series, group_sites
from ...core.evaluation.nondetects import describe_values
from ...core.evaluation.suspects import Subject
from ...core.series.predictor import LEAST_FREEDOM
from ...core.support.arrays import Array, Indices
from ...core.support.errors import SettingsError
from ...core.support.feedback import CAUTION, UNRELIABLE, Feedback
from ...core.support.messages import tr
from ...core.support.text_dates import Dates
from ..support.crs import ellipsoid_of
from ..support.option_labels import period_labels
from .merging import REGARDLESS, Merge, merge_rule, refuse_unlike_rows
from .monitoring.gathering import gather
from .monitoring.layout import SeriesSettings
from .monitoring.stations import StationList
from .points import Points
from .samples import SampleLayer
from .sheets import from_suitable_layer
from .sources import PointSource


@dataclass(frozen=True)
class SeriesLayer(SampleLayer):
    """Its `samples` are the stations, and its `points` hold the first row of each."""

    series: Series
    dates: Dates
    wide: bool = False
    bounds: Bounds | None = None  # of the readings, before any were merged

    @property
    def subject(self) -> Subject:
        # A table with a column for each date has no field, and goes by its own name.
        field = "" if self.field == self.points.layer_name else self.field
        return Subject(
            field, self.points.row_name, self.dates.names, self.wide and not self.dates.times, self.bounds, self.units
        )

    def describe(self) -> dict[str, str]:
        names = self.dates.names
        return {
            **super().describe(),
            tr("Stations"): str(len(self.samples)),
            tr("Dates"): tr("{count:,}, from {first} to {last}", count=len(names), first=names[0], last=names[-1]),
        }

    def describe_values(self) -> dict[str, str]:
        known, bounds = np.isfinite(self.series.values), self.samples.bounds
        return describe_values(self.series.values[known], bounds and bounds.take(known))


def read_series(
    source: PointSource, settings: SeriesSettings, stations: PointSource | None, feedback: Feedback
) -> SeriesLayer:
    """The places are the `stations`' if those are given, and otherwise the source's own."""
    listed = StationList(stations, settings.points, settings.station_field, feedback) if stations else None
    found = from_suitable_layer(source, lambda layer, told: gather(layer, settings, listed, told), feedback)
    dates, aggregation, ellipsoid = found.dates, settings.aggregation, ellipsoid_of(found.points.crs)
    known = np.isfinite(found.values)
    measured = slice(None) if known.all() else known
    places, of_site = group_sites(found.points.xy, found.site[measured], found.date[measured], ellipsoid, feedback)
    station, date, values = of_site[found.site[measured]], found.date[measured], found.values[measured]

    def check(period: Indices, over_time: bool) -> None:
        table, used = found.origin
        if settings.duplicates != REGARDLESS and len(set(used)) < len(table.header):
            group, first = joint_codes(station, period)
            if len(first) < len(group):
                merge = Merge(found.ids[measured], group, values, found.points.field, True, over_time)
                refuse_unlike_rows(table, used, merge, feedback)

    check(date, over_time=False)
    rule = merge_rule(settings.duplicates)
    periods = None
    if aggregation.period == "given":
        _advise_period(dates, station, date, feedback)
    else:
        if dates.local is None:
            raise SettingsError(
                tr(
                    "PERIOD needs real dates, but these are labels such as '{text}'. Write them as in 2024-03-25.",
                    text=dates.names[0],
                )
            )
        periods = periods_of(dates, aggregation.period, station, date)
        check(periods.dates.of_label[date], over_time=True)
        feedback.info(
            tr(
                "{count:,} dates were grouped into {periods:,} periods.",
                count=len(dates.names),
                periods=len(periods.dates.names),
            )
        )
        dates = periods.dates

    def tabulated(values: Array, feedback: Feedback) -> Series:
        """From a value for each reading."""
        cells = station, date, values[measured]
        if periods:
            due = (of_site >= 0)[found.site]
            readings = of_site[found.site[due]], found.monitor[due], found.date[due], values[due]
            cells = by_period(aggregation, periods, instants(found.dates), places.xy, readings, rule, feedback)
        # A last reading without a value keeps the dates at the end that have none.
        at, on, values = np.r_[cells[0], cells[0][0]], np.r_[cells[1], len(dates.names) - 1], np.r_[cells[2], np.nan]
        return Series(places.xy, values, on, ellipsoid=ellipsoid, duplicates=rule, feedback=feedback, places=at)

    nondetects = settings.points.nondetects or "auto"
    bounds = Bounds.of(values, found.censored[measured], nondetects)
    series = tabulated(substituted(found.values, found.censored, nondetects) if bounds else found.values, feedback)
    if bounds:
        series.stations.bounds = bounds_of_cells(
            lambda values: tabulated(values, feedback.muted()).values,
            found.values,
            found.censored,
            series.values,
            nondetects,
        )
    if dates.times is None:
        feedback.info(tr("The dates are taken as labels, with no time axis. For one, write them as in 2024-03-25."))
    sites = np.flatnonzero(np.bincount(found.site[measured], minlength=len(of_site)))
    _check_drifts(found.points, sites, places.rows[of_site[sites]], feedback)
    points = _one_for_each_station(found.points, series.stations, places.rows[series.stations.rows])
    return SeriesLayer(points, series.stations, series, dates, found.by_columns, bounds)


def _advise_period(dates: Dates, station: Indices, date: Indices, feedback: Feedback) -> None:
    if better := better_period(dates, station, date):
        figures = {"period": period_labels()[better.period], "now": better.now, "then": better.then}
        message = tr(
            "Most dates have too few stations: typically {now:,}, against {then:,} if PERIOD is "
            "“{period}”. Set PERIOD to “{period}”.",
            **figures,
        )
        feedback.record(message, UNRELIABLE if better.now <= LEAST_FREEDOM else CAUTION)


def _check_drifts(points: Points, sites: Indices, first: Indices, feedback: Feedback) -> None:
    """`first` is the site that stands for the station of each of the `sites`."""
    for name, column in points.extras.items():
        if np.std(column[sites] - column[first]) > 0.01 * np.std(column[sites]):
            feedback.warn(
                tr(
                    "'{field}' changes from date to date, but a drift is fixed, so each station's first value is used.",
                    field=name,
                )
            )


def _one_for_each_station(points: Points, stations: Samples, site: Indices) -> Points:
    """In the table's order, to which the `rows` of the `stations` are set. `site` is each one's among the points."""
    order = np.argsort(site)
    stations.rows, site = np.argsort(order), site[order]
    return replace(
        points,
        xy=stations.xy[order],
        values=stations.values[order],
        ids=points.ids[site],
        extras={name: column[site] for name, column in points.extras.items()},
        names=points.names and points.names.take(site),
    )
