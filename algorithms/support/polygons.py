"""Converts between QGIS's polygon geometries and rings of coordinates, reprojecting on the way."""

from __future__ import annotations

import struct

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core.geometry.grid import Extent, bounds
from ...core.geometry.polygon import Polygon
from ...core.geometry.space import longitude_shift
from ...core.support.arrays import Array
from ...core.support.errors import DataError
from ...core.support.messages import tr
from .crs import Reprojection, vertices

Part = list[Array]  # the outer ring, then the holes; each closed

# Straight sides bend when they are reprojected, so each perimeter is first cut into this many segments.
_SEGMENTS = 400
_LITTLE_ENDIAN, _WKB_POLYGON, _WKB_MULTIPOLYGON = 1, 3, 6


def polygon_parts(geometry: QgsGeometry, reproject: Reprojection) -> list[Part]:
    parts = []
    for polygon in single_polygons(geometry):
        if reproject.needed:
            polygon = polygon.densifyByDistance(polygon.length() / _SEGMENTS)
        shape = polygon.constGet()
        rings = [shape.exteriorRing(), *map(shape.interiorRing, range(shape.numInteriorRings()))]
        part = [np.array(reproject(vertices(ring))) for ring in rings]
        if not all(np.isfinite(ring).all() for ring in part):
            raise DataError(tr("A polygon lies where the map's CRS is undefined. Check the CRS of its layer."))
        if reproject.needed and reproject.to_degrees:
            part = [_unwrapped(ring) for ring in part]
            for hole in part[1:]:
                hole[:, 0] += longitude_shift(hole[:, 0].mean(), towards=part[0][:, 0].mean())
        parts.append(part)
    return parts


def _unwrapped(ring: Array) -> Array:
    """A ring without jumps in longitude. One that goes round a pole is closed by way of that pole."""
    ring = np.column_stack([np.degrees(np.unwrap(np.radians(ring[:, 0]))), ring[:, 1]])
    if abs(ring[-1, 0] - ring[0, 0]) < 180:
        return ring
    pole = np.copysign(90, ring[:, 1].mean())
    return np.vstack([ring, (ring[-1, 0], pole), (ring[0, 0], pole), ring[0]])


def single_polygons(geometry: QgsGeometry) -> list[QgsGeometry]:
    """Valid single polygons with straight sides."""
    if geometry.isEmpty():
        return []
    straight = QgsGeometry(geometry.constGet().segmentize())
    # Mending can give a collection that holds multipolygons, hence two levels.
    pieces = (straight if straight.isGeosValid() else straight.makeValid()).asGeometryCollection()
    return [single for piece in pieces for single in piece.asGeometryCollection() if single.area() > 0]


def parts_extent(parts: list[Part]) -> Extent:
    return bounds(np.vstack([part[0] for part in parts]))


def as_wkb(part: Part) -> bytes:
    rings = (struct.pack("<I", len(ring)) + ring.astype("<f8").tobytes() for ring in part)
    return struct.pack("<BII", _LITTLE_ENDIAN, _WKB_POLYGON, len(part)) + b"".join(rings)


def as_geometry(polygon: Polygon) -> QgsGeometry:
    header = struct.pack("<BII", _LITTLE_ENDIAN, _WKB_MULTIPOLYGON, len(polygon.parts))
    geometry = QgsGeometry()
    geometry.fromWkb(header + b"".join(map(as_wkb, polygon.parts)))
    return only_polygons(geometry)


def only_polygons(geometry: QgsGeometry) -> QgsGeometry:
    """A valid multipolygon, without the stray lines that mending or clipping can leave."""
    geometry = geometry if geometry.isGeosValid() else geometry.makeValid()
    geometry.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
    geometry.convertToMultiType()
    return geometry


def reprojected_polygon(polygon: Polygon, reproject: Reprojection) -> Polygon:
    return Polygon(polygon_parts(as_geometry(polygon), reproject)) if reproject.needed else polygon
