"""Where the map's cells are, and which of them to fill."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.geometry.grid import Extent, Grid, Tile, bounds, gap_between
from ...core.geometry.outline import Footprint, grown_to_hold
from ...core.geometry.space import Space, longitude_shift
from ...core.geometry.units import degrees_if_metres
from ...core.support.arrays import Array
from ...core.support.errors import DataError, SettingsError
from ...core.support.feedback import SILENT, UNRELIABLE, Feedback
from ...core.support.messages import tr
from ..support.crs import Reprojection, crs_name, distance_unit, ellipsoid_of, project_points
from ..support.polygons import parts_extent
from .mask import Mask
from .points import Points
from .regions import Box, Region
from .template import Template


@dataclass(frozen=True)
class GridSettings:
    """A `template` overrides the pixel size, the extent and the CRS. What is None comes from the mask or the points."""

    pixel_size: float | None = None
    mask: Region | None = None
    extent: Box | None = None
    crs: QgsCoordinateReferenceSystem | None = None
    template: Template | None = None
    all_touched: bool = False
    clip: str = "none"

    def output_crs(self, input_crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
        if self.template:
            return self.template.crs if self.template.crs.isValid() else input_crs
        if self.crs and not input_crs.isValid():
            raise SettingsError(tr("The input has no CRS, so it cannot be reprojected to TARGET_CRS. Set SOURCE_CRS."))
        return self.crs or input_crs


@dataclass(frozen=True)
class MapGrid:
    """A grid in the output CRS, with the way to and from the CRS of the input points."""

    grid: Grid
    crs: QgsCoordinateReferenceSystem
    mask: Mask | None
    to_input: Reprojection
    from_input: Reprojection
    footprint: Footprint | None = None

    def locate(self, tile: Tile) -> Array:
        """A tile's cell centres in the input's CRS; NaN outside the mask and the footprint."""
        xy = self.grid.centres(tile)
        if self.mask:
            xy[~self.mask.inside(self.grid.window(tile))] = np.nan
        return self.within_footprint(xy)

    def within_footprint(self, xy: Array) -> Array:
        """Places on the map in the input's CRS; NaN outside the footprint."""
        xy = xy.copy()
        if self.crs.isGeographic():
            xy[np.abs(xy[:, 1]) > 90] = np.nan
        xy = self.to_input(xy)
        if self.footprint:
            xy[~self.footprint.contains(xy)] = np.nan
        return xy

    def to_map(self, xy: Array) -> Array:
        """Coordinates of the input as they fall on the grid."""
        xy = self.from_input(xy)
        if self.crs.isGeographic():
            middle = (self.grid.extent[0] + self.grid.extent[2]) / 2
            xy = xy + np.outer(longitude_shift(xy[:, 0], towards=middle), (1, 0))
        return xy

    def describe(self) -> dict[str, str]:
        grid = self.grid
        facts = {
            tr("Grid"): tr(
                "{columns:,} × {rows:,} cells of {width:g} × {height:g} {unit}, CRS {crs}",
                columns=grid.columns,
                rows=grid.rows,
                width=grid.cell_width,
                height=grid.cell_height,
                unit=tr("degrees") if self.crs.isGeographic() else distance_unit(self.crs),
                crs=crs_name(self.crs),
            )
        }
        if self.footprint:
            outline = self.footprint.outline
            facts[tr("Clipped to")] = tr("the samples' outline") if outline else tr("the samples' convex hull")
        return facts


def make_grid(
    points: Points,
    settings: GridSettings,
    transforms: QgsCoordinateTransformContext,
    feedback: Feedback = SILENT,
    default_extent: Extent | None = None,
) -> MapGrid:
    """The extent is the first that is given of: the template's, the settings', the default, the mask's, the points'."""
    crs = settings.output_crs(points.crs)
    from_input = Reprojection(points.crs, crs, transforms)
    xy = project_points(points.xy, from_input)
    parts = settings.mask.parts_near(xy, crs, transforms) if settings.mask else []
    extent = settings.extent.extent_in(crs, transforms) if settings.extent else default_extent
    if settings.pixel_size and crs.isGeographic() and not settings.template:
        _warn_of_metres(settings.pixel_size, extent or (parts_extent(parts) if parts else bounds(xy)), feedback)
    if settings.template:
        grid = settings.template.grid
    elif extent or parts:
        grid = Grid.covering(extent or parts_extent(parts), settings.pixel_size)
    else:
        grid = Grid.around(xy, settings.pixel_size)
    _check_overlap(grid.extent, bounds(xy), parts_extent(parts) if parts else None, crs.isGeographic(), feedback)
    mask = Mask(parts, settings.all_touched, crs.isGeographic()) if parts else None
    footprint = None
    if settings.clip != "none":
        footprint = Footprint(points.xy, Space(points.xy, ellipsoid_of(points.crs)), settings.clip == "outline")
    cells = MapGrid(grid, crs, mask, Reprojection(crs, points.crs, transforms), from_input, footprint)
    # A grid that goes most of the way round the globe would overlap itself.
    if (
        settings.clip != "outline"
        or settings.template
        or extent
        or parts
        or (crs.isGeographic() and np.ptp(xy[:, 0]) > 240)
    ):
        return cells
    return replace(cells, grid=grown_to_hold(grid, lambda xy: np.isfinite(cells.within_footprint(xy)[:, 0])))


def _warn_of_metres(pixel_size: float, extent: Extent, feedback: Feedback) -> None:
    degrees = degrees_if_metres(pixel_size, extent)
    if degrees:
        feedback.warn(
            tr(
                "PIXEL_SIZE is in degrees here, not metres, so {size:g} leaves next to no cells. For {size:g} metres, "
                "give {degrees}, or set a projected TARGET_CRS.",
                size=pixel_size,
                degrees=np.format_float_positional(degrees),
            )
        )


def _check_overlap(grid: Extent, data: Extent, mask: Extent | None, geographic: bool, feedback: Feedback) -> None:
    if mask:
        gap = gap_between(mask, data, geographic)
        # Beyond the data's own diagonal, a wrong CRS is far likelier than a wish to extrapolate.
        if gap > np.hypot(data[2] - data[0], data[3] - data[1]):
            raise DataError(tr("The mask does not overlap the data: it lies far from all the points. Check its CRS."))
        if gap_between(mask, grid, geographic):
            raise DataError(tr("The mask does not overlap the grid, so the map would be empty. Check the extent."))
        if gap:
            feedback.record(tr("The mask does not overlap the data, so the whole map is extrapolated."), UNRELIABLE)
    elif gap_between(grid, data, geographic):
        feedback.record(
            tr("The grid does not overlap the data, so the whole map is extrapolated. Check the extent's CRS."),
            UNRELIABLE,
        )
    # A degree of slack passes over world maps that overshoot by part of a cell.
    if geographic and grid[0] < 179 and grid[2] > 181:
        feedback.info(
            tr("The grid crosses the antimeridian, so its longitudes run on past 180°. TARGET_CRS can avoid that.")
        )
