"""Contour lines and filled bands, traced by GDAL."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsWkbTypes

from ...core.geometry.grid import Grid
from ...core.support.contour_levels import ContourLevels
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_dates import Dates
from ..support.antimeridian import antimeridian_strip
from ..support.compatibility import gdal_errors, memory_vectors
from ..support.polygons import only_polygons
from .rasters import NODATA
from .stepped_bands import following_cells
from .vectors import Table, make_fields


class FinishedRaster(Protocol):
    """`low` and `high` span its values."""

    path: Any
    grid: Grid
    crs: QgsCoordinateReferenceSystem
    bands: Sequence[str]
    low: float
    high: float

    def has_values(self, band: int) -> bool: ...


Raster = TypeVar("Raster", bound=FinishedRaster)


class Contours(Generic[Raster]):
    """The contours of a finished raster."""

    def __init__(
        self,
        raster: Raster,
        levels: ContourLevels,
        feedback: Feedback,
        dates: Dates | None = None,
    ) -> None:
        self.dates = dates
        self.breaks: QgsGeometry | None = None  # an area that the lines do not enter, and where bands follow cells
        self.raster, self._feedback = raster, feedback
        self.edges, self.interval = levels.edges(raster.low, raster.high), levels.step(raster.low, raster.high)
        self.unreached = sorted(set(levels.listed) - set(self.edges[1:-1]))
        # GDAL shifts values within 1e-6 of a level, which ruins data in tiny units. So it traces a view of the raster
        # that is rescaled to put the edges 1 or more apart.
        heights = (np.array(self.edges) - self.edges[0]) / np.diff(self.edges).min()
        self._heights = heights.round() if self.interval else heights

    def lines(self, band: int = 1) -> Iterator[tuple[QgsGeometry, list[float]]]:
        if len(self.edges) > 2:
            for geometry, edge in self._trace(band, self._heights[1:-1].tolist(), ["ELEV_FIELD=0"], 1e-4):
                broken = geometry.difference(self.breaks) if self.breaks else geometry
                for piece in self._cut(broken).asGeometryCollection():
                    if not piece.isEmpty():
                        yield piece, [self.edges[edge]]

    def areas(self, band: int = 1) -> Iterator[tuple[QgsGeometry, list[float]]]:
        # Outer levels beyond the data: GDAL versions disagree on whether the extremes close the end bands.
        heights = [-1.0, *self._heights[1:-1].tolist(), float(self._heights[-1]) + 1]
        # The upper limits, because GDAL 3.6 gives the lowest shape of a band the lowest level, even one far below it.
        traced = self._trace(band, heights, ["ELEV_FIELD_MAX=0", "POLYGONIZE=YES"], -1e-4)
        bands: Iterable[tuple[QgsGeometry, int]] = (
            (only_polygons(geometry), min(edge, len(self.edges) - 2)) for geometry, edge in traced
        )
        if self.breaks:
            bands = following_cells(bands, self.breaks, self.raster.path, self.raster.grid, self.edges, self._feedback)
        for valid, edge in bands:
            if valid.area() > 0:
                yield only_polygons(self._cut(valid)) if self._seam else valid, self.edges[edge : edge + 2]

    @cached_property
    def _seam(self) -> QgsGeometry | None:
        return antimeridian_strip(self.raster.grid, self.raster.crs)

    def _cut(self, geometry: QgsGeometry) -> QgsGeometry:
        """On a canvas in degrees, a shape that crosses the antimeridian would be drawn right across the world."""
        return geometry.difference(self._seam) if self._seam and geometry.intersects(self._seam) else geometry

    def table(self, filled: bool) -> Table:
        """Where the raster has several bands, a field `band` says which one each contour belongs to.

        Those of a series also carry `date`, and are traced as they are written.
        """
        kinds: dict[str, type] = {"level_min": float, "level_max": float} if filled else {"level": float}
        bands = range(1, len(self.raster.bands) + 1)
        further: dict[str, Sequence[object]] = {"band": bands} if len(bands) > 1 or self.dates else {}
        further.update({"date": self.dates.names} if self.dates else {})
        rows = (
            (geometry, [*levels, *(column[band - 1] for column in further.values())])
            for band in bands
            for geometry, levels in (self.areas if filled else self.lines)(band)
        )
        shape = QgsWkbTypes.Type.MultiPolygon if filled else QgsWkbTypes.Type.LineString
        return Table(
            make_fields({**kinds, **{name: type(each[0]) for name, each in further.items()}}),
            rows if self.dates else list(rows),
            shape,
            self.raster.crs,
        )

    def _trace(
        self, band: int, heights: list[float], options: list[str], nudge: float
    ) -> Iterator[tuple[QgsGeometry, int]]:
        """Each shape with the position in `edges` of the last one below its height plus the `nudge`."""
        if not self.raster.has_values(band - 1):
            return
        with gdal_errors(tr("The contours could not be traced.")):
            source = gdal.Open(str(self.raster.path))
            scale = [[self.edges[0], self.edges[-1], 0, float(self._heights[-1])]]
            rescaled = gdal.Translate(
                "", source, format="VRT", bandList=[band], outputType=gdal.GDT_Float64, scaleParams=scale
            )
            nodata = rescaled.GetRasterBand(1).GetNoDataValue()
            store = memory_vectors()
            layer = store.CreateLayer("contours")
            layer.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
            options = [
                *options,
                "FIXED_LEVELS=" + ",".join(map(str, heights)),
                f"NODATA={NODATA if nodata is None else nodata!r}",
            ]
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
                yield geometry, max(0, int(np.searchsorted(self._heights, feature.GetField(0) + nudge)) - 1)
