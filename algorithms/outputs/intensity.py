"""An intensity raster and its contours."""

from __future__ import annotations

from collections.abc import Iterable

from ...core.geometry.grid import Tile
from ...core.support.arrays import Array
from ...core.support.messages import tr
from ..base.colours import ERRORS
from ..base.form import Form
from ..base.run import Run
from ..inputs.grid import MapGrid
from ..inputs.points import Points
from ..report.maps import Panel, raster_panel
from .maps import RasterLook, add_contours, write_contours, write_rasters


def add_intensity_outputs(form: Form) -> None:
    form.raster_output("OUTPUT", tr("Intensity"), tr("Events per unit of area at each cell's centre."), usual=True)
    add_contours(form)


def write_intensity(
    run: Run, points: Points, cells: MapGrid, tiles: Iterable[tuple[Tile, Array]], unit: str, metadata: dict[str, str]
) -> Panel:
    """Write the raster and contours, and give their picture for the report."""
    label = tr("events per {unit}", unit=unit)
    looks = {"OUTPUT": RasterLook(f"{points.layer}: {label}", [label], ERRORS)}
    layers = ((tile, {"OUTPUT": values}) for tile, values in tiles)
    raster = write_rasters(run, cells, looks, layers, {"UNITS": label, **metadata})["OUTPUT"]
    levels = write_contours(run, cells, raster, points.layer, run.log)
    xy = cells.place(points.xy[:3001])
    return raster_panel(raster, label, cells.crs.isGeographic(), colours=ERRORS, levels=levels, xy=xy)
