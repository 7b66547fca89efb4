"""The Contours group, and the raster of the intensity algorithms."""

from __future__ import annotations

from ...core.support.checks import check_positive
from ...core.support.messages import tr
from .arguments import Arguments
from .form import LINES, POLYGONS, Form


def add_contours(form: Form) -> None:
    form.advanced.size(
        "CONTOUR_INTERVAL",
        tr("Contour interval (map's units)"),
        tr("Blank: a round number that gives about ten levels."),
    )
    form.vector_output(
        "OUTPUT_CONTOURS", tr("Contour lines"), tr("Lines with the field level."), LINES, by_default=True
    )
    form.vector_output(
        "OUTPUT_BANDS", tr("Filled contours"), tr("Polygons with the fields level_min and level_max."), POLYGONS
    )


def contour_interval_from(arguments: Arguments) -> float | None:
    """None where it is blank, or no output shows contours."""
    interval = arguments.optional_number("CONTOUR_INTERVAL")
    check_positive(contour_interval=interval)
    return interval if arguments.wanted("OUTPUT_CONTOURS", "OUTPUT_BANDS", "OUTPUT_REPORT") else None


def add_intensity_outputs(form: Form) -> None:
    form.raster_output("OUTPUT", tr("Intensity"), tr("Events per unit of area at each cell's centre."), by_default=True)
    add_contours(form)
