"""Rasters as a function of place, in any CRS and resolution. Only the windows needed are read."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.support.arrays import Array
from ...core.support.errors import DataError
from ...core.support.messages import tr
from ..base.compatibility import gdal_errors
from ..base.crs import Reprojection
from ..base.form import Form
from ..base.run import Run

_WINDOW = 512


class Rasters:
    """Gives (n, rasters) values of the cells that hold (n, 2) places, NaN where there are none."""

    def __init__(self, layers: list[Any], crs: Any, context: Any) -> None:
        self.names = [layer.name() for layer in layers]
        self._readers = [_Reader(layer, crs, context) for layer in layers]

    def __call__(self, xy: Array) -> Array:
        return np.column_stack([reader(xy) for reader in self._readers])


def add_drift(form: Form) -> None:
    form.rasters(
        "DRIFT",
        tr("Drift rasters"),
        tr("What the values follow, such as altitude, in any CRS and resolution. Band 1 of each is used."),
    )


def read_rasters(run: Run, name: str, crs: Any) -> Rasters | None:
    layers = run.rasters(name)
    for number, layer in enumerate(layers, start=1):
        run.log.info(tr("Raster {number} is '{name}', band 1.", number=number, name=layer.name()))
    return Rasters(layers, crs, run.context) if layers else None


class _Reader:
    def __init__(self, layer: Any, crs: Any, context: Any) -> None:
        self._failure = tr("The raster '{name}' could not be read. Export it as a GeoTIFF.", name=layer.name())
        if layer.providerType() != "gdal":
            raise DataError(self._failure)
        with gdal_errors(self._failure):
            self._dataset = gdal.Open(layer.source())
            self._band = self._dataset.GetRasterBand(1)
            self._to_cells = np.reshape(gdal.InvGeoTransform(self._dataset.GetGeoTransform()), (2, 3))
        self._size = self._dataset.RasterXSize, self._dataset.RasterYSize
        self._reproject = Reprojection(crs, layer.crs(), context)
        self._middle = layer.extent().center().x() if layer.crs().isGeographic() else None
        self._user_nodata = [(span.min(), span.max()) for span in layer.dataProvider().userNoDataValues(1)]
        # A GDAL dataset must not be used by two threads at once.
        self._lock = threading.Lock()

    def __call__(self, xy: Array) -> Array:
        x, y = self._reproject(xy).T
        if self._middle is not None:
            x = x + 360 * np.round((self._middle - x) / 360)
        places = [offset + along_x * x + along_y * y for offset, along_x, along_y in self._to_cells]
        inside = np.flatnonzero(
            np.all([(p > -1e-6) & (p < size + 1e-6) for p, size in zip(places, self._size)], axis=0)
        )
        column, row = (np.minimum(p[inside].astype(np.intp), size - 1) for p, size in zip(places, self._size))
        window = row // _WINDOW * self._size[0] + column // _WINDOW
        order = np.argsort(window, kind="stable")
        values = np.full(len(xy), np.nan)
        for group in np.split(order, np.flatnonzero(np.diff(window[order])) + 1) if len(order) else ():
            values[inside[group]] = self._read(row[group], column[group])
        for low, high in self._user_nodata:
            values[(values >= low) & (values <= high)] = np.nan
        return np.where(np.isfinite(values), values, np.nan)

    def _read(self, row: Array, column: Array) -> Array:
        left, top = int(column.min()), int(row.min())
        box = left, top, int(column.max()) - left + 1, int(row.max()) - top + 1
        cell = (row - top) * box[2] + column - left
        with self._lock, gdal_errors(self._failure):
            values = np.frombuffer(self._band.ReadRaster(*box, buf_type=gdal.GDT_Float64))[cell]
            valid = np.frombuffer(self._band.GetMaskBand().ReadRaster(*box), dtype=np.uint8)[cell]
            scale, offset = self._band.GetScale() or 1.0, self._band.GetOffset() or 0.0
        return np.where(valid, values * scale + offset, np.nan)
