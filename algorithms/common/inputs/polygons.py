"""Polygon geometries as rings of coordinates in a chosen CRS."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry

from ....core.arrays import Array
from ....core.errors import DataError
from ....core.messages import tr
from ..compatibility import UNCHECKED
from ..crs import Reprojection, vertices
from ..run import Run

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
            for ring in part:
                ring[:, 0] = np.degrees(np.unwrap(np.radians(ring[:, 0])))
                ring[:, 0] += 360 * np.round((part[0][:, 0].mean() - ring[:, 0].mean()) / 360)
        parts.append(part)
    return parts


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


def beside(parts: list[Part], longitude: float) -> list[Part]:
    """Each part moved by whole turns to lie nearest to a longitude."""
    turns = [np.round((longitude - (part[0][:, 0].min() + part[0][:, 0].max()) / 2) / 360) for part in parts]
    return [[ring + np.array([360 * turn, 0]) for ring in part] for part, turn in zip(parts, turns)]
