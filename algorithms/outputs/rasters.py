"""Streams tiles into a raster file of the format that its extension names."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.geometry.grid import TILE_SIDE, Grid, Tile
from ...core.support.arrays import Array
from ...core.support.errors import IsoplethError, SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..base.compatibility import gdal_errors
from ..base.crs import as_wkt

NODATA = float(np.finfo(np.float32).min)
_GEOTIFF = (
    *("TILED=YES", f"BLOCKXSIZE={TILE_SIDE}", f"BLOCKYSIZE={TILE_SIDE}", "INTERLEAVE=BAND"),
    *("COMPRESS=DEFLATE", "PREDICTOR=3", "ZLEVEL=1", "BIGTIFF=IF_SAFER"),
)
# Where several drivers claim an extension, or none does.
_PREFERRED = {"tif": "GTiff", "tiff": "GTiff", "img": "HFA", "grd": "GS7BG", "nc": "netCDF", "bil": "EHdr"}
_PREVIEW_SIDE = 600


def geotransform(grid: Grid) -> tuple[float, ...]:
    return grid.west, grid.cell_width, 0.0, grid.north, 0.0, -grid.cell_height


def raster_driver(path: Path) -> Any:
    extension = path.suffix[1:].lower()
    preferred = gdal.GetDriverByName(_PREFERRED.get(extension, ""))
    for driver in [preferred] if preferred else map(gdal.GetDriver, range(gdal.GetDriverCount())):
        facts = driver.GetMetadata()
        named = preferred or extension in facts.get("DMD_EXTENSIONS", "").split()
        writes = "DCAP_RASTER" in facts and ("DCAP_CREATE" in facts or "DCAP_CREATECOPY" in facts)
        floats = "Float" in facts.get("DMD_CREATIONDATATYPES", "Float")
        if named and writes and floats and driver.ShortName != "VRT":
            return driver
    raise SettingsError(
        tr("{name} names no raster format that GDAL can fill with decimal numbers. Use .tif.", name=path.name)
    )


def needs_double(values: Array) -> bool:
    """Whether single precision would blur the differences among such values, or not hold them at all."""
    size = np.abs(values).max()
    return bool(size and not 1e-25 < size < 1e30) or bool(0 < np.ptp(values) < 1e-3 * size)


class RasterWriter:
    """Always writes a GeoTIFF, which contours can be traced on; `export` converts it if need be.

    It keeps each band's range, and a small copy of the first bands for the report.
    """

    def __init__(
        self, path: Path, grid: Grid, crs: Any, bands: Sequence[str], double: bool, metadata: dict[str, str]
    ) -> None:
        self.path, self.grid, self.bands = path, grid, bands
        self._dtype = np.float64 if double else np.float32
        self._failure = tr("The raster could not be written. Check the path and the free space.")
        self.low, self.high, self.filled = np.inf, -np.inf, 0
        self._stride = -(-max(grid.rows, grid.columns) // _PREVIEW_SIDE)
        self.preview = np.full(
            (-(-grid.rows // self._stride), -(-grid.columns // self._stride), min(len(bands), 4)), np.nan
        )
        self._dataset: Any = None
        self._written: list[tuple[Tile, Array]] = []
        with gdal_errors(self._failure):
            kind = gdal.GDT_Float64 if double else gdal.GDT_Float32
            # Without SPARSE_OK, closing an abandoned file would first fill all the rest of it.
            options = [*_GEOTIFF, "SPARSE_OK=TRUE"]
            self._dataset = gdal.GetDriverByName("GTiff").Create(
                str(path), grid.columns, grid.rows, len(bands), kind, options
            )
            self._dataset.SetGeoTransform(geotransform(grid))
            if crs.isValid():
                self._dataset.SetProjection(as_wkt(crs))
            self._dataset.SetMetadata(metadata)
            for number, name in enumerate(bands, start=1):
                self._dataset.GetRasterBand(number).SetNoDataValue(NODATA)
                self._dataset.GetRasterBand(number).SetDescription(name)

    def write(self, tile: Tile, values: Array) -> None:
        """`values` is (rows, columns) or (rows, columns, bands), with NaN for no data."""
        with np.errstate(over="ignore"):
            values = values.reshape(tile.rows, tile.columns, -1).astype(self._dtype)
        valid = np.isfinite(values)
        if valid.any():
            self.low, self.high = (
                min(self.low, float(values[valid].min())),
                max(self.high, float(values[valid].max())),
            )
            self._written.append((tile, valid.any(axis=(0, 1))))
            self.filled += int(valid[..., 0].sum())
        shown = values[-tile.row % self._stride :: self._stride, -tile.column % self._stride :: self._stride, :4]
        row, column = -(-tile.row // self._stride), -(-tile.column // self._stride)
        self.preview[row : row + shown.shape[0], column : column + shown.shape[1]] = shown
        values[~valid] = NODATA
        with gdal_errors(self._failure):
            self._dataset.WriteRaster(
                tile.column, tile.row, tile.columns, tile.rows, values.transpose(2, 0, 1).tobytes()
            )
            # Otherwise GDAL's cache, which may take 5% of the memory, holds on to every tile.
            for number in range(1, len(self.bands) + 1):
                self._dataset.GetRasterBand(number).FlushCache()

    def close(self) -> None:
        with gdal_errors(self._failure):
            dataset, self._dataset = self._dataset, None
            if dataset is not None:
                dataset.FlushCache()
            del dataset

    def verify(self) -> None:
        """Some GDAL versions say nothing when the disk fills, so look for every block in the closed file."""
        size = self.path.stat().st_size
        with gdal_errors(self._failure):
            dataset = gdal.OpenEx(str(self.path), gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
            for tile, has_data in self._written:
                block = f"{tile.column // TILE_SIDE}_{tile.row // TILE_SIDE}"
                for band in (dataset.GetRasterBand(int(number) + 1) for number in np.flatnonzero(has_data)):
                    start, length = (
                        int(band.GetMetadataItem(f"BLOCK_{item}_{block}", "TIFF") or 0) for item in ("OFFSET", "SIZE")
                    )
                    if not (length and start + length <= size):
                        raise IsoplethError(self._failure)

    def export(self, path: Path, feedback: Feedback) -> None:
        driver = raster_driver(path)
        with gdal_errors(tr("{name} could not be written. Try a GeoTIFF (.tif).", name=path.name)):
            source = gdal.Open(str(self.path))
            try:
                copy = driver.CreateCopy(str(path), source, callback=lambda *_: not feedback.cancelled())
                kept = copy.RasterCount
                del copy
            finally:
                feedback.check()
        if kept < len(self.bands):
            raise SettingsError(tr("The format of {name} holds only one band. Use .tif.", name=path.name))
