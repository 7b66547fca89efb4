"""Barriers as the user gave them: lines and polygons, in their own CRS."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsGeometry, QgsWkbTypes

from ...core.geometry.polygon import Polygon
from ...core.support.arrays import Array
from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..support.crs import Reprojection, vertices
from ..support.polygons import as_geometry, only_polygons, polygon_parts, single_polygons
from .points import Points
from .regions import Region
from .sources import LayerFeatures
from .targets import Targets

# Straight lines bend when they are reprojected, so each is first cut into this many segments.
_SEGMENTS = 200
_POLYGON_POINTS = 4096
# In diagonals of the water. No dyke is as thin as the first, and a gap thinner than the second does not show on the
# map.
_SLIVER, _UNSEEN_GAP = 5e-5, 1e-3
_GAP_LENGTH = 20  # in its widths; shorter ones are rocks and notches


@dataclass(frozen=True)
class Barriers:
    """Lines that meet end to end are joined, and `polygons` is their union."""

    lines: list[QgsGeometry]
    polygons: Region | None
    crs: QgsCoordinateReferenceSystem

    def lines_in(self, crs: QgsCoordinateReferenceSystem, transforms: QgsCoordinateTransformContext) -> list[Array]:
        reproject, paths = Reprojection(self.crs, crs, transforms), []
        for line in self.lines:
            dense = line.densifyByDistance(line.length() / _SEGMENTS) if reproject.needed else line
            path = np.array(reproject(vertices(dense.constGet())))
            if not np.isfinite(path).all():
                raise DataError(tr("A barrier lies where the samples' CRS is undefined. Check the CRS of its layer."))
            if reproject.needed and reproject.to_degrees:
                path[:, 0] = np.degrees(np.unwrap(np.radians(path[:, 0])))
            paths.append(path)
        return paths


def read_barriers(source: LayerFeatures) -> Barriers:
    lines, polygons = [], []
    for feature in source.shapes():
        for part in feature.geometry().asGeometryCollection():
            if part.type() == QgsWkbTypes.GeometryType.PolygonGeometry:
                polygons += single_polygons(part)
            elif part.length() > 0:
                lines.append(QgsGeometry(part.constGet().segmentize()))
    if not lines and not polygons:
        raise DataError(tr("BARRIERS has no line or polygon. Check its geometry type, filter and selection."))
    joined = QgsGeometry.collectGeometry(lines).mergeLines().asGeometryCollection() if lines else []
    return Barriers(
        joined or lines, Region(QgsGeometry.unaryUnion(polygons), source.crs) if polygons else None, source.crs
    )


def polygon_among(region: Region, points: Points, transforms: QgsCoordinateTransformContext) -> Polygon:
    """In the points' CRS. Parts that were cut at the antimeridian are joined, or the cut would be a shore."""
    parts = region.parts_near(points.xy, points.crs, transforms)
    if points.crs.isGeographic() and len(parts) > 1:
        whole = QgsGeometry.unaryUnion([as_geometry(Polygon([part])) for part in parts])
        parts = polygon_parts(whole, Reprojection(points.crs, points.crs, transforms))
    return Polygon(parts)


def without_slivers(water: Polygon, points: Points, feedback: Feedback) -> Polygon:
    """Adjacent polygons seldom meet exactly, and the thinnest gap between them would be a wall."""
    shape, (west, south, east, north) = as_geometry(water), water.extent
    sliver, unseen = (share * math.hypot(east - west, north - south) for share in (_SLIVER, _UNSEEN_GAP))
    sealed = _closed(shape, sliver)
    if sealed.length() < shape.length() - _GAP_LENGTH * unseen:
        feedback.info(tr("Gaps in the mask that are thinner than {width:.2g} were closed.", width=sliver))
        same = Reprojection(points.crs, points.crs, QgsCoordinateTransformContext())
        shape, water = sealed, Polygon(polygon_parts(sealed, same))
    # The slight buffer drops the slivers that rounding leaves along every shore.
    gaps = single_polygons(_closed(shape, unseen).difference(shape.buffer(sliver / 4, 1)))
    if gaps and (longest := max(gaps, key=QgsGeometry.length)).length() > 2 * _GAP_LENGTH * unseen:
        place = longest.pointOnSurface().asPoint()
        feedback.warn(
            tr(
                "The mask has a gap only {width:.2g} wide near ({x:.8g}, {y:.8g}), which acts as a wall. Unless it is "
                "a dyke or a spit, close it.",
                width=2 * longest.area() / longest.length() + sliver / 2,
                x=place.x(),
                y=place.y(),
            )
        )
    return water


def _closed(shape: QgsGeometry, width: float) -> QgsGeometry:
    return only_polygons(shape.buffer(width / 2, 2).buffer(-width / 2, 2).combine(shape))


def wet_parts(targets: Targets, water: Polygon | None, land: Polygon | None) -> Targets:
    """Polygons cut to the water. They get many points, since a step may run through them."""
    if not isinstance(targets.places, list):
        return targets
    within, without = (as_geometry(shape) if shape else None for shape in (water, land))
    same = Reprojection(targets.crs, targets.crs, QgsCoordinateTransformContext())

    def wet(polygon: Polygon) -> Polygon | None:
        shape = only_polygons(as_geometry(polygon).intersection(within)) if within else as_geometry(polygon)
        parts = polygon_parts(shape.difference(without) if without and shape.area() > 0 else shape, same)
        return Polygon(parts) if parts else None

    places = [polygon and wet(polygon) for polygon in targets.places]
    if not any(places):
        raise DataError(tr("No target polygon overlaps the water. Check the mask, the barriers and the CRS."))
    return replace(targets, places=places, points_per_polygon=_POLYGON_POINTS)
