"""The maps in a predictor's report."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from ...core.support.arrays import Array
from ...core.support.messages import tr
from ..inputs.grid import MapGrid
from ..inputs.samples import SampleLayer
from ..outputs.contours import Contours
from ..outputs.maps import RasterLook
from ..outputs.rasters import RasterWriter
from ..support.colours import ERRORS
from .document import Report
from .maps import dots_on, map_height, raster_panel

_MOST_BANDS = 3  # fit side by side


@dataclass(frozen=True)
class PredictionMaps:
    cells: MapGrid
    prediction: RasterWriter
    std_error: RasterWriter | None
    look: RasterLook
    contours: Contours[RasterWriter]
    dots: Array | None = None  # if not the samples


def add_prediction_maps(report: Report, maps: PredictionMaps, layer: SampleLayer) -> None:
    cells, bounds = maps.cells, layer.samples.bounds
    dots, sides = dots_on(cells, layer.samples.xy if maps.dots is None else maps.dots), bounds.side if bounds else None
    panel = partial(raster_panel, crs=cells.crs, dots=dots, sides=sides, units=maps.look.units)
    panels = [
        panel(maps.prediction, name, colours=maps.look.colours, levels=maps.contours.edges, band=band)
        for band, name in enumerate(maps.prediction.bands[:_MOST_BANDS])
    ]
    caption = tr("The map with its contours. Dots are samples.")
    caption = f"{caption} {tr('Triangles are non-detects.')}" if bounds else caption
    report.figure(caption, *panels, height=map_height(cells) if len(panels) == 1 else 4.0, wide=True)
    if maps.std_error:
        caption = tr("The standard error: how far the map is likely to be off at each place.")
        report.figure(
            caption, panel(maps.std_error, tr("Standard error"), colours=ERRORS), height=0.6 * map_height(cells)
        )
