"""Rasters as a function of place, in any CRS and resolution. Only the windows needed are read."""

from __future__ import annotations

import threading
from collections.abc import Sequence

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.data.categories import Pattern, pattern_of
from ...core.geometry.resampling import Axis, bilinear
from ...core.geometry.space import longitude_shift
from ...core.support.arrays import Array, Indices, subset
from ...core.support.errors import DataError
from ...core.support.messages import tr
from ..support.compatibility import gdal_errors
from ..support.crs import Reprojection
from .rasters import RasterSource

_WINDOW_SIDE = 512  # cells; bounds the memory that one read takes
# Whether a raster holds categories is judged on at most a million cells, however large it is.
_JUDGED_WINDOWS, _JUDGED_SIDE = 16, 256
_SEAM_SLACK = 0.1  # cells; a header's rounded cell size leaves a global raster slightly off 360°


class Covariates:
    """Gives (n, rasters) values at (n, 2) places in `crs`, NaN where the cell that holds the place has none.

    `interpolated` says for each raster whether it is read bilinearly, or gives the value of that cell. `classes` are
    the positions of those that hold the codes of classes.
    """

    def __init__(
        self,
        rasters: Sequence[RasterSource],
        crs: QgsCoordinateReferenceSystem,
        transforms: QgsCoordinateTransformContext,
        *,
        interpolate: bool = False,
    ) -> None:
        self.names: list[str] = [raster.name for raster in rasters]
        self._samplers = [_Sampler(raster, Reprojection(crs, raster.crs, transforms)) for raster in rasters]
        self.interpolated = [interpolate] * len(rasters)
        self.classes: list[int] = []

    def __call__(self, xy: Array) -> Array:
        return np.column_stack([sample(xy, smooth) for sample, smooth in zip(self._samplers, self.interpolated)])

    def pattern(self, raster: int, near: Array) -> Pattern:
        return self._samplers[raster].pattern(near)


class _Sampler:
    """Band 1 of one raster."""

    def __init__(self, raster: RasterSource, reproject: Reprojection) -> None:
        self._failure = tr("The raster '{name}' could not be read. Export it as a GeoTIFF.", name=raster.name)
        if not raster.is_gdal:
            raise DataError(self._failure)
        with gdal_errors(self._failure):
            self._file = raster.open()  # a warped dataset reads from it
            stored = self._file.GetRasterBand(1)
            self._scale, self._offset = stored.GetScale() or 1.0, stored.GetOffset() or 0.0
            self._dataset, geotransform = raster.placed(self._file)
            self._band = self._dataset.GetRasterBand(1)
            self._masked = not (raster.ignores_own_nodata and self._band.GetMaskFlags() == gdal.GMF_NODATA)
            self._inverse_geotransform = np.reshape(gdal.InvGeoTransform(geotransform), (2, 3))
        in_degrees = raster.crs.isGeographic()
        self._columns = _axis(self._dataset.RasterXSize, geotransform[1], geotransform[4], in_degrees)
        self._rows = _axis(self._dataset.RasterYSize, geotransform[2], geotransform[5], in_degrees)
        self._reproject = reproject
        self._middle_longitude = (raster.extent[0] + raster.extent[2]) / 2 if in_degrees else None
        self._user_nodata = raster.user_nodata
        # A GDAL dataset must not be used by two threads at once.
        self._lock = threading.Lock()

    def __call__(self, xy: Array, interpolate: bool) -> Array:
        inside, row, column = self._positions(xy)
        values = np.full(len(xy), np.nan)
        if interpolate:
            values[inside] = bilinear(self._read_cells, self._rows, self._columns, row, column)
        else:
            values[inside] = self._read_cells(self._rows.cell(row), self._columns.cell(column))
        return values

    def pattern(self, near: Array) -> Pattern:
        """Judged around some places, because the rest of a large raster may be all sea or all nodata."""
        _, row, column = self._positions(near)
        cells = np.column_stack([self._rows.cell(row), self._columns.cell(column)])
        corners = np.unique(cells // _JUDGED_SIDE, axis=0) * _JUDGED_SIDE
        windows = []
        for top, left in corners[subset(len(corners), _JUDGED_WINDOWS)].tolist():
            height, width = min(_JUDGED_SIDE, self._rows.size - top), min(_JUDGED_SIDE, self._columns.size - left)
            windows.append(self._read_window(left, top, width, height, slice(None)).reshape(height, width))
        return pattern_of(windows)

    def _positions(self, xy: Array) -> tuple[Indices, Array, Array]:
        """Which places lie on the raster, and how many rows and columns from its corner."""
        x, y = self._reproject(xy).T
        if self._middle_longitude is not None:
            x = x + longitude_shift(x, towards=self._middle_longitude)
        column, row = (offset + per_x * x + per_y * y for offset, per_x, per_y in self._inverse_geotransform)
        inside = np.flatnonzero(self._columns.holds(column) & self._rows.holds(row))
        return inside, row[inside], column[inside]

    def _read_cells(self, rows: Indices, columns: Indices) -> Array:
        values = np.empty(len(rows))
        for members in _groups(rows // _WINDOW_SIDE * self._columns.size + columns // _WINDOW_SIDE):
            row, column = rows[members], columns[members]
            left, top = int(column.min()), int(row.min())
            width, height = int(column.max()) - left + 1, int(row.max()) - top + 1
            values[members] = self._read_window(left, top, width, height, (row - top) * width + column - left)
        return values

    def _read_window(self, left: int, top: int, width: int, height: int, cells: Indices | slice) -> Array:
        """Some of a window's cells, counted row by row, with NaN for every kind of nodata."""
        with self._lock, gdal_errors(self._failure):
            values = np.frombuffer(self._band.ReadRaster(left, top, width, height, buf_type=gdal.GDT_Float64))[cells]
            valid = np.frombuffer(self._band.GetMaskBand().ReadRaster(left, top, width, height), dtype=np.uint8)[cells]
        values = np.where(valid | (not self._masked), values * self._scale + self._offset, np.nan)
        for low, high in self._user_nodata:
            # The slack finds a typed value such as -9999.9 in a raster of single precision.
            slack = 1e-7 * abs(low) if low == high and low % 1 else 0.0
            values[(values >= low - slack) & (values <= high + slack)] = np.nan
        return np.where(np.isfinite(values), values, np.nan)


def _axis(size: int, step_east: float, step_north: float, in_degrees: bool) -> Axis:
    circles_globe = abs(size * abs(step_east) - 360) < _SEAM_SLACK * abs(step_east)
    return Axis(size, wraps=in_degrees and step_north == 0 and circles_globe)


def _groups(keys: Indices) -> list[Indices]:
    """The positions that share each distinct key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else []
