"""A raster whose grid is to be copied."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsCoordinateReferenceSystem

from ...core.geometry.grid import MAX_CELLS, Grid
from ...core.support.errors import SettingsError
from ...core.support.messages import tr
from ..support.compatibility import gdal_errors
from .rasters import RasterSource


@dataclass(frozen=True)
class Template:
    grid: Grid
    crs: QgsCoordinateReferenceSystem


def read_template(raster: RasterSource) -> Template:
    if raster.is_gdal:
        with gdal_errors(tr("The template raster could not be opened.")):
            _, _, row_rotation, _, column_rotation, _ = raster.open().GetGeoTransform()
        if row_rotation or column_rotation:
            raise SettingsError(tr("The template raster is rotated. Make it north up with 'Warp (reproject)'."))
    columns, rows, (west, south, east, north) = raster.columns, raster.rows, raster.extent
    if not 0 < columns * rows <= MAX_CELLS:
        raise SettingsError(
            tr(
                "The template has {columns:,} × {rows:,} cells; the limit is {limit:,}. Use EXTENT and PIXEL_SIZE.",
                columns=columns,
                rows=rows,
                limit=MAX_CELLS,
            )
        )
    return Template(Grid(west, north, (east - west) / columns, (north - south) / rows, columns, rows), raster.crs)
