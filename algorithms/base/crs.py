"""Coordinate reference systems, and moving arrays of coordinates between them."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsLineString

from ...core.geometry.space import WGS84, Ellipsoid, parallelogram_areas
from ...core.support.arrays import Array, batches, subset
from ...core.support.errors import DataError
from ...core.support.messages import tr


def as_wkt(crs: Any) -> str:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL))


def crs_name(crs: Any) -> str:
    return str(crs.authid() or crs.description() or tr("custom")) if crs.isValid() else tr("none")


def spatial_reference(crs: Any) -> Any:
    reference = osr.SpatialReference()
    reference.ImportFromWkt(as_wkt(crs))
    return reference


def ellipsoid_of(crs: Any) -> Ellipsoid | None:
    """The ellipsoid of a longitude/latitude CRS; None for any other."""
    if not (crs.isValid() and crs.isGeographic()):
        return None
    reference = spatial_reference(crs)
    if abs(reference.GetAngularUnits() - np.radians(1)) > 1e-9:
        raise DataError(tr("The CRS measures angles in other units than degrees. Run 'Reproject layer' first."))
    return Ellipsoid(reference.GetSemiMajor(), reference.GetSemiMinor())


def metres_per_unit(crs: Any) -> float | None:
    """Of distances as core measures them; None if the CRS does not say."""
    if not crs.isValid():
        return None
    return 1.0 if crs.isGeographic() else float(spatial_reference(crs).GetLinearUnits())


def area_scale(crs: Any, xy: Array, context: Any) -> float:
    """Area on the map over area on the ground, at the one of some places where it is farthest from 1."""
    if not crs.isValid() or not spatial_reference(crs).IsProjected():
        return 1.0
    to_degrees = Reprojection(crs, QgsCoordinateReferenceSystem("EPSG:4326"), context, required=False)
    if not to_degrees.needed:
        return 1.0
    side = 100 / (metres_per_unit(crs) or 1)
    places = xy[subset(len(xy), 100)]
    ground = parallelogram_areas(
        *(WGS84.geocentric(to_degrees(places + step)) for step in side * np.array([(0, 0), (1, 0), (0, 1)]))
    )
    scales = 100**2 / ground[ground > 0]
    return float(scales[np.abs(np.log(scales)).argmax()]) if len(scales) else 1.0


def vertices(line: Any) -> Array:
    """The (n, 2) coordinates of a QgsLineString."""
    return np.frombuffer(bytes(line.asWkb()), offset=9).reshape(line.numPoints(), -1)[:, :2]


class Reprojection:
    """Moves (n, 2) coordinates, with NaN where that is impossible. An unknown CRS matches any other."""

    def __init__(self, source: Any, target: Any, context: Any, required: bool = True) -> None:
        self.needed = bool(source.isValid() and target.isValid() and source != target)
        self._transform = QgsCoordinateTransform(source, target, context.transformContext())
        self.needed &= required or self._transform.isValid()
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
            if len(xy) == 1:
                return np.full((1, 2), np.nan)
            return np.vstack([self._move(half) for half in np.array_split(xy, 2)])
        return vertices(line)
