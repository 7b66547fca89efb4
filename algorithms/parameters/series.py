"""The samples of a series."""

from __future__ import annotations

from dataclasses import replace

from ...core.data.samples import DUPLICATE_RULES
from ...core.support.errors import SettingsError
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..inputs.series import SeriesLayer, read_long, read_wide
from .arguments import Arguments
from .form import Form
from .points import READ_SHARE
from .samples import sample_settings_from
from .units import warn_of_degrees


def add_dates(form: Form) -> None:
    form.field(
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


def series_from(arguments: Arguments, log: Log) -> SeriesLayer:
    source, fields, date_field = arguments.points("INPUT"), arguments.fields("FIELDS"), arguments.text("DATE_FIELD")
    settings = replace(sample_settings_from(arguments), label_field=date_field)
    duplicates, stage = arguments.choice("DUPLICATES", DUPLICATE_RULES), log.part(0.0, READ_SHARE)
    if fields and date_field:
        raise SettingsError(tr("Give DATE_FIELD or FIELDS, not both."))
    if fields and settings.field:
        log.info(tr("FIELDS is given, so FIELD is not used."))
    layer = (
        read_wide(source, settings, fields, duplicates, stage)
        if fields
        else read_long(source, settings, duplicates, stage)
    )
    warn_of_degrees(arguments, layer.points, log)
    log.facts(layer.describe())
    return layer
