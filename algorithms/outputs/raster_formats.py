"""Which format and precision a raster is written in."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.support.arrays import Array
from ...core.support.errors import SettingsError
from ...core.support.messages import tr

# Where several drivers claim an extension, or none does.
_PREFERRED = {"tif": "GTiff", "tiff": "GTiff", "img": "HFA", "grd": "GS7BG", "nc": "netCDF", "bil": "EHdr"}


def raster_driver(path: Path, asked: str = "") -> gdal.Driver:
    """`asked` is the format that QGIS 4 gives beside a path. It can be stale, so it only tells a COG from a GeoTIFF."""
    extension = path.suffix[1:].lower()
    name = _PREFERRED.get(extension, "")
    preferred = gdal.GetDriverByName("COG" if name == "GTiff" and asked.upper() == "COG" else name)
    for driver in [preferred] if preferred else _drivers_claiming(extension):
        if _writes_floats(driver):
            return driver
    raise SettingsError(
        tr("{name} names no raster format that GDAL can fill with decimal numbers. Use .tif.", name=path.name)
    )


def _drivers_claiming(extension: str) -> Iterator[gdal.Driver]:
    for driver in map(gdal.GetDriver, range(gdal.GetDriverCount())):
        if extension in driver.GetMetadata().get("DMD_EXTENSIONS", "").split():
            yield driver


def _writes_floats(driver: gdal.Driver) -> bool:
    facts = driver.GetMetadata()
    writes = "DCAP_RASTER" in facts and ("DCAP_CREATE" in facts or "DCAP_CREATECOPY" in facts)
    # A VRT would only point to the working file, which is removed.
    return writes and "Float" in facts.get("DMD_CREATIONDATATYPES", "Float") and driver.ShortName != "VRT"


def needs_double(values: Array) -> bool:
    """Whether single precision would blur the differences among such values, or not hold them at all."""
    size = np.abs(values).max()
    # Single precision spans 1e-38 to 3e38; the margins leave room for small errors and for extrapolation.
    out_of_range = size > 0 and not 1e-25 < size < 1e30
    # Of its 7 digits, fewer than 4 would be left for the variation.
    nearly_constant = 0 < np.ptp(values) < 1e-3 * size
    return bool(out_of_range or nearly_constant)
