"""Streams tiles into a raster file of the format that its extension names."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from ...core.geometry.grid import TILE_SIDE, Grid, Tile
from ...core.support.arrays import Array, Indices
from ...core.support.errors import IsoplethError, SettingsError
from ...core.support.feedback import REMARK, Feedback
from ...core.support.messages import tr
from ..support.compatibility import gdal_errors
from ..support.crs import as_wkt, geotransform
from . import files
from .preview import Preview

NODATA = float(np.finfo(np.float32).min)
_GEOTIFF = (
    *("TILED=YES", f"BLOCKXSIZE={TILE_SIDE}", f"BLOCKYSIZE={TILE_SIDE}", "INTERLEAVE=BAND"),
    *("COMPRESS=DEFLATE", "PREDICTOR=3", "ZLEVEL=1", "BIGTIFF=IF_SAFER"),
)
_CLOUD_OPTIMISED = ["COMPRESS=DEFLATE", "PREDICTOR=YES", "BIGTIFF=IF_SAFER", "RESAMPLING=AVERAGE"]


class RasterWriter:
    """Always writes a GeoTIFF, which contours can be traced on; `export` converts it if need be.

    `low` and `high` span all the bands, and `filled` counts their cells that have a value.
    """

    def __init__(
        self,
        path: Path,
        grid: Grid,
        crs: QgsCoordinateReferenceSystem,
        bands: Sequence[str],
        double: bool,
        metadata: dict[str, str],
    ) -> None:
        self.path, self.grid, self.crs, self.bands = path, grid, crs, bands
        self._dtype = np.float64 if double else np.float32
        self._failure = tr("The raster could not be written. Check the path and the free space.")
        self.low, self.high, self.filled = np.inf, -np.inf, 0
        self.preview = Preview(grid, len(bands))
        self._dataset: gdal.Dataset = None
        self._written: list[tuple[Tile, Indices]] = []  # with the bands that have data there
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

    def write(self, tile: Tile, values: Array, first_band: int = 0) -> None:
        """`values` is (rows, columns) or (rows, columns, bands), with NaN for no data. It may hold just some bands."""
        with np.errstate(over="ignore"):
            values = values.reshape(tile.rows, tile.columns, -1).astype(self._dtype)
        valid = np.isfinite(values)
        if valid.any():
            self.low = min(self.low, float(values[valid].min()))
            self.high = max(self.high, float(values[valid].max()))
            self._written.append((tile, first_band + np.flatnonzero(valid.any(axis=(0, 1)))))
            self.filled += int(valid.sum())
        if not first_band:
            self.preview.add(tile, values)
        values[~valid] = NODATA
        with gdal_errors(self._failure):
            for number, cells in enumerate(np.ascontiguousarray(values.transpose(2, 0, 1)), start=first_band + 1):
                band = self._dataset.GetRasterBand(number)
                band.WriteRaster(tile.column, tile.row, tile.columns, tile.rows, cells.tobytes())
                # Otherwise GDAL's cache holds on to every tile. Freed many at a time, they fragment the heap.
                band.FlushCache()

    def describe(self, metadata: dict[str, str]) -> None:
        """Add to the metadata. UNITS also become the bands' own."""
        with gdal_errors(self._failure):
            for name, text in metadata.items():
                self._dataset.SetMetadataItem(name, text)
            for number in range(len(self.bands) if "UNITS" in metadata else 0):
                self._dataset.GetRasterBand(number + 1).SetUnitType(metadata["UNITS"])

    def has_values(self, band: int) -> bool:
        return any(band in bands for _, bands in self._written)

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
                for band in (dataset.GetRasterBand(int(number) + 1) for number in has_data):
                    start, length = (
                        int(band.GetMetadataItem(f"BLOCK_{item}_{block}", "TIFF") or 0) for item in ("OFFSET", "SIZE")
                    )
                    if not (length and start + length <= size):
                        raise IsoplethError(self._failure)

    def small_copy(self, band: int) -> Array:
        """For a report. A band beyond the preview's is read back from the closed file."""
        rows, columns, kept = self.preview.cells.shape
        if band < kept:
            return self.preview.cells[..., band]
        with gdal_errors(self._failure):
            dataset = gdal.Open(str(self.path))
            data = dataset.GetRasterBand(band + 1).ReadRaster(
                buf_xsize=columns, buf_ysize=rows, buf_type=gdal.GDT_Float64
            )
        cells = np.frombuffer(data).reshape(rows, columns)
        return np.where(cells == NODATA, np.nan, cells)

    def export(self, path: Path, driver: gdal.Driver, feedback: Feedback) -> None:
        failure = tr("{name} could not be written. Try a GeoTIFF (.tif).", name=path.name)
        with gdal_errors(failure):
            source = gdal.Open(str(self.path))
            try:
                options = _CLOUD_OPTIMISED if driver.ShortName == "COG" else []
                create = partial(
                    driver.CreateCopy, str(path), source, options=options, callback=lambda *_: not feedback.cancelled()
                )
                # A strict copy fails with no reason given if the format cannot name the CRS. Any reason still counts.
                copy = create() or create(strict=0)
                if copy is None:
                    raise RuntimeError(driver.LongName)
                kept = copy.RasterCount
                del copy
            finally:
                feedback.check()
        if kept < len(self.bands):
            raise SettingsError(tr("The format of {name} holds only one band. Use .tif.", name=path.name))
        written = files.try_open(str(path), gdal.OF_RASTER)
        if written and source.GetProjection() and not written.GetProjection():
            feedback.record(
                tr("The format of {name} cannot record this CRS. Use .tif to keep it.", name=path.name), REMARK
            )
