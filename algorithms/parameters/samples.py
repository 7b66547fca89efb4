"""The Samples group."""

from __future__ import annotations

from dataclasses import replace

from ...core.data.nondetects import NONDETECT_RULES
from ...core.support.checks import check_positive
from ...core.support.errors import SettingsError
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..inputs.merging import MERGE_OPTIONS
from ..inputs.nondetects import REFUSE
from ..inputs.records import PointSettings
from ..inputs.samples import SampleLayer, read_samples
from .arguments import Arguments
from .form import Form
from .points import READ_SHARE, add_input, add_table_options, point_settings_from
from .units import warn_of_degrees


def add_samples(form: Form, help_text: str = "", optional: bool = False) -> None:
    add_input(form, tr("Samples"), help_text, optional)
    form.field("FIELD", tr("Value field"), tr("Numbers, or text holding numbers. Blank: the points' Z coordinate."))
    form.text(
        "UNITS",
        tr("Units"),
        tr("Such as mm, for the verdict, the legends and the report. Nothing is converted. Blank: as the table says."),
    )
    add_table_options(form)
    form.advanced.text(
        "VARIABLE",
        tr("Variable of a long table"),
        tr("Uses only the rows that hold this text, such as pm25. It may also be a depth, a year or a date."),
    )
    form.advanced.field(
        "VARIABLE_FIELD", tr("Field of the variable"), tr("Where that text stands. Blank: the field that holds it.")
    )
    form.advanced.field(
        "ID_FIELD",
        tr("Name field"),
        tr(
            "Names the samples in messages, reports and point outputs. Blank: a column that evidently does, or the row."
        ),
    )
    form.advanced.choice(
        "DUPLICATES",
        tr("Coincident samples"),
        tr(
            "What to do with several samples at one place. Those that differ in their variable, depth or time are "
            "refused, unless you choose the last."
        ),
        [
            tr("Merge by their mean"),
            tr("Merge by their median"),
            tr("Refuse"),
            tr("Merge by their mean, whatever tells them apart"),
        ],
    )
    form.advanced.choice(
        "NONDETECTS",
        tr("Non-detects"),
        tr(
            "What to do with results such as <0.5, ND or T. Automatic uses them as bounds where the method can, and "
            "otherwise takes half the limit. A result such as >30 is a bound too, or stands for its limit."
        ),
        [tr("Automatic"), tr("Half the limit"), tr("The limit"), tr("Zero"), tr("Refuse")],
        optional=True,
    )
    form.advanced.field(
        "QUALIFIER_FIELD",
        tr("Field that marks non-detects"),
        tr(
            "Holds <, >, U, ND, yes or 1 where the value is a limit. Choose the value field itself if limits are "
            "written as negative numbers."
        ),
    )
    form.advanced.number(
        "DETECTION_LIMIT",
        tr("Detection limit (field units)"),
        tr("For non-detects that give none, such as a bare ND. Blank: for a trace of rain, the step of the readings."),
    )


def add_measurement_error(form: Form) -> None:
    form.advanced.field(
        "ERROR_FIELD",
        tr("Measurement error field"),
        tr("Each sample's standard deviation. That part of the nugget is filtered, and poorer samples count for less."),
    )
    form.advanced.number(
        "MEASUREMENT_ERROR",
        tr("Or one measurement error (field units)"),
        tr("The same standard deviation for all samples."),
    )


def _errors_from(arguments: Arguments) -> str | float | None:
    if "ERROR_FIELD" not in arguments.names:
        return None
    field, for_all = arguments.text("ERROR_FIELD"), arguments.optional_number("MEASUREMENT_ERROR")
    if field and for_all is not None:
        raise SettingsError(tr("Give ERROR_FIELD or MEASUREMENT_ERROR, not both."))
    return field or for_all


def variable_settings_from(arguments: Arguments, field: str | None) -> PointSettings:
    settings = point_settings_from(arguments, field)
    limit = arguments.optional_number("DETECTION_LIMIT")
    check_positive(detection_limit=limit)
    return replace(
        settings,
        variable=arguments.text("VARIABLE"),
        variable_field=arguments.text("VARIABLE_FIELD"),
        nondetects=arguments.choice("NONDETECTS", (*NONDETECT_RULES, REFUSE)),
        qualifier_field=arguments.text("QUALIFIER_FIELD"),
        detection_limit=limit,
    )


def sample_settings_from(arguments: Arguments) -> PointSettings:
    settings = variable_settings_from(arguments, arguments.text("FIELD"))
    return replace(settings, id_field=arguments.text("ID_FIELD") or "", units=arguments.text("UNITS"))


def samples_from(arguments: Arguments, log: Log, needs_extras: bool = True, polygons: bool = False) -> SampleLayer:
    settings = replace(sample_settings_from(arguments), needs_extras=needs_extras, polygons=polygons)
    duplicates = arguments.choice("DUPLICATES", MERGE_OPTIONS)
    layer = read_samples(
        arguments.points("INPUT"), settings, duplicates, log.part(0.0, READ_SHARE), _errors_from(arguments)
    )
    warn_of_degrees(arguments, layer.points, log)
    log.facts(layer.describe())
    return layer
