"""Events, with either the Window group or, in algorithms that make a map, the Grid group."""

from __future__ import annotations

from ...core.geometry.polygon import Polygon
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..inputs.events import EventLayer, area_units, events_in_window, read_events
from ..inputs.grid import GridSettings
from ..inputs.points import Points
from .arguments import Arguments
from .form import POLYGONS, Form
from .grid import grid_settings_from, mask_from
from .points import READ_SHARE, add_input, add_table_options, point_settings_from
from .units import warn_of_degrees


def add_events(form: Form) -> None:
    add_input(form, tr("Events"))
    add_table_options(form)


def add_window(form: Form) -> None:
    form.source("MASK", tr("Study window"), tr("Polygons, in any CRS, where events could have been seen."), [POLYGONS])
    form.extent("EXTENT", tr("Extent"), tr("The study window if there is no mask. Blank: the events' bounding box."))


def add_area_unit(form: Form) -> None:
    help_text = tr("Intensity is events per this area. Without a CRS it is per square layer unit.")
    form.choice("AREA_UNIT", tr("Area unit"), help_text, [unit.name for unit in area_units()])


def events_from(arguments: Arguments, log: Log) -> EventLayer:
    """For an algorithm with `add_window`. It has no weights, and its areas are in km²."""
    points = _points_from(arguments, None, log)
    if arguments.given("MASK") and arguments.given("EXTENT"):
        log.warn(tr("MASK is the study window, so EXTENT is not used."))
    window = GridSettings(mask=mask_from(arguments), extent=arguments.extent("EXTENT"))
    events, _ = events_in_window(points, window, area_units()[0], arguments.transforms, log)
    log.facts(events.describe())
    return events


def mapped_events_from(
    arguments: Arguments, weight_field: str | None, log: Log
) -> tuple[EventLayer, Polygon, GridSettings]:
    """For an algorithm with `add_grid` and `add_area_unit`. The study window comes in the output CRS."""
    points = _points_from(arguments, weight_field, log)
    settings, unit = grid_settings_from(arguments, log), arguments.choice("AREA_UNIT", area_units())
    events, window = events_in_window(points, settings, unit, arguments.transforms, log)
    log.facts(events.describe())
    return events, window, settings


def _points_from(arguments: Arguments, weight_field: str | None, log: Log) -> Points:
    settings = point_settings_from(arguments, weight_field)
    points = read_events(arguments.points("INPUT"), settings, arguments.transforms, log.part(0.0, READ_SHARE))
    warn_of_degrees(arguments, points, log)
    return points
