"""INPUT, and the options for reading it, which every algorithm has."""

from __future__ import annotations

from ...core.support.messages import tr
from ..inputs.records import PointSettings
from .arguments import Arguments
from .form import TABLE, Form

# Reading the input takes about this much of the progress bar.
READ_SHARE = 0.05


def add_input(form: Form, label: str, help_text: str = "", optional: bool = False) -> None:
    form.source(
        "INPUT",
        label,
        help_text or tr("A layer of points or multipoints, or a table (CSV, spreadsheet) with coordinate fields."),
        [TABLE],
        optional=optional,
    )


def add_table_options(form: Form) -> None:
    advanced = form.advanced
    advanced.field("X_FIELD", tr("X field of a table"), tr("Easting or longitude. Blank: found by its usual names."))
    advanced.field("Y_FIELD", tr("Y field of a table"), tr("Northing or latitude. Blank: found by its usual names."))
    advanced.crs(
        "SOURCE_CRS",
        tr("CRS of the coordinates"),
        tr("For a table, or a layer whose CRS is missing or wrong. Nothing is reprojected."),
    )
    advanced.choice(
        "DECIMAL_SEPARATOR",
        tr("Decimal separator in text"),
        tr("Needed only where a whole column reads both ways, as 1,234 does."),
        [tr("Automatic"), tr("Point"), tr("Comma")],
        optional=True,
    )
    advanced.text(
        "MISSING",
        tr("Values that mean no data"),
        tr("For example -9999. Separate several with semicolons. Blank values are always skipped."),
    )


def point_settings_from(arguments: Arguments, field: str | None) -> PointSettings:
    drifts = arguments.fields("DRIFT_FIELDS") if "DRIFT_FIELDS" in arguments.names else ()
    return PointSettings(
        field=field,
        x_field=arguments.text("X_FIELD"),
        y_field=arguments.text("Y_FIELD"),
        missing=tuple(arguments.items("MISSING")),
        decimal_separator=arguments.choice("DECIMAL_SEPARATOR", (None, ".", ",")),
        crs=arguments.crs("SOURCE_CRS"),
        extra_fields=drifts,
        may_be_classes=drifts,
    )
