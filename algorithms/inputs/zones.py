"""The zones that totals are taken over."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsRectangle,
    QgsWkbTypes,
)

from ...core.geometry.grid import Tile, outline
from ...core.geometry.polygon import Polygon
from ...core.geometry.space import WGS84, longitude_shift, parallelogram_areas
from ...core.support.arrays import Array
from ...core.support.errors import SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.totals.sums import Zones
from ..support.crs import Reprojection, area_scale, ellipsoid_of, metres_per_unit
from ..support.polygons import as_geometry, only_polygons, polygon_parts
from .grid import GridSettings, make_grid
from .points import Points
from .regions import Region
from .sources import LayerFeatures
from .targets import Targets, read_targets

# A projection that keeps areas to within this share, as national grids and UTM do, counts as true.
_TRUE_AREA = 0.005


@dataclass(frozen=True)
class ZoneLayer:
    """`numbers` gives the position among the `zones` of each feature with an area. Those are in the samples' CRS."""

    targets: Targets
    numbers: dict[int, int]
    zones: Zones
    region: Region
    names: list[str]  # of the zones, quoted
    given: bool


def read_zones(
    source: LayerFeatures | None, points: Points, transforms: QgsCoordinateTransformContext, feedback: Feedback
) -> ZoneLayer:
    """Without a `source`, the samples' outline is the one zone."""
    crs, same = points.crs, Reprojection(points.crs, points.crs, transforms)
    if source is not None and QgsWkbTypes.geometryType(source.wkb_type) != QgsWkbTypes.GeometryType.PolygonGeometry:
        raise SettingsError(tr("ZONES must be polygons."))
    targets = _outline(points, transforms) if source is None else read_targets(source, crs, transforms, feedback)
    if not isinstance(targets.places, list):
        raise SettingsError(tr("ZONES has no polygon. Check its filter and selection."))
    shapes = {row: polygon for row, polygon in enumerate(targets.places) if polygon is not None}
    if len(shapes) < len(targets.places):
        feedback.warn(
            tr("Zones without an area, which get no figures: {count:,}.", count=len(targets.places) - len(shapes))
        )
    polygons = [_near(polygon, points.xy) if crs.isGeographic() else polygon for polygon in shapes.values()]
    union = QgsGeometry.unaryUnion([as_geometry(polygon) for polygon in polygons])
    if len(polygons) > 1:
        polygons.append(Polygon(polygon_parts(union, same)))
    zones = Zones(polygons, ellipsoid_of(crs))
    if not crs.isGeographic() and (metres := metres_per_unit(crs)):
        zones = zones._replace(unit_area=lambda xy: np.full(len(xy), metres**2))
        if abs(area_scale(crs, outline(polygons[-1].extent), transforms) - 1) > _TRUE_AREA:
            feedback.info(tr("The CRS distorts areas, so they are measured on the ellipsoid."))
            to_degrees = Reprojection(crs, QgsCoordinateReferenceSystem("EPSG:4326"), transforms)
            zones = zones._replace(unit_area=partial(_ground_area, to_degrees))
    names = [f"'{targets.name(row)}'" for row in shapes] if source else [tr("the samples' outline")]
    return ZoneLayer(
        targets,
        {row: number for number, row in enumerate(shapes)},
        zones,
        Region(union, crs),
        names,
        source is not None,
    )


def _near(polygon: Polygon, xy: Array) -> Polygon:
    """Each part is moved by whole turns to lie beside the samples."""
    middle = float(np.median(xy[:, 0] + longitude_shift(xy[:, 0], towards=xy[0, 0])))
    shifts = (longitude_shift(part[0][:, 0].mean(), towards=middle) for part in polygon.parts)
    return Polygon([[ring + np.array([shift, 0]) for ring in part] for part, shift in zip(polygon.parts, shifts)])


def _ground_area(to_degrees: Reprojection, xy: Array) -> Array:
    corners = (WGS84.geocentric(to_degrees(xy + step)) for step in np.array([(0, 0), (1, 0), (0, 1)]))
    return np.nan_to_num(parallelogram_areas(*corners))


def _outline(points: Points, transforms: QgsCoordinateTransformContext) -> Targets:
    """That of the default map, whatever the pixel size."""
    cells = make_grid(points, GridSettings(clip="outline"), transforms)
    grid = cells.grid
    inside = np.isfinite(cells.locate(Tile(0, 0, grid.rows, grid.columns))[:, 0]).reshape(grid.rows, -1)
    x, y = (
        grid.west + grid.cell_width * np.arange(grid.columns + 1),
        grid.north - grid.cell_height * np.arange(grid.rows + 1),
    )
    row, column = np.nonzero(np.diff(np.pad(inside, ((0, 0), (1, 1)))))
    runs = zip(x[column[::2]], y[row[::2] + 1], x[column[1::2]], y[row[::2]])
    stepped = QgsGeometry.unaryUnion([QgsGeometry.fromRect(QgsRectangle(*run)) for run in runs])
    feature = QgsFeature(QgsFields())
    feature.setGeometry(only_polygons(stepped.simplify(grid.cell_width)))
    polygon = Polygon(polygon_parts(feature.geometry(), Reprojection(points.crs, points.crs, transforms)))
    return Targets([feature], QgsFields(), QgsWkbTypes.Type.MultiPolygon, points.crs, [polygon])
