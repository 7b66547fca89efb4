"""The samples of a series."""

from __future__ import annotations

from ...core.data.aggregation import STATISTICS, Aggregation
from ...core.data.periods import PERIODS
from ...core.support.errors import SettingsError
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..inputs.merging import MERGE_OPTIONS
from ..inputs.monitoring.layout import SeriesSettings
from ..inputs.series import SeriesLayer, read_series
from ..support.option_labels import period_labels
from .arguments import Arguments
from .form import TABLE, Form
from .points import READ_SHARE
from .samples import sample_settings_from
from .units import warn_of_degrees


def add_dates(form: Form) -> None:
    form.advanced.field(
        "DATE_FIELD",
        tr("Date field"),
        tr(
            "For a row per station and date. Any label will do, such as a year or a season. Blank: found by its name "
            "or type."
        ),
    )
    form.fields(
        "FIELDS",
        tr("Or a field for each date"),
        tr(
            "For a column per date or variable, in place of the value field and the date field. Their names are the "
            "dates."
        ),
    )
    form.advanced.fields(
        "TIME_FIELDS",
        tr("Further fields of the date"),
        tr("Such as the month, the day and the hour, in that order. Blank: found by their names."),
    )
    form.source(
        "STATIONS",
        tr("Places of the stations"),
        tr(
            "A layer or table, if the readings have names in place of coordinates. They may have a row for each "
            "reading, or a column for each station."
        ),
        [TABLE],
    )
    form.advanced.field(
        "STATION_FIELD",
        tr("Field that joins them"),
        tr("The stations' names, in either table. Blank: the fields whose names match."),
        layer="STATIONS",
    )


def add_periods(form: Form) -> None:
    form.choice(
        "PERIOD",
        tr("One map for each"),
        tr("Groups the dates. A campaign is a round of visits, found from the gaps between them."),
        [period_labels()[name] for name in PERIODS],
        optional=True,
    )
    form.choice(
        "AGGREGATE",
        tr("Value of a period"),
        tr("What is made of a station's readings within a period."),
        [tr("Mean"), tr("Sum"), tr("Minimum"), tr("Maximum")],
        optional=True,
    )
    form.advanced.number(
        "MIN_COVERAGE",
        tr("Share of its readings that a period needs"),
        tr("From 0 to 1. Below it the value is a gap, and above it a sum is scaled up. Blank: 0.8 for sums, else any."),
    )


def series_from(arguments: Arguments, log: Log) -> SeriesLayer:
    settings = SeriesSettings(
        sample_settings_from(arguments),
        Aggregation(
            arguments.choice("PERIOD", PERIODS),
            arguments.choice("AGGREGATE", STATISTICS),
            arguments.optional_number("MIN_COVERAGE"),
        ),
        arguments.text("DATE_FIELD"),
        arguments.fields("TIME_FIELDS"),
        arguments.fields("FIELDS"),
        arguments.text("STATION_FIELD"),
        arguments.choice("DUPLICATES", MERGE_OPTIONS),
    )
    if settings.fields and settings.points.field:
        log.info(tr("FIELDS is given, so FIELD is not used."))
    if settings.station_field and not arguments.given("STATIONS"):
        raise SettingsError(tr("STATION_FIELD needs the STATIONS to join. To name the stations, set ID_FIELD."))
    stations = arguments.points("STATIONS") if arguments.given("STATIONS") else None
    layer = read_series(arguments.points("INPUT"), settings, stations, log.part(0.0, READ_SHARE))
    warn_of_degrees(arguments, layer.points, log)
    log.facts(layer.describe())
    return layer
