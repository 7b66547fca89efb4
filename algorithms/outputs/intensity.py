"""An intensity raster and its contours."""

from __future__ import annotations

from collections.abc import Iterable

from ...core.geometry.grid import Tile
from ...core.support.arrays import Array
from ...core.support.contour_levels import ContourLevels
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..inputs.events import EventLayer
from ..inputs.grid import MapGrid
from ..support.colours import ERRORS
from .contours import Contours
from .destinations import Destinations
from .maps import RasterLook, write_contours, write_rasters
from .rasters import RasterWriter


def write_intensity(
    destinations: Destinations,
    events: EventLayer,
    cells: MapGrid,
    tiles: Iterable[tuple[Tile, Array]],
    contour_levels: ContourLevels,
    metadata: dict[str, str],
    log: Log,
) -> Contours[RasterWriter]:
    label = tr("events per {unit}", unit=events.unit.name)
    looks = {"OUTPUT": RasterLook(f"{events.name}: {label}", [label], ERRORS, clear_at_zero=True, quantity="intensity")}
    layers = ((tile, {"OUTPUT": values}) for tile, values in tiles)
    raster = write_rasters(
        destinations,
        cells,
        looks,
        layers,
        {
            "UNITS": label,
            "AREA_UNIT": events.unit.name,
            "FIELD": events.name,
            "SAMPLES": str(len(events.points.xy)),
            **metadata,
        },
        log,
    )["OUTPUT"]
    contours = Contours(raster, contour_levels, log)
    write_contours(destinations, contours, events.name, log)
    return contours
