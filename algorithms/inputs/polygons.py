"""Polygon geometries as rings of coordinates in a chosen CRS."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsWkbTypes

from ...core.geometry.polygon import Polygon
from ...core.support.arrays import Array
from ...core.support.errors import DataError
from ...core.support.messages import tr
from ..base.compatibility import UNCHECKED
from ..base.crs import Reprojection, vertices
from ..base.run import Run

Part = list[Array]  # the outer ring, then the holes; each closed


def polygon_parts(geometry: Any, reproject: Reprojection, geographic: bool) -> list[Part]:
    """`geographic` says that the result is in degrees, where a reprojected ring must not jump at ±180°."""
    parts = []
    for polygon in _polygons(geometry):
        if reproject.needed:
            polygon = polygon.densifyByDistance(polygon.length() / 400)
        shape = polygon.constGet()
        rings = [shape.exteriorRing(), *map(shape.interiorRing, range(shape.numInteriorRings()))]
        part = [np.array(reproject(vertices(ring))) for ring in rings]
        if not all(np.isfinite(ring).all() for ring in part):
            raise DataError(tr("A polygon lies where the map's CRS is undefined. Check the CRS of its layer."))
        if reproject.needed and geographic:
            part = [_unwrapped(ring) for ring in part]
            for ring in part:
                ring[:, 0] += 360 * np.round((part[0][:, 0].mean() - ring[:, 0].mean()) / 360)
        parts.append(part)
    return parts


def _unwrapped(ring: Array) -> Array:
    """A ring without jumps in longitude. One that goes round a pole is closed by way of that pole."""
    ring = np.column_stack([np.degrees(np.unwrap(np.radians(ring[:, 0]))), ring[:, 1]])
    if abs(ring[-1, 0] - ring[0, 0]) < 180:
        return ring
    pole = np.copysign(90, ring[:, 1].mean())
    return np.vstack([ring, (ring[-1, 0], pole), (ring[0, 0], pole), ring[0]])


def _polygons(geometry: Any) -> list[Any]:
    """Valid single polygons with straight sides."""
    if geometry.isEmpty():
        return []
    straight = QgsGeometry(geometry.constGet().segmentize())
    pending = (straight if straight.isGeosValid() else straight.makeValid()).asGeometryCollection()
    return [single for piece in pending for single in piece.asGeometryCollection() if single.area() > 0]


def read_mask(run: Run, crs: Any) -> list[Part] | None:
    """The union of the polygons in MASK."""
    source = run.source("MASK")
    if source is None:
        return None
    features = source.getFeatures(QgsFeatureRequest().setNoAttributes(), UNCHECKED)
    polygons = [polygon for feature in features for polygon in _polygons(feature.geometry())]
    if not polygons:
        raise DataError(tr("The mask is empty: it has no polygon with an area. Check its filter and selection."))
    reproject = Reprojection(source.sourceCrs(), crs, run.context)
    return polygon_parts(QgsGeometry.unaryUnion(polygons), reproject, crs.isGeographic())


def as_wkb(part: Part) -> bytes:
    rings = (struct.pack("<I", len(ring)) + ring.astype("<f8").tobytes() for ring in part)
    return struct.pack("<BII", 1, 3, len(part)) + b"".join(rings)


def as_geometry(polygon: Polygon) -> Any:
    geometry = QgsGeometry()
    geometry.fromWkb(struct.pack("<BII", 1, 6, len(polygon.parts)) + b"".join(map(as_wkb, polygon.parts)))
    return only_polygons(geometry)


def only_polygons(geometry: Any) -> Any:
    """A valid multipolygon, without the stray lines that mending or clipping can leave."""
    geometry = geometry if geometry.isGeosValid() else geometry.makeValid()
    geometry.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
    geometry.convertToMultiType()
    return geometry


def reprojected_polygon(polygon: Polygon, source: Any, target: Any, context: Any) -> Polygon:
    reproject = Reprojection(source, target, context)
    return (
        Polygon(polygon_parts(as_geometry(polygon), reproject, target.isGeographic())) if reproject.needed else polygon
    )
