"""Coordinate reference systems, georeferencing, and moving arrays of coordinates between systems."""

from __future__ import annotations

import re

import numpy as np
from osgeo import osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsLineString,
)

from ...core.geometry.grid import Grid
from ...core.geometry.space import WGS84, Ellipsoid, parallelogram_areas, unwrapped
from ...core.support.arrays import Array, batches, subset
from ...core.support.errors import DataError
from ...core.support.messages import tr


def lasting(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """Call it on the main thread, for every CRS that another thread will use.

    QGIS caches a CRS as it is first built from a text. If that was on a task's thread, as for a temporary output, the
    cached one loses its definition when that thread ends, and yet stays valid. So this builds them first, and builds
    afresh one that has been lost already.
    """
    # Core takes longitudes in any range, and QGIS would not call such a CRS geographic.
    if not crs.authid() and "+lon_wrap" in (text := crs.toProj()):
        crs = QgsCoordinateReferenceSystem.fromProj(re.sub(r" \+(lon_wrap|type)=\S+", "", text))
    if crs.isValid() and not crs.toWkt() and crs.authid():
        QgsCoordinateReferenceSystem.invalidateCache()
        crs = QgsCoordinateReferenceSystem(crs.authid())
    if crs.isValid():
        wkt = crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)
        QgsCoordinateReferenceSystem(crs.authid() or f"WKT:{wkt}")
    return crs


def as_wkt(crs: QgsCoordinateReferenceSystem) -> str:
    wkt = str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL))
    if crs.isValid() and not wkt:
        raise DataError(
            tr("QGIS has lost the definition of the CRS {name}. Restart QGIS, and run this again.", name=crs_name(crs))
        )
    return wkt


def crs_name(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.authid() or crs.description() or tr("custom")) if crs.isValid() else tr("none")


def spatial_reference(crs: QgsCoordinateReferenceSystem) -> osr.SpatialReference:
    reference = osr.SpatialReference()
    reference.ImportFromWkt(as_wkt(crs))
    return reference


def ellipsoid_of(crs: QgsCoordinateReferenceSystem) -> Ellipsoid | None:
    """The ellipsoid of a longitude/latitude CRS; None for any other."""
    if not (crs.isValid() and crs.isGeographic()):
        return None
    reference = spatial_reference(crs)
    if abs(reference.GetAngularUnits() - np.radians(1)) > 1e-9:
        raise DataError(tr("The CRS measures angles in other units than degrees. Run 'Reproject layer' first."))
    return Ellipsoid(reference.GetSemiMajor(), reference.GetSemiMinor())


def metres_per_unit(crs: QgsCoordinateReferenceSystem) -> float | None:
    """Metres in one of core's units of distance, which on longitude/latitude is the metre. None without a CRS."""
    if not crs.isValid():
        return None
    return 1.0 if crs.isGeographic() else float(spatial_reference(crs).GetLinearUnits())


def distance_unit(crs: QgsCoordinateReferenceSystem) -> str:
    """The name of the unit that core measures distances in."""
    metres = metres_per_unit(crs)
    return {1.0: "m", 1000.0: "km", 0.3048: "ft"}.get(round(metres or 0, 4), tr("layer units"))


def area_scale(crs: QgsCoordinateReferenceSystem, xy: Array, transforms: QgsCoordinateTransformContext) -> float:
    """The projection's areal scale factor (map area over ground area) where, among `xy`, it is farthest from 1."""
    if not crs.isValid() or not spatial_reference(crs).IsProjected():
        return 1.0
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    if not QgsCoordinateTransform(crs, degrees, transforms).isValid():
        return 1.0
    to_degrees = Reprojection(crs, degrees, transforms)
    # Measure a 100 m square of the map on the ground. The scale varies slowly, so 100 places are enough.
    side_metres, places = 100, xy[subset(len(xy), 100)]
    corners = side_metres / (metres_per_unit(crs) or 1) * np.array([(0, 0), (1, 0), (0, 1)])
    ground = parallelogram_areas(*(WGS84.geocentric(to_degrees(places + corner)) for corner in corners))
    scales = side_metres**2 / ground[ground > 0]
    return float(scales[np.abs(np.log(scales)).argmax()]) if len(scales) else 1.0


def geotransform(grid: Grid) -> tuple[float, ...]:
    """The grid as GDAL describes one."""
    return grid.west, grid.cell_width, 0.0, grid.north, 0.0, -grid.cell_height


def project_points(xy: Array, reproject: Reprojection) -> Array:
    """The points that can be moved to the target CRS, without a jump at the antimeridian."""
    xy = reproject(xy)
    xy = xy[np.isfinite(xy[:, 0])]
    if not len(xy):
        raise DataError(tr("The data lie where the output CRS is undefined. Check both CRS."))
    return unwrapped(xy) if reproject.to_degrees else xy


def vertices(line: QgsLineString) -> Array:
    """The (n, 2) coordinates of a QgsLineString."""
    # The coordinates follow 9 bytes of well-known binary: the byte order, the type and the count.
    return np.frombuffer(bytes(line.asWkb()), offset=9).reshape(line.numPoints(), -1)[:, :2]


class Reprojection:
    """Moves (n, 2) coordinates, with NaN where that is impossible. An unknown CRS matches any other."""

    def __init__(
        self,
        source: QgsCoordinateReferenceSystem,
        target: QgsCoordinateReferenceSystem,
        transforms: QgsCoordinateTransformContext,
    ) -> None:
        self.to_degrees = bool(target.isGeographic())
        self.needed = bool(source.isValid() and target.isValid() and source != target)
        self._transform = QgsCoordinateTransform(source, target, transforms)
        if self.needed and not self._transform.isValid():
            raise DataError(
                tr(
                    "QGIS cannot transform from {source} to {target}. Give the layers one CRS.",
                    source=crs_name(source),
                    target=crs_name(target),
                )
            )

    def __call__(self, xy: Array) -> Array:
        if not self.needed:
            return xy
        moved = np.full(xy.shape, np.nan)
        known = np.flatnonzero(np.isfinite(xy).all(axis=1))
        for part in batches(len(known), 65_536):
            moved[known[part]] = self._move(xy[known[part]])
        moved[~np.isfinite(moved).all(axis=1)] = np.nan
        return moved

    def _move(self, xy: Array) -> Array:
        line = QgsLineString(xy[:, 0].tolist(), xy[:, 1].tolist())
        try:
            line.transform(QgsCoordinateTransform(self._transform))
        except QgsCsException:
            # One bad point fails the whole line, so bisect to find it.
            if len(xy) == 1:
                return np.full((1, 2), np.nan)
            return np.vstack([self._move(half) for half in np.array_split(xy, 2)])
        return vertices(line)
