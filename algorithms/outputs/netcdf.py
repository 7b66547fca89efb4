"""NetCDF as GDAL's own copy cannot write it: with many bands in a variable, or in a projection that CF cannot name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem

from ...core.support.arrays import Array
from ...core.support.errors import IsoplethError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_dates import Dates
from ..support.compatibility import gdal_errors
from ..support.crs import spatial_reference
from .rasters import NODATA, RasterWriter

_CF_PROJECTIONS = (
    *("Albers_Conic_Equal_Area", "Azimuthal_Equidistant", "Cylindrical_Equal_Area", "Lambert_Azimuthal_Equal_Area"),
    *("Lambert_Conformal_Conic_1SP", "Lambert_Conformal_Conic_2SP", "Mercator_1SP", "Mercator_2SP", "Orthographic"),
    *("Polar_Stereographic", "Stereographic", "Transverse_Mercator"),
)


def cf_can_name(crs: QgsCoordinateReferenceSystem) -> bool:
    """Given one that it cannot, such as the Swiss grid, newer GDAL aborts the whole process."""
    if not crs.isValid() or crs.isGeographic():
        return True
    reference = spatial_reference(crs)
    if not hasattr(reference, "ExportToCF1"):  # before GDAL 3.9
        return (reference.GetAttrValue("PROJECTION") or "") in _CF_PROJECTIONS
    with suppress(IsoplethError), gdal_errors(""):
        return bool(reference.ExportToCF1())
    return False


def export_netcdf(raster: RasterWriter, path: Path, variable: str, dates: Dates | None, feedback: Feedback) -> None:
    """One variable, along the `dates` or the bands if there are any.

    GDAL's own copy would hold all bands in its cache, and make a variable of each, which QGIS does not load.
    """
    grid, stacked = raster.grid, bool(dates) or len(raster.bands) > 1
    with gdal_errors(tr("{name} could not be written. Try a GeoTIFF (.tif).", name=path.name)):
        source, target = gdal.Open(str(raster.path)), gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
        group, reference = target.GetRootGroup(), source.GetSpatialRef()
        _describe(group, source.GetMetadata())
        x_name, y_name = ("lon", "lat") if reference and reference.IsGeographic() else ("x", "y")
        x = grid.west + grid.cell_width * (np.arange(grid.columns) + 0.5)
        y = grid.north - grid.cell_height * (np.arange(grid.rows) + 0.5)
        own_mapping = not cf_can_name(raster.crs)
        dimensions = [_axis(group, *_band_axis(raster.bands, dates))] if stacked else []
        for name, axis, centres in ((y_name, "Y", y), (x_name, "X", x)):
            facts = {"standard_name": f"projection_{name}_coordinate"} if own_mapping else {}
            dimensions.append(_axis(group, name, f"HORIZONTAL_{axis}", centres, {"axis": axis, **facts}))
        kind, leading = gdal.ExtendedDataType.Create(source.GetRasterBand(1).DataType), [1] * stacked
        block = ",".join(map(str, [*leading, min(grid.rows, 1024), min(grid.columns, 1024)]))
        if own_mapping:
            _describe(group, {"Conventions": "CF-1.6"})
            _describe(group.CreateMDArray("crs", [], gdal.ExtendedDataType.Create(gdal.GDT_Int32)), _mapping(reference))
        options = ["COMPRESS=DEFLATE", "ZLEVEL=1", f"BLOCKSIZE={block}"]
        cube = group.CreateMDArray(variable if stacked else "Band1", dimensions, kind, options)
        cube.SetNoDataValueDouble(NODATA)
        if units := source.GetMetadataItem("UNITS"):
            cube.SetUnit(units)
        if own_mapping:
            _describe(cube, {"grid_mapping": "crs"})
        elif reference:
            cube.SetSpatialRef(reference)
        for number in range(len(raster.bands)):
            feedback.check()
            band = source.GetRasterBand(number + 1)
            cube.Write(band.ReadRaster(), [number] * stacked + [0, 0], [*leading, grid.rows, grid.columns])
            band.FlushCache()
        del cube, dimensions, group, target  # each keeps the file open


def _mapping(reference: osr.SpatialReference) -> dict[str, str]:
    """CF's attribute for any CRS, and GDAL's own."""
    return dict.fromkeys(("crs_wkt", "spatial_ref"), reference.ExportToWkt(["FORMAT=WKT2_2019"]))


def _band_axis(names: Sequence[str], dates: Dates | None) -> tuple[str, str, Array, dict[str, str]]:
    """Labels that are not dates are numbered from 1, and listed in an attribute."""
    if not (dates and dates.times):
        return "date" if dates else "band", "", np.arange(1.0, len(names) + 1), {"labels": "; ".join(names)}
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
