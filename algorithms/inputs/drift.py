"""Rasters as a function of place, in any CRS and resolution. Only the windows needed are read."""

from __future__ import annotations

import threading
from collections.abc import Sequence

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsRasterLayer

from ...core.support.arrays import Array, Flags, Indices
from ...core.support.errors import DataError
from ...core.support.messages import tr
from ..support.compatibility import gdal_errors
from ..support.crs import Reprojection, longitude_shift

_WINDOW_SIDE = 512  # cells; bounds the memory that one read takes
_EDGE_SLACK = 1e-6  # cells; a place on the raster's very edge is inside, whatever the rounding


class Covariates:
    """Gives (n, rasters) values of the cells that hold (n, 2) places in `crs`, NaN where there are none."""

    def __init__(
        self,
        layers: Sequence[QgsRasterLayer],
        crs: QgsCoordinateReferenceSystem,
        transforms: QgsCoordinateTransformContext,
    ) -> None:
        self.names: list[str] = [layer.name() for layer in layers]
        self._samplers = [_Sampler(layer, Reprojection(crs, layer.crs(), transforms)) for layer in layers]

    def __call__(self, xy: Array) -> Array:
        return np.column_stack([sample(xy) for sample in self._samplers])


class _Sampler:
    """Band 1 of one raster. It opens the file itself, so it outlives the layer."""

    def __init__(self, layer: QgsRasterLayer, reproject: Reprojection) -> None:
        self._failure = tr("The raster '{name}' could not be read. Export it as a GeoTIFF.", name=layer.name())
        if layer.providerType() != "gdal":
            raise DataError(self._failure)
        with gdal_errors(self._failure):
            self._dataset = gdal.Open(layer.source())
            self._band = self._dataset.GetRasterBand(1)
            self._inverse_geotransform = np.reshape(gdal.InvGeoTransform(self._dataset.GetGeoTransform()), (2, 3))
        self._columns, self._rows = self._dataset.RasterXSize, self._dataset.RasterYSize
        self._reproject = reproject
        self._middle_longitude = layer.extent().center().x() if layer.crs().isGeographic() else None
        self._user_nodata = [(span.min(), span.max()) for span in layer.dataProvider().userNoDataValues(1)]
        # A GDAL dataset must not be used by two threads at once.
        self._lock = threading.Lock()

    def __call__(self, xy: Array) -> Array:
        inside, row, column = self._cells(xy)
        values = np.full(len(xy), np.nan)
        window = row // _WINDOW_SIDE * self._columns + column // _WINDOW_SIDE
        for members in _groups(window):
            values[inside[members]] = self._read(row[members], column[members])
        for low, high in self._user_nodata:
            values[(values >= low) & (values <= high)] = np.nan
        return np.where(np.isfinite(values), values, np.nan)

    def _cells(self, xy: Array) -> tuple[Indices, Indices, Indices]:
        """Which places lie on the raster, and their rows and columns."""
        x, y = self._reproject(xy).T
        if self._middle_longitude is not None:
            x = x + longitude_shift(x, towards=self._middle_longitude)
        column, row = (offset + per_x * x + per_y * y for offset, per_x, per_y in self._inverse_geotransform)
        inside = np.flatnonzero(_within(column, self._columns) & _within(row, self._rows))
        return (
            inside,
            np.minimum(row[inside].astype(np.intp), self._rows - 1),
            np.minimum(column[inside].astype(np.intp), self._columns - 1),
        )

    def _read(self, row: Indices, column: Indices) -> Array:
        left, top = int(column.min()), int(row.min())
        width, height = int(column.max()) - left + 1, int(row.max()) - top + 1
        cell = (row - top) * width + column - left
        with self._lock, gdal_errors(self._failure):
            values = np.frombuffer(self._band.ReadRaster(left, top, width, height, buf_type=gdal.GDT_Float64))[cell]
            valid = np.frombuffer(self._band.GetMaskBand().ReadRaster(left, top, width, height), dtype=np.uint8)[cell]
            scale, offset = self._band.GetScale() or 1.0, self._band.GetOffset() or 0.0
        return np.where(valid, values * scale + offset, np.nan)


def _within(position: Array, size: int) -> Flags:
    return (position > -_EDGE_SLACK) & (position < size + _EDGE_SLACK)


def _groups(keys: Indices) -> list[Indices]:
    """The positions that share each distinct key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else []
