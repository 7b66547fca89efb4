"""Masks and extents as the user gave them, each in its own CRS."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsGeometry, QgsWkbTypes

from ...core.geometry.grid import Extent, bounds, outline
from ...core.geometry.space import longitude_shift
from ...core.support.arrays import Array
from ...core.support.errors import DataError
from ...core.support.messages import tr
from ..support.crs import Reprojection, project_points
from ..support.polygons import Part, polygon_parts, single_polygons
from .sources import LayerFeatures


@dataclass(frozen=True)
class Region:
    """The union of a layer's polygons."""

    geometry: QgsGeometry
    crs: QgsCoordinateReferenceSystem

    def parts_near(
        self, xy: Array, crs: QgsCoordinateReferenceSystem, transforms: QgsCoordinateTransformContext
    ) -> list[Part]:
        """The polygons in `crs`. On longitude/latitude, each is moved by whole turns to lie nearest to `xy`."""
        parts = polygon_parts(self.geometry, Reprojection(self.crs, crs, transforms))
        if not crs.isGeographic():
            return parts
        shifts = [longitude_shift(_middle_x(part[0]), towards=_middle_x(xy)) for part in parts]
        return [[ring + np.array([shift, 0]) for ring in part] for part, shift in zip(parts, shifts)]


@dataclass(frozen=True)
class Box:
    """An extent. Without a `crs`, it is taken to be in whichever is asked for."""

    extent: Extent
    crs: QgsCoordinateReferenceSystem = field(default_factory=QgsCoordinateReferenceSystem)

    def extent_in(self, crs: QgsCoordinateReferenceSystem, transforms: QgsCoordinateTransformContext) -> Extent:
        reproject = Reprojection(self.crs, crs, transforms)
        return bounds(project_points(outline(self.extent), reproject)) if reproject.needed else self.extent


def read_region(source: LayerFeatures) -> Region:
    polygons = [polygon for feature in source.shapes() for polygon in single_polygons(feature.geometry())]
    if QgsWkbTypes.geometryType(source.wkb_type) == QgsWkbTypes.GeometryType.LineGeometry:
        raise DataError(tr("'{layer}' has lines, not polygons. Convert it with 'Polygonize'.", layer=source.name))
    if not polygons:
        raise DataError(tr("The mask is empty: it has no polygon with an area. Check its filter and selection."))
    return Region(QgsGeometry.unaryUnion(polygons), source.crs)


def _middle_x(xy: Array) -> float:
    return float(xy[:, 0].min() + xy[:, 0].max()) / 2
