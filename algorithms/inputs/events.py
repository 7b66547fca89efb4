"""Events and their study window: MASK, else EXTENT, else the events' bounding box."""

from __future__ import annotations

from typing import Any

from ...core.geometry.polygon import Polygon
from ...core.patterns.pattern import Pattern
from ...core.support.arrays import Array
from ...core.support.errors import DataError
from ...core.support.messages import format_value, tr
from ..base.crs import area_scale, crs_name, ellipsoid_of, metres_per_unit
from ..base.form import POLYGONS, Form
from ..base.run import Run
from .grid import near_longitudes, read_extent
from .points import Points, add_input, add_table_options, read_points
from .polygons import read_mask, reprojected_polygon

_SQUARE_METRES = (1e6, 1e4, 1.0)


def add_events(form: Form) -> None:
    add_input(form, tr("Events"))
    add_table_options(form)


def add_window(form: Form) -> None:
    form.source("MASK", tr("Study window"), tr("Polygons, in any CRS, where events could have been seen."), [POLYGONS])
    form.extent("EXTENT", tr("Extent"), tr("The study window if there is no mask. Blank: the events' bounding box."))


def add_area_unit(form: Form) -> None:
    help_text = tr("Intensity is events per this area. Without a CRS it is per square layer unit.")
    form.choice("AREA_UNIT", tr("Area unit"), help_text, ["km²", tr("hectare"), "m²"])


def read_events(run: Run) -> Points:
    points = read_points(run, "WEIGHT_FIELD", needs_values=False)
    scale = area_scale(points.crs, points.xy, run.context)
    if abs(scale - 1) > 0.02:
        run.log.warn(
            tr(
                "{crs} distorts areas here, by a factor of up to {scale:.3g}, so intensities and distances are "
                "not true. Reproject the layer to longitude/latitude or to a local or equal-area CRS.",
                crs=crs_name(points.crs),
                scale=scale,
            )
        )
    return points


def read_window(run: Run, crs: Any, xy: Array) -> Polygon | None:
    """The mask or the extent in a CRS, in which the events are at `xy`; None if neither is given."""
    parts = read_mask(run, crs)
    if parts:
        return Polygon(near_longitudes(parts, xy, crs))
    extent = read_extent(run, crs)
    if extent and not (extent[2] > extent[0] and extent[3] > extent[1]):
        raise DataError(tr("The extent has no area. Give one with a width and a height, or none."))
    return Polygon.rectangle(extent) if extent else None


def read_pattern(run: Run, points: Points) -> Pattern:
    if run.given("MASK") and run.given("EXTENT"):
        run.log.warn(tr("MASK is the study window, so EXTENT is not used."))
    return make_pattern(run, points, read_window(run, points.crs, points.xy), points.crs)


def make_pattern(run: Run, points: Points, window: Polygon | None, window_crs: Any) -> Pattern:
    if not (run.given("MASK") or run.given("EXTENT") or run.given("TEMPLATE")):
        run.log.info(tr("The study window is the events' bounding box."))
    window = window and reprojected_polygon(window, window_crs, points.crs, run.context)
    pattern = Pattern(points.xy, window, weights=points.values, ellipsoid=ellipsoid_of(points.crs), feedback=run.log)
    run.log.facts(describe_pattern(run, points, pattern))
    return pattern


def area_unit(run: Run, crs: Any) -> tuple[float, str]:
    """The unit of area that results are per: its size in core's square units, and its name."""
    metres = metres_per_unit(crs)
    if metres is None:
        run.log.info(tr("The unit of the coordinates is unknown, so intensity is per square layer unit."))
        return 1.0, tr("square layer unit")
    chosen = run.integer("AREA_UNIT") or 0
    return _SQUARE_METRES[chosen] / metres**2, ("km²", tr("hectare"), "m²")[chosen]


def describe_pattern(run: Run, points: Points, pattern: Pattern) -> dict[str, str]:
    size, unit = area_unit(run, points.crs)
    area = pattern.area / size
    return {
        tr("Layer"): points.layer,
        tr("CRS"): crs_name(points.crs),
        tr("Events"): format_value(len(pattern), ","),
        tr("Area of the window"): f"{area:.7g} ({unit})",
        tr("Mean intensity"): tr("{value:.5g} per {unit}", value=pattern.weights.sum() / area, unit=unit),
    }
