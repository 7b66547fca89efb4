"""Maps that the 180th meridian crosses."""

from __future__ import annotations

import numpy as np
from osgeo import osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsGeometry,
    QgsLineString,
    QgsMapLayer,
    QgsProject,
)

from ...core.geometry.grid import Grid
from .crs import Reprojection, lasting

# In cells: too thin to see, and wide enough that the two sides reproject to opposite longitudes.
_HALF_WIDTH = 0.005


def with_longitudes_past_180(layer: QgsMapLayer) -> None:
    """For a projected map, on which QGIS would draw the layer only up to the meridian. `lasting` undoes this."""
    crs, box = lasting(layer.crs()), layer.extent()
    if crs.isGeographic() and max(-box.xMinimum(), box.xMaximum()) > 180 and box.width() < 359:
        reference = osr.SpatialReference()
        reference.ImportFromProj4(f"{crs.toProj()} +lon_wrap={round(box.center().x())}")
        # From the PROJ text itself, QGIS would recognise the plain CRS and drop the rest.
        layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(reference.ExportToWkt(["FORMAT=WKT2_2018"])))


def suit_to_canvas(layer: QgsMapLayer, project: QgsProject | None) -> None:
    if project is not None and project.crs().isValid() and not lasting(project.crs()).isGeographic():
        with_longitudes_past_180(layer)


def antimeridian_strip(grid: Grid, crs: QgsCoordinateReferenceSystem) -> QgsGeometry | None:
    """A thin polygon along it. None if the grid lies to one side, or is in degrees, which run on past 180°."""
    degrees, transforms = QgsCoordinateReferenceSystem("EPSG:4326"), QgsCoordinateTransformContext()
    if not crs.isValid() or crs.isGeographic() or not QgsCoordinateTransform(crs, degrees, transforms).isValid():
        return None
    longitude, latitude = Reprojection(crs, degrees, transforms)(grid.coarsened(16).corners()).T
    if not ((longitude > 90).any() and (longitude < -90).any()):
        return None
    margin = (np.nanmax(latitude) - np.nanmin(latitude)) / 8
    along = np.linspace(np.nanmin(latitude) - margin, np.nanmax(latitude) + margin, 2000).clip(-90, 90)
    line = Reprojection(degrees, crs, transforms)(np.column_stack([np.full(len(along), 180.0), along]))
    line = line[np.isfinite(line).all(axis=1)]
    if len(line) < 2:
        return None
    return QgsGeometry(QgsLineString(*line.T.tolist())).buffer(_HALF_WIDTH * grid.cell_width, 1)
