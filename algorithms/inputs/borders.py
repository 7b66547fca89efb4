"""Polygons as samples: a point for each, and which of them share a border."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsGeometry, QgsSpatialIndex, QgsWkbTypes

from ...core.support.arrays import Indices
from ...core.support.feedback import Feedback
from ..support.polygons import only_polygons
from .sources import LayerFeatures, PointSource


def holds_polygons(source: PointSource) -> bool:
    polygon = QgsWkbTypes.GeometryType.PolygonGeometry
    return isinstance(source, LayerFeatures) and QgsWkbTypes.geometryType(source.wkb_type) == polygon


def inner_point(polygon: QgsGeometry) -> QgsGeometry:
    """The centroid, unless that lies outside, where it could be another's too."""
    centroid = polygon.centroid()
    inner = centroid if polygon.contains(centroid) else polygon.pointOnSurface()
    return centroid if inner.isEmpty() else inner


def read_polygons(source: LayerFeatures, ids: Indices) -> list[QgsGeometry]:
    """Mended where they are invalid."""
    by_id = {feature.id(): feature.geometry() for feature in source.shapes()}
    return [only_polygons(by_id[number]) for number in ids.tolist()]


def shared_borders(polygons: Sequence[QgsGeometry], feedback: Feedback) -> Indices:
    """(m, 2) positions of the pairs that share a stretch of border, or overlap. A corner alone does not count."""
    index, pairs = QgsSpatialIndex(), []
    for number, polygon in enumerate(polygons):
        feedback.step(number, len(polygons))
        for earlier in index.intersects(polygon.boundingBox()):
            if polygon.intersection(polygons[earlier]).length() > 0:
                pairs.append((earlier, number))
        index.addFeature(number, polygon.boundingBox())
    return np.array(pairs, dtype=np.intp).reshape(-1, 2)
