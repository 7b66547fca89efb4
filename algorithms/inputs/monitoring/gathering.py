"""Any layout of a table becomes the same list: a place, a date and a value for each reading."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ....core.data.repeats import joint_codes, varies_within
from ....core.data.series import site_stations
from ....core.support.arrays import Array, Flags, Indices
from ....core.support.errors import SettingsError
from ....core.support.feedback import Feedback
from ....core.support.messages import tr
from ....core.support.text_bounds import MEASURED
from ....core.support.text_dates import Dates, is_date
from ...support.crs import ellipsoid_of
from ..checks import warn_of_codes
from ..columns import require_column
from ..nondetects import qualifier_columns, with_limits
from ..points import Origin, Points, usable, with_crs_of
from ..records import Labels
from ..sources import PointSource
from ..tables import open_table
from ..units import commonest_unit, conversions, unit_in_name
from ..variables import rows_of_variable
from .layout import Layout, SeriesSettings, layout_of
from .opening import open_readings
from .readings import Readings, read_readings
from .sites import read_sites, site_columns, z_values
from .stations import StationList
from .times import TimeColumns, ordered

# A column with more names than this for each station names the samples, not its monitors.
_MOST_MONITORS = 4
_LATE_DAY = re.compile("[0-9]{4}-[0-9]{2}-(29|30|31)")
Number = TypeVar("Number", bound=np.generic)


@dataclass(frozen=True)
class Gathered:
    """The arrays have an entry for each reading that has a place and a date. A blank one was due, and is NaN."""

    points: Points  # the sites
    dates: Dates
    site: Indices
    monitor: Indices  # tells apart those of one site
    date: Indices
    values: Array
    censored: Indices  # the side of its limit on which each value lies
    ids: Indices  # of its row
    origin: Origin
    by_columns: bool  # whether each date is a column


def gather(source: PointSource, settings: SeriesSettings, stations: StationList | None, feedback: Feedback) -> Gathered:
    own = with_crs_of(source, settings.points)
    named = [*filter(None, (own.field, settings.date_field, settings.station_field)), *settings.time_fields]
    table = open_readings(source, own, named, feedback) if stations else open_table(source, own, feedback)
    layout, placing = layout_of(table, settings, stations, feedback), site_columns(table, own)
    field = table.name(layout.values[0]) if len(layout.values) == 1 and not layout.across else None
    only = rows_of_variable(table, replace(own, field=field), feedback, is_general=field is None)
    needed = [*placing, *layout.times, *([] if layout.units is None else [layout.units])]
    readings = read_readings(table, layout.values, needed, layout.names + layout.monitors, only, own, feedback)
    # A short word beside a coordinate may be a depth as well as a hemisphere, so that column is still to be checked.
    headers, used = list(map(table.name, layout.values)), [*table.coordinates, *layout.values]
    used += [require_column(table.header, name) for name in own.extra_fields if not stations]
    if stations is None:
        points, site = read_sites(source, table, readings, placing, settings.points, feedback)
    elif layout.across == "stations":
        points, site = stations.join({"": Labels(np.arange(len(headers)), headers)}, feedback)
    else:
        names = {table.name(at): readings.labels[at] for at in layout.names if at in readings.labels}
        points, site = stations.join(names, feedback)
    values = readings.values if layout.values else z_values(points, site)
    monitor, record = _monitors(layout, readings, points, site, feedback)
    site = site[None] if layout.across == "stations" else site[:, None]
    placed = np.broadcast_to((site >= 0).any(axis=1), len(values))
    columns = TimeColumns(table, {at: readings.labels[at] for at in layout.times}, record, placed)
    labels, timing = _date_labels(columns, layout, headers, feedback)
    marks = readings.marks if layout.values else np.zeros(values.shape, dtype=np.int8)
    measured = (np.isfinite(values) | (marks != MEASURED)) & (site >= 0)
    if layout.across == "dates":
        _drop_padding(labels, values, measured)
    counted = measured if layout.across == "dates" else measured.any(axis=1)
    counts = np.bincount(labels.numbers[counted].ravel(), minlength=len(labels.texts))
    by_columns = layout.across == "dates" and not timing
    dates, number = ordered(labels, counts, by_columns, feedback)
    date = number[labels.numbers]
    causes = {
        tr("without a location"): ~placed,
        tr("listed in MISSING"): readings.coded & ~measured.any(axis=1),
        tr("with a blank value"): ~measured.any(axis=1),
        tr("without a date"): (date < 0).all(axis=1),
    }
    kept = usable(causes, feedback)
    warn_of_codes(values[measured & (date >= 0) & (marks == MEASURED)], feedback)
    unit = readings.units or unit_in_name(field or "")
    if layout.units is not None:
        used.append(layout.units)
        units = readings.labels[layout.units]
        unit = commonest_unit(units.take(kept)) or unit
        if found := conversions(table.name(layout.units), units.take(kept), feedback):
            values = values * found[0][units.numbers, None] + found[1][units.numbers, None]
    due = np.broadcast_to((site >= 0) & (date >= 0), values.shape)
    site, monitor, date, ids = (_listed(each, due) for each in (site, monitor[:, None], date, readings.ids[:, None]))
    values, sides = with_limits(
        _listed(values, due), _listed(marks, due), own, lambda at: table.row_name(ids[at]), feedback
    )
    used += qualifier_columns(table, own)
    points = replace(
        points,
        layer_name=source.name,
        field=field or points.field or own.variable or source.name,
        units=own.units or unit,
    )
    return Gathered(points, dates, site, monitor, date, values, sides, ids, Origin(table, used + timing), by_columns)


def _drop_padding(labels: Labels, values: Array, measured: Flags) -> None:
    """A table with a column for each day may fill the 30th of February with zeros."""
    impossible = np.array([bool(_LATE_DAY.fullmatch(text)) and not is_date(text) for text in labels.texts])
    measured &= ~(impossible[labels.numbers] & (values == 0))


def _listed(array: NDArray[Number], cells: Flags) -> NDArray[Number]:
    """Its entry for each of some cells of the table. A whole column is not copied."""
    spread = np.broadcast_to(array, cells.shape)
    return spread.reshape(-1) if cells.all() else spread[cells]


def _monitors(
    layout: Layout, readings: Readings, points: Points, site: Indices, feedback: Feedback
) -> tuple[Indices, Indices]:
    """For each row, a number for its monitor, and one for that and its station together."""
    monitor = np.zeros(len(readings.ids), dtype=np.int8)
    if layout.across == "stations":
        return monitor, monitor
    station = np.r_[site_stations(points.xy, ellipsoid_of(points.crs), feedback) + 1, 0].astype(np.int32)[site]
    most = _MOST_MONITORS * int(station.max())
    # A flag or a method may be called a code too, but only a station's name is not shared with the others.
    named = [at for at in layout.names if at in readings.labels]
    own = (at for at in named if varies_within(readings.labels[at].numbers, station).mean() < 0.5)
    for position in [*itertools.islice(own, 1), *layout.monitors]:
        if position in readings.labels and len(joint_codes(station, readings.labels[position].numbers)[1]) <= most:
            monitor, first = joint_codes(monitor, readings.labels[position].numbers)
            monitor = monitor.astype(np.min_scalar_type(len(first)))
    return monitor, joint_codes(station, monitor)[0].astype(np.int32)


def _date_labels(
    columns: TimeColumns, layout: Layout, headers: list[str], feedback: Feedback
) -> tuple[Labels, list[int]]:
    """Also the columns that are thereby accounted for."""
    chain = columns.chosen(layout.date, layout.further_times)
    in_headers: dict[str, list[str]] = {}
    if layout.across == "dates":
        chain, in_headers = columns.with_headers(chain, headers, layout.date is not None or bool(layout.further_times))
    elif not chain:
        raise SettingsError(tr("Choose the DATE_FIELD or, if the table has a column for each date, the FIELDS."))
    return columns.labels(chain, in_headers, feedback), list(chain.values())
