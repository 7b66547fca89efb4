"""The user's own points or polygons to predict at."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsWkbTypes,
)

from ...core.geometry.polygon import Polygon
from ...core.geometry.space import check_degrees
from ...core.support.arrays import Array, Indices
from ...core.support.errors import DataError, SettingsError
from ...core.support.feedback import SILENT, Feedback
from ...core.support.messages import tr
from ..support.crs import Reprojection
from ..support.polygons import polygon_parts
from .labels import as_text
from .names import name_columns
from .records import feature_name
from .sources import LayerFeatures
from .wkb import decode_points


@dataclass(frozen=True)
class TargetPoints:
    """Feature i has the points `xy[starts[i] : starts[i + 1]]`: at least one, which is NaN if it has no geometry."""

    xy: Array
    starts: Indices


@dataclass(frozen=True)
class Targets:
    """The features as they were, and their `places` in the samples' CRS. A polygon without an area is None."""

    features: list[QgsFeature]
    fields: QgsFields
    wkb_type: QgsWkbTypes.Type
    crs: QgsCoordinateReferenceSystem
    places: TargetPoints | list[Polygon | None]
    points_per_polygon: int = 0  # or the usual number

    def name(self, number: int) -> str:
        """By the field that evidently names them, or else the first that holds text."""
        feature, names = self.features[number], self.fields.names()
        worded = [at for at, cell in enumerate(feature.attributes()) if isinstance(cell, str) and names[at] != "WKT"]
        texts = (as_text(feature[at]) for at in name_columns(names, [], "") + worded)
        return next(filter(None, texts), feature_name(feature.id()))


def read_targets(
    source: LayerFeatures,
    samples_crs: QgsCoordinateReferenceSystem,
    transforms: QgsCoordinateTransformContext,
    feedback: Feedback = SILENT,
) -> Targets:
    kinds = QgsWkbTypes.GeometryType
    if QgsWkbTypes.geometryType(source.wkb_type) in (kinds.LineGeometry, kinds.NullGeometry):
        raise SettingsError(
            tr(
                "TARGETS must be points or polygons. Make points with 'Points along geometry' or 'Create points "
                "layer from table'."
            )
        )
    features = []
    for feature in source.features(QgsFeatureRequest()):
        feedback.check()
        features.append(feature)
    geometries = [feature.geometry() for feature in features]
    reproject = Reprojection(source.crs, samples_crs, transforms)
    has_polygons = any(geometry.type() == kinds.PolygonGeometry for geometry in geometries)
    places = _polygons(geometries, reproject, feedback) if has_polygons else _points(geometries, reproject)
    return Targets(features, source.fields, source.wkb_type, source.crs, places)


def _points(geometries: list[QgsGeometry], reproject: Reprojection) -> TargetPoints:
    feature_of_point, xyz = decode_points([geometry.asWkb().data() for geometry in geometries])
    xy = reproject(xyz[:, :2])
    if reproject.to_degrees:
        check_degrees(xy)
    return TargetPoints(xy, np.searchsorted(feature_of_point, np.arange(len(geometries) + 1)))


def _polygons(geometries: list[QgsGeometry], reproject: Reprojection, feedback: Feedback) -> list[Polygon | None]:
    polygons = []
    for geometry in geometries:
        feedback.check()
        parts = polygon_parts(geometry, reproject)
        polygons.append(Polygon(parts) if parts else None)
    if all(polygon is None for polygon in polygons):
        raise DataError(tr("No target polygon has an area. Check the layer with 'Check validity'."))
    return polygons
