"""What the columns of a monitoring table are, before its rows are read."""

from __future__ import annotations

from dataclasses import dataclass

from ....core.data.aggregation import Aggregation
from ....core.support.date_parts import part_in_headers
from ....core.support.errors import SettingsError
from ....core.support.feedback import Feedback
from ....core.support.messages import tr
from ....core.support.text_bounds import read_marked
from ....core.support.text_dates import month_number
from ..cells import leading_texts
from ..columns import find_column, listed, require_column
from ..headers import RawTable
from ..names import name_columns
from ..records import NoPointsHere, PointSettings
from ..roles import names_any_value, names_monitors, names_time, time_parts
from ..rows import SUMMARY
from ..units import unit_column
from .stations import StationList

# Fewer stations among the headers may be chance.
_FEWEST_COLUMNS = 3


@dataclass(frozen=True)
class SeriesSettings:
    points: PointSettings
    aggregation: Aggregation
    date_field: str | None = None
    time_fields: tuple[str, ...] = ()
    fields: tuple[str, ...] = ()  # a column for each date, or for each station
    station_field: str | None = None
    duplicates: str = "mean"


@dataclass(frozen=True)
class Layout:
    """Positions in the header."""

    values: list[int]  # none where the values are the points' Z coordinates
    across: str  # what the headers of those are: "", "dates" or "stations"
    date: int | None  # these two as the user named them
    further_times: list[int]
    times: list[int]  # all that may hold a part of the date
    names: list[int]  # all that may name the station
    monitors: list[int]
    units: int | None


def layout_of(table: RawTable, settings: SeriesSettings, stations: StationList | None, feedback: Feedback) -> Layout:
    header, field = table.header, settings.points.field
    exact = {name: at for at, name in enumerate(map(table.name, range(len(header))))}

    def position(name: str) -> int:
        return exact[name] if name in exact and len(exact) == len(header) else require_column(header, name)

    date = position(settings.date_field) if settings.date_field else None
    further = list(map(position, settings.time_fields))
    values = list(dict.fromkeys(map(position, settings.fields)))
    drifts = [] if stations else list(map(position, settings.points.extra_fields))
    if set(drifts) & set(values):
        raise SettingsError(tr("A field cannot be among both the FIELDS and the DRIFT_FIELDS."))
    value = position(field) if field and not values else None
    taken = {*table.coordinates, *drifts, *values, value}
    texts = leading_texts(table, [at for at in range(len(header)) if at not in taken])
    times = [at for at in (date, *further) if at is not None]
    called = [at for at in texts if names_time(header[at]) and not _is_of_one_time(table.name(at))]
    # A station's column may be called Año Nuevo.
    times += [at for at in called if not (stations and stations.matches([table.name(at)]))]
    times = list(dict.fromkeys(times + list(time_parts(header, texts))))
    free = [at for at in texts if at not in times]
    across, spoken_for = "dates" * bool(values), [at for at in range(len(header)) if at not in free]
    names = stations.likely_columns(table, spoken_for) if stations else name_columns(header, spoken_for, "")
    if stations:
        headed = [at for at in range(len(header)) if (at in free or at == value) and table.name(at)]
        columns = values or [at for at in headed if not SUMMARY.fullmatch(table.name(at))]
        matched = stations.matches(list(map(table.name, columns)))
        # Days numbered 1 to 31 match stations numbered alike, but then a column names the stations too.
        in_rows = any(stations.matches(texts.get(at, [])) for at in name_columns(header, times + values, ""))
        if matched >= min(_FEWEST_COLUMNS, len(columns)) and len(columns) > 1 and not in_rows:
            return Layout(
                _numeric(table, columns), "stations", date, further, times, [], [], unit_column(table, columns)
            )
    if value is not None:
        values = [value]
    elif values and all(month_number(table.name(at)) for at in values):
        values.sort()  # the table's order shows where a water year starts
    elif not values:
        values, across = _unnamed_values(table, free, feedback)
    units = unit_column(table, values) if values else None
    monitors = [at for at in free if names_monitors(header[at])]
    names = [at for at in names if at not in values]
    return Layout(values, across, date, further, times, names, monitors, units)


def _is_of_one_time(name: str) -> bool:
    """As the headers day_1 and year2020 are."""
    return any(map(str.isdigit, name.split("(")[0]))


def _numeric(table: RawTable, positions: list[int]) -> list[int]:
    """Without the columns of flags and remarks."""
    texts = leading_texts(table, positions)

    def is_reading(text: str) -> bool:
        return any(map(str.isdigit, text)) or (len(text) > 1 and read_marked(text) is not None)

    return [at for at in positions if not any(texts[at]) or any(map(is_reading, texts[at]))]


def _unnamed_values(table: RawTable, free: list[int], feedback: Feedback) -> tuple[list[int], str]:
    """A column called z, or the headers that are dates. A layer with neither may have Z coordinates."""
    z = find_column(table.header, "z")
    if z is not None and not table.with_ids:
        return [z], ""
    dated = [at for at in free if part_in_headers([table.name(at)], [])[0] in ("date", "year", "month")]
    if len(dated) > 1:
        first, last = table.name(dated[0]), table.name(dated[-1])
        feedback.info(tr("The values come from the fields '{first}' to '{last}'.", first=first, last=last))
        return dated, "dates"
    generic = [at for at in free if names_any_value(table.header[at])]
    if table.with_ids:
        return [], ""
    if len(generic) == 1:
        feedback.info(tr("The values come from the field '{field}'.", field=table.name(generic[0])))
        return generic, ""
    raise NoPointsHere(tr("Choose the FIELD that holds the values: {fields}.", fields=listed(table.header)))
