"""The Grid group: where the map's cells are, and which of them to fill."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRectangle

from ...core.fitting.gap_validation import Focus
from ...core.geometry.grid import MAX_CELLS, Extent, Grid, Tile, bounds, gap_between, outline
from ...core.geometry.space import unwrapped
from ...core.support.arrays import Array
from ...core.support.errors import DataError, SettingsError
from ...core.support.messages import tr
from ..base.compatibility import gdal_errors
from ..base.crs import Reprojection, crs_name
from ..base.form import POLYGONS, Form
from ..base.run import Run
from .mask import Mask
from .points import Points
from .polygons import Part, read_mask


@dataclass(frozen=True)
class MapGrid:
    grid: Grid
    crs: Any
    mask: Mask | None
    to_input: Reprojection
    from_input: Reprojection

    def locate(self, tile: Tile) -> Array:
        """A tile's cell centres in the input's CRS; NaN outside the mask."""
        xy = self.grid.centres(tile)
        if self.mask:
            xy[~self.mask.inside(self.grid.window(tile))] = np.nan
        if self.crs.isGeographic():
            xy[np.abs(xy[:, 1]) > 90] = np.nan
        return self.to_input(xy)

    def focus(self) -> Focus:
        """Mapped cells spread over the grid, in the input's CRS."""
        coarse = self.grid.coarsened(200)
        xy = replace(self, grid=coarse).locate(Tile(0, 0, coarse.rows, coarse.columns))
        mapped = np.isfinite(xy[:, 0])
        return Focus(xy[mapped], int(mapped.mean() * self.grid.rows * self.grid.columns))

    def place(self, xy: Array) -> Array:
        """Coordinates of the input as they fall on the grid."""
        xy = self.from_input(xy)
        if self.crs.isGeographic():
            middle = (self.grid.extent[0] + self.grid.extent[2]) / 2
            xy = xy + np.outer(np.round((middle - xy[:, 0]) / 360), (360, 0))
        return xy

    def describe(self) -> dict[str, str]:
        grid = self.grid
        return {
            tr("Grid"): tr(
                "{columns:,} × {rows:,} cells of {width:g} × {height:g}, CRS {crs}",
                columns=grid.columns,
                rows=grid.rows,
                width=grid.cell_width,
                height=grid.cell_height,
                crs=crs_name(self.crs),
            )
        }


def add_grid(form: Form) -> None:
    form.size(
        "PIXEL_SIZE",
        tr("Pixel size (output CRS units)"),
        tr("Blank: a round size that gives up to 500 cells along the longer side."),
    )
    form.source("MASK", tr("Mask"), tr("Polygons, in any CRS. Cells outside them get no data."), [POLYGONS])
    advanced = form.advanced
    advanced.extent(
        "EXTENT", tr("Extent"), tr("It grows to a whole number of cells. Blank: the mask's, or else the points'.")
    )
    advanced.crs("TARGET_CRS", tr("Output CRS"), tr("The CRS of the rasters and contours. Blank: the input's."))
    advanced.raster("TEMPLATE", tr("Template raster"), tr("A raster whose CRS, extent and pixel size are copied."))
    advanced.flag(
        "ALL_TOUCHED", tr("Fill every cell that the mask touches"), tr("Otherwise a cell's centre must lie inside.")
    )


def read_grid(run: Run, points: Points, default_extent: Extent | None = None) -> MapGrid:
    crs = output_crs(run, points.crs)
    from_input = Reprojection(points.crs, crs, run.context)
    xy = placed(from_input(points.xy), crs)
    parts = read_mask(run, crs)
    parts = parts and near_longitudes(parts, xy, crs)
    extent = read_extent(run, crs) or default_extent
    if run.given("TEMPLATE"):
        grid = template_grid(run)
    elif extent or parts:
        grid = Grid.covering(extent or parts_extent(parts or []), run.number("PIXEL_SIZE"))
    else:
        grid = Grid.around(xy, run.number("PIXEL_SIZE"))
    mask = Mask(parts, run.flag("ALL_TOUCHED"), crs.isGeographic()) if parts else None
    result = MapGrid(grid, crs, mask, Reprojection(crs, points.crs, run.context), from_input)
    _check_overlap(run, result, xy, parts)
    run.log.facts(result.describe())
    return result


def near_longitudes(parts: list[Part], xy: Array, crs: Any) -> list[Part]:
    """On longitude/latitude, each part moved by whole turns to lie nearest to the points."""
    if not crs.isGeographic():
        return parts
    west, _, east, _ = bounds(placed(xy, crs))
    turns = [np.round((west + east - part[0][:, 0].min() - part[0][:, 0].max()) / 720) for part in parts]
    return [[ring + np.array([360 * turn, 0]) for ring in part] for part, turn in zip(parts, turns)]


def parts_extent(parts: list[Part]) -> Extent:
    return bounds(np.vstack([part[0] for part in parts]))


def read_extent(run: Run, crs: Any) -> Extent | None:
    if not run.given("EXTENT"):
        return None
    own_crs = run.algorithm.parameterAsExtentCrs(run.parameters, "EXTENT", run.context)
    box = run.algorithm.parameterAsExtent(run.parameters, "EXTENT", run.context)
    extent = (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
    text = run.parameters["EXTENT"]
    # For bare numbers QGIS offers the project's CRS, but its own algorithms read them in the layer's.
    bare = type(text) is QgsRectangle or (isinstance(text, str) and text.count(",") == 3 and "[" not in text)
    reproject = Reprojection(own_crs, crs, run.context)
    if bare or not reproject.needed:
        return extent
    return bounds(placed(reproject(outline(extent)), crs))


def output_crs(run: Run, own: Any) -> Any:
    template = run.raster("TEMPLATE")
    if template:
        return template.crs() if template.crs().isValid() else own
    target = run.crs("TARGET_CRS")
    if target and not own.isValid():
        raise SettingsError(tr("The input has no CRS, so it cannot be reprojected to TARGET_CRS. Set SOURCE_CRS."))
    return target or own


def placed(xy: Array, crs: Any) -> Array:
    xy = xy.compress(np.isfinite(xy[:, 0]), axis=0)
    if not len(xy):
        raise DataError(tr("The data lie where the output CRS is undefined. Check both CRS."))
    return unwrapped(xy) if crs.isGeographic() else xy


def template_grid(run: Run) -> Grid:
    template = run.raster("TEMPLATE")
    for name in filter(run.given, ("EXTENT", "PIXEL_SIZE", "TARGET_CRS")):
        run.log.warn(tr("TEMPLATE fixes the grid, so {name} is not used.", name=name))
    if template.providerType() == "gdal":
        with gdal_errors(tr("The template raster could not be opened.")):
            rotation = gdal.Open(template.source()).GetGeoTransform()[2:5:2]
        if any(rotation):
            raise SettingsError(tr("The template raster is rotated. Make it north up with 'Warp (reproject)'."))
    columns, rows, box = template.width(), template.height(), template.extent()
    if not 0 < columns * rows <= MAX_CELLS:
        raise SettingsError(
            tr(
                "The template has {columns:,} × {rows:,} cells; the limit is {limit:,}. Use EXTENT and PIXEL_SIZE.",
                columns=columns,
                rows=rows,
                limit=MAX_CELLS,
            )
        )
    return Grid(box.xMinimum(), box.yMaximum(), box.width() / columns, box.height() / rows, columns, rows)


def _check_overlap(run: Run, cells: MapGrid, xy: Array, parts: list[Part] | None) -> None:
    geographic, data = cells.crs.isGeographic(), bounds(xy)
    if parts:
        apart = gap_between(parts_extent(parts), data, geographic)
        if apart > np.hypot(data[2] - data[0], data[3] - data[1]):
            raise DataError(tr("The mask does not overlap the data: it lies far from all the points. Check its CRS."))
        if gap_between(parts_extent(parts), cells.grid.extent, geographic):
            raise DataError(tr("The mask does not overlap the grid, so the map would be empty. Check the extent."))
        if apart:
            run.log.warn(tr("The mask does not overlap the data, so the whole map is extrapolated."))
    elif gap_between(cells.grid.extent, data, geographic):
        run.log.warn(
            tr("The grid does not overlap the data, so the whole map is extrapolated. Check the extent's CRS.")
        )
    if geographic and cells.grid.extent[0] < 179 and cells.grid.extent[2] > 181:
        run.log.info(
            tr("The grid crosses the antimeridian, so its longitudes run on past 180°. TARGET_CRS can avoid that.")
        )
