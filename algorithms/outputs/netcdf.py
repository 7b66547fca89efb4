"""A series' raster as one NetCDF variable along a CF time axis."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.support.arrays import Array
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_dates import Dates
from ..support.compatibility import gdal_errors
from .rasters import NODATA, RasterWriter


def export_netcdf(raster: RasterWriter, path: Path, variable: str, dates: Dates, feedback: Feedback) -> None:
    """Band by band. GDAL's own copy would hold them all in its cache."""
    grid = raster.grid
    with gdal_errors(tr("{name} could not be written. Try a GeoTIFF (.tif).", name=path.name)):
        source, target = gdal.Open(str(raster.path)), gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
        group, reference = target.GetRootGroup(), source.GetSpatialRef()
        _describe(group, source.GetMetadata())
        x_name, y_name = ("lon", "lat") if reference and reference.IsGeographic() else ("x", "y")
        x = grid.west + grid.cell_width * (np.arange(grid.columns) + 0.5)
        y = grid.north - grid.cell_height * (np.arange(grid.rows) + 0.5)
        dimensions = [
            _axis(group, *_time_axis(dates)),
            _axis(group, y_name, "HORIZONTAL_Y", y, {"axis": "Y"}),
            _axis(group, x_name, "HORIZONTAL_X", x, {"axis": "X"}),
        ]
        kind = gdal.ExtendedDataType.Create(source.GetRasterBand(1).DataType)
        options = ["COMPRESS=DEFLATE", "ZLEVEL=1", f"BLOCKSIZE=1,{min(grid.rows, 1024)},{min(grid.columns, 1024)}"]
        cube = group.CreateMDArray(variable, dimensions, kind, options)
        try:
            cube.SetNoDataValueDouble(NODATA)
            if reference:
                cube.SetSpatialRef(reference)
            for number in range(len(dates.names)):
                feedback.check()
                band = source.GetRasterBand(number + 1)
                cube.Write(band.ReadRaster(), [number, 0, 0], [1, grid.rows, grid.columns])
                band.FlushCache()
        finally:
            del cube, dimensions, group, target  # each keeps the file open


def _time_axis(dates: Dates) -> tuple[str, str, Array, dict[str, str]]:
    """Labels that are not dates are numbered from 1, and listed in an attribute."""
    if not dates.times:
        return "date", "", np.arange(1.0, len(dates.names) + 1), {"labels": "; ".join(dates.names)}
    start = datetime.combine(dates.times[0].date(), datetime.min.time())
    daily = all(time.time() == start.time() for time in dates.times)
    unit, step = ("days", timedelta(days=1)) if daily else ("seconds", timedelta(seconds=1))
    facts = {"units": f"{unit} since {start}", "standard_name": "time", "calendar": "standard", "axis": "T"}
    return "time", "TEMPORAL", np.array([(time - start) / step for time in dates.times]), facts


def _axis(group: gdal.Group, name: str, kind: str, values: Array, facts: Mapping[str, str]) -> gdal.Dimension:
    dimension = group.CreateDimension(name, kind, "", len(values))
    array = group.CreateMDArray(name, [dimension], gdal.ExtendedDataType.Create(gdal.GDT_Float64))
    _describe(array, facts)
    array.Write(values.tobytes())
    return dimension


def _describe(owner: gdal.Group | gdal.MDArray, facts: Mapping[str, str]) -> None:
    for name, text in facts.items():
        owner.CreateAttribute(name, [], gdal.ExtendedDataType.CreateString()).WriteString(text)
