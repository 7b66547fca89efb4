"""Contour lines and filled bands, traced by GDAL."""

from __future__ import annotations

import math
from collections.abc import Iterator

from osgeo import gdal, ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsWkbTypes

from ...core.support.errors import SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.round_numbers import contour_step
from ..support.compatibility import gdal_errors, memory_vectors
from ..support.polygons import only_polygons
from .rasters import NODATA, RasterWriter
from .vectors import Table, make_fields

# More than any map can show, so such an interval is taken for a slip of units.
MAX_LEVELS = 1000


def check_interval(interval: float | None, low: float, high: float) -> None:
    if interval and (high - low) / interval > MAX_LEVELS:
        raise SettingsError(
            tr(
                "A contour interval of {interval:g} gives {count:,.0f} levels; the limit is {limit:,}. Try "
                "CONTOUR_INTERVAL={usual:g}, or leave it blank.",
                interval=interval,
                count=(high - low) / interval,
                limit=MAX_LEVELS,
                usual=contour_step(low, high),
            )
        )


class Contours:
    """The contours of a finished raster at every multiple of an interval."""

    def __init__(
        self, raster: RasterWriter, crs: QgsCoordinateReferenceSystem, interval: float | None, feedback: Feedback
    ) -> None:
        check_interval(interval, raster.low, raster.high)
        self.raster, self._crs, self._feedback = raster, crs, feedback
        self.interval = interval or contour_step(raster.low, raster.high)
        # The slack keeps single-precision rounding at a bound, such as 0.1, from making a sliver of a band.
        first = math.floor(raster.low / self.interval + 1e-5)
        self._classes = max(1, math.ceil(raster.high / self.interval - 1e-5) - first)
        # 14 digits turn 3 × 0.1 into 0.3.
        self.edges = [float(f"{(first + step) * self.interval:.14g}") for step in range(self._classes + 1)]

    def lines(self, band: int = 1) -> Iterator[tuple[QgsGeometry, list[float]]]:
        if self._classes > 1:
            for geometry, level in self._trace(band, [*range(1, self._classes)], ["ELEV_FIELD=0"]):
                yield geometry, [self.edges[round(level)]]

    def areas(self, band: int = 1) -> Iterator[tuple[QgsGeometry, list[float]]]:
        # Outer levels beyond the data: GDAL versions disagree on whether the extremes close the end bands.
        levels = [-1, *range(1, self._classes), self._classes + 1]
        for geometry, bottom in self._trace(band, levels, ["ELEV_FIELD_MIN=0", "POLYGONIZE=YES"]):
            step = min(max(0, math.floor(bottom + 1e-9)), self._classes - 1)
            valid = only_polygons(geometry)
            if valid.area() > 0:
                yield valid, [self.edges[step], self.edges[step + 1]]

    def table(self, filled: bool) -> Table:
        """Where the raster has several bands, a field `band` says which one each contour belongs to."""
        kinds: dict[str, type] = {"level_min": float, "level_max": float} if filled else {"level": float}
        several = len(self.raster.bands) > 1
        rows = [
            (geometry, [*levels, band] if several else levels)
            for band in range(1, len(self.raster.bands) + 1)
            for geometry, levels in (self.areas if filled else self.lines)(band)
        ]
        shape = QgsWkbTypes.Type.MultiPolygon if filled else QgsWkbTypes.Type.LineString
        return Table(make_fields({**kinds, "band": int} if several else kinds), rows, shape, self._crs)

    def _trace(self, band: int, levels: list[int], options: list[str]) -> Iterator[tuple[QgsGeometry, float]]:
        """`levels` are positions in `edges`.

        GDAL shifts values within 1e-6 of a level, which ruins data in tiny units. So it traces a view of the
        raster that is rescaled to make the edges 0, 1, 2 and so on.
        """
        with gdal_errors(tr("The contours could not be traced.")):
            source = gdal.Open(str(self.raster.path))
            scale = [[self.edges[0], self.edges[-1], 0, self._classes]]
            rescaled = gdal.Translate(
                "", source, format="VRT", bandList=[band], outputType=gdal.GDT_Float64, scaleParams=scale
            )
            store = memory_vectors()
            layer = store.CreateLayer("contours")
            layer.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
            options = [*options, "FIXED_LEVELS=" + ",".join(map(str, levels)), f"NODATA={NODATA!r}"]
            try:
                gdal.ContourGenerateEx(
                    rescaled.GetRasterBand(1), layer, options, callback=lambda *_: not self._feedback.cancelled()
                )
            finally:
                self._feedback.check()
        for feature in layer:
            self._feedback.check()
            geometry = QgsGeometry()
            geometry.fromWkb(bytes(feature.GetGeometryRef().ExportToWkb()))
            if not geometry.isEmpty():
                yield geometry, feature.GetField(0)
