"""The maps in a predictor's report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...core.data.samples import Samples
from ...core.support.messages import tr
from ..inputs.grid import MapGrid
from ..outputs.contours import Contours
from ..outputs.rasters import RasterWriter
from ..support.colours import ERRORS
from .document import Report
from .maps import dots_on, raster_panel

_MOST_BANDS = 3  # fit side by side


@dataclass(frozen=True)
class PredictionMaps:
    cells: MapGrid
    prediction: RasterWriter
    std_error: RasterWriter | None
    colours: Sequence[str]
    contours: Contours


def add_prediction_maps(report: Report, maps: PredictionMaps, samples: Samples) -> None:
    crs, dots = maps.cells.crs, dots_on(maps.cells, samples.xy)
    sides = samples.bounds.side if samples.bounds else None
    panels = [
        raster_panel(
            maps.prediction,
            name,
            crs,
            colours=maps.colours,
            levels=maps.contours.edges,
            dots=dots,
            sides=sides,
            band=band,
        )
        for band, name in enumerate(maps.prediction.bands[:_MOST_BANDS])
    ]
    if maps.std_error:
        panels.append(raster_panel(maps.std_error, tr("Standard error"), crs, colours=ERRORS, dots=dots, sides=sides))
    report.heading(tr("Map"))
    caption = tr("The map with its contours. Dots are samples.")
    report.figure(f"{caption} {tr('Triangles are non-detects.')}" if samples.bounds else caption, *panels, height=4.6)
