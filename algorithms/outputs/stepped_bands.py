"""Filled contours where the map jumps. Traced across a barrier, every level between its sides would be a sliver."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsGeometry

from ...core.geometry.grid import Grid
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..support.compatibility import gdal_errors, memory_vectors
from ..support.crs import geotransform
from ..support.polygons import only_polygons
from .rasters import NODATA

_ROWS_AT_ONCE = 512


def following_cells(
    bands: Iterable[tuple[QgsGeometry, int]],
    within: QgsGeometry,
    raster: Path,
    grid: Grid,
    edges: Sequence[float],
    feedback: Feedback,
) -> Iterator[tuple[QgsGeometry, int]]:
    """Each shape has the position of its lower limit among the `edges`. `within` an area, a cell has one band."""
    # Without some overlap, rounding would leave a seam between the two parts of a band.
    pieces, overlapping = defaultdict(list), within.buffer(1e-6 * grid.cell_width, 1)
    for shape, edge in bands:
        pieces[edge].append(shape.difference(within))
    for shape, edge in _cells_by_band(raster, grid, within, edges, feedback):
        pieces[edge].append(shape.intersection(overlapping))
    for edge, shapes in sorted(pieces.items()):
        feedback.check()
        yield only_polygons(QgsGeometry.unaryUnion([only_polygons(each) for each in shapes if each.area() > 0])), edge


def _cells_by_band(
    raster: Path, grid: Grid, within: QgsGeometry, edges: Sequence[float], feedback: Feedback
) -> list[tuple[QgsGeometry, int]]:
    west, width, _, north, _, height = geotransform(grid)
    with gdal_errors(tr("The contours could not be traced.")):
        source, store = gdal.Open(str(raster)), memory_vectors()
        area, found = store.CreateLayer("area"), store.CreateLayer("cells")
        found.CreateField(ogr.FieldDefn("edge", ogr.OFTInteger))
        feature = ogr.Feature(area.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkb(bytes(within.asWkb())))
        area.CreateFeature(feature)
        for top in range(0, grid.rows, _ROWS_AT_ONCE):
            feedback.check()
            window = 0, top, grid.columns, min(_ROWS_AT_ONCE, grid.rows - top)
            cells = gdal.GetDriverByName("MEM").Create("", *window[2:], 1, gdal.GDT_Int32)
            cells.SetGeoTransform((west, width, 0, north + top * height, 0, height))
            gdal.RasterizeLayer(cells, [1], area, burn_values=[1], options=["ALL_TOUCHED=TRUE"])
            values = np.frombuffer(source.GetRasterBand(1).ReadRaster(*window, buf_type=gdal.GDT_Float64))
            wanted = (np.frombuffer(cells.ReadRaster(), dtype=np.int32) > 0) & (values != NODATA)
            numbers = wanted * (1 + np.searchsorted(edges[1:-1], values, side="right"))
            cells.WriteRaster(0, 0, *window[2:], numbers.astype(np.int32).tobytes())
            gdal.Polygonize(cells.GetRasterBand(1), cells.GetRasterBand(1), found, 0)
    shapes = []
    for feature in found:
        shape = QgsGeometry()
        shape.fromWkb(bytes(feature.GetGeometryRef().ExportToWkb()))
        shapes.append((only_polygons(shape), feature.GetField(0) - 1))
    return shapes
