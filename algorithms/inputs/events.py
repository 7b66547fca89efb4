"""Events, their study window, and the unit of area that their intensity is given in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.geometry.polygon import Polygon
from ...core.patterns.pattern import Pattern
from ...core.support.errors import DataError
from ...core.support.feedback import SILENT, Feedback
from ...core.support.messages import format_number, format_value, tr
from ..support.crs import Reprojection, area_scale, crs_name, ellipsoid_of, metres_per_unit, project_points
from ..support.polygons import reprojected_polygon
from .grid import GridSettings
from .points import Points, read_points
from .records import PointSettings
from .sources import PointSource

# UTM and national grids stay well within this; Web Mercator exceeds it beyond 8° of latitude.
_TOLERATED_AREA_DISTORTION = 0.02


class AreaUnit(NamedTuple):
    name: str
    size: float  # in square metres; in an `EventLayer`, in core's square units


def area_units() -> list[AreaUnit]:
    return [AreaUnit("km²", 1e6), AreaUnit(tr("hectare"), 1e4), AreaUnit("m²", 1.0)]


@dataclass(frozen=True)
class EventLayer:
    """Core's `pattern`, with the `points` that it was made from, inside the window or not."""

    points: Points
    pattern: Pattern
    unit: AreaUnit

    @property
    def name(self) -> str:
        return self.points.layer_name

    def describe(self) -> dict[str, str]:
        area, unit = self.pattern.area / self.unit.size, self.unit.name
        return {
            tr("Layer"): self.name,
            tr("CRS"): crs_name(self.points.crs),
            tr("Events"): format_value(len(self.pattern), ","),
            tr("Area of the window"): f"{format_number(area, 7)} ({unit})",
            tr("Mean intensity"): tr("{value:.5g} per {unit}", value=self.pattern.weights.sum() / area, unit=unit),
        }


def read_events(
    source: PointSource, settings: PointSettings, transforms: QgsCoordinateTransformContext, feedback: Feedback = SILENT
) -> Points:
    """The field, if there is one, holds weights."""
    points = read_points(source, settings, needs_values=False, feedback=feedback)
    scale = area_scale(points.crs, points.xy, transforms)
    if abs(scale - 1) > _TOLERATED_AREA_DISTORTION:
        feedback.warn(
            tr(
                "{crs} distorts areas here, by a factor of up to {scale:.3g}, so intensities and distances are "
                "not true. Reproject the layer to longitude/latitude or to a local or equal-area CRS.",
                crs=crs_name(points.crs),
                scale=scale,
            )
        )
    return points


def study_window(points: Points, settings: GridSettings, transforms: QgsCoordinateTransformContext) -> Polygon | None:
    """In the output CRS: the mask, else the template's extent, else the extent. None if there is none of them."""
    crs = settings.output_crs(points.crs)
    if settings.mask:
        xy = project_points(points.xy, Reprojection(points.crs, crs, transforms))
        return Polygon(settings.mask.parts_near(xy, crs, transforms))
    if settings.template:
        return Polygon.rectangle(settings.template.grid.extent)
    if not settings.extent:
        return None
    west, south, east, north = extent = settings.extent.extent_in(crs, transforms)
    if not (east > west and north > south):
        raise DataError(tr("The extent has no area. Give one with a width and a height, or none."))
    return Polygon.rectangle(extent)


def events_in_window(
    points: Points,
    settings: GridSettings,
    unit: AreaUnit,
    transforms: QgsCoordinateTransformContext,
    feedback: Feedback = SILENT,
) -> tuple[EventLayer, Polygon]:
    """The events in their own CRS, and their study window in the output CRS."""
    crs, window = settings.output_crs(points.crs), study_window(points, settings, transforms)
    if window is None:
        feedback.info(tr("The study window is the events' bounding box."))
    own_window = window and reprojected_polygon(window, Reprojection(crs, points.crs, transforms))
    pattern = Pattern(
        points.xy, own_window, weights=points.values, ellipsoid=ellipsoid_of(points.crs), feedback=feedback
    )
    window = window or reprojected_polygon(pattern.window, Reprojection(points.crs, crs, transforms))
    return EventLayer(points, pattern, _in_layer_units(unit, points.crs, feedback)), window


def _in_layer_units(unit: AreaUnit, crs: QgsCoordinateReferenceSystem, feedback: Feedback) -> AreaUnit:
    metres = metres_per_unit(crs)
    if metres is None:
        feedback.info(tr("The unit of the coordinates is unknown, so intensity is per square layer unit."))
        return AreaUnit(tr("square layer unit"), 1.0)
    return AreaUnit(unit.name, unit.size / metres**2)
