"""A raster whose grid is to be copied."""

from __future__ import annotations

from dataclasses import dataclass

from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer

from ...core.geometry.grid import MAX_CELLS, Grid
from ...core.support.errors import SettingsError
from ...core.support.messages import tr
from ..support.compatibility import gdal_errors


@dataclass(frozen=True)
class Template:
    grid: Grid
    crs: QgsCoordinateReferenceSystem


def read_template(layer: QgsRasterLayer) -> Template:
    if layer.providerType() == "gdal":
        with gdal_errors(tr("The template raster could not be opened.")):
            _, _, row_rotation, _, column_rotation, _ = gdal.Open(layer.source()).GetGeoTransform()
        if row_rotation or column_rotation:
            raise SettingsError(tr("The template raster is rotated. Make it north up with 'Warp (reproject)'."))
    columns, rows, box = layer.width(), layer.height(), layer.extent()
    if not 0 < columns * rows <= MAX_CELLS:
        raise SettingsError(
            tr(
                "The template has {columns:,} × {rows:,} cells; the limit is {limit:,}. Use EXTENT and PIXEL_SIZE.",
                columns=columns,
                rows=rows,
                limit=MAX_CELLS,
            )
        )
    grid = Grid(box.xMinimum(), box.yMaximum(), box.width() / columns, box.height() / rows, columns, rows)
    return Template(grid, layer.crs())
