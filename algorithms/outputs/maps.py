"""Rasters written tile by tile, then their contours."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Callable

from ...core.geometry.grid import Tile
from ...core.support.arrays import Array
from ...core.support.errors import DataError
from ...core.support.feedback import REMARK, Feedback
from ...core.support.findings import Log
from ...core.support.messages import format_number, tr, with_units
from ...core.support.text_dates import Dates
from ..inputs.grid import MapGrid
from ..support.colours import VALUES
from . import styles
from .contours import Contours
from .destinations import Destinations
from .free_space import check_free_space
from .loading import Appearance
from .netcdf import cf_can_name, export_netcdf
from .rasters import RasterWriter
from .runs import ZOrder

MAP_OUTPUTS = ("OUTPUT", "OUTPUT_CONTOURS", "OUTPUT_BANDS")
_NAMED_LEVELS = 10


@dataclass(frozen=True)
class RasterLook:
    """A raster's layer name, band names and colours. `limits` replaces the range of its values."""

    title: str
    bands: Sequence[str]
    colours: Sequence[str] = VALUES
    limits: tuple[float, float] | None = None
    clear_at_zero: bool = False
    dates: Dates | None = None  # of the bands
    power: float = 1.0  # above 1, the colours crowd towards the low end
    units: str = ""
    quantity: str = "value"  # or "std_error", "std_dev", "lower", "upper", "probability" or "intensity"
    legend: str = ""  # what the colours show, if not the first band's name
    names_band: bool = False  # whether the legend also says which band is shown

    @property
    def legend_title(self) -> str:
        return with_units(self.legend or self.bands[0], self.units)

    @property
    def shown(self) -> str:
        return f"{self.legend_title}, {self.bands[0]}" if self.names_band else self.legend_title


def write_rasters(
    destinations: Destinations,
    cells: MapGrid,
    looks: Mapping[str, RasterLook],
    tiles: Iterable[tuple[Tile, Mapping[str, Array]]],
    metadata: dict[str, str],
    feedback: Feedback,
    double: bool = False,
    conclusion: Callable[[], dict[str, str]] = dict,
    working: Sequence[str] = (),
) -> dict[str, RasterWriter]:
    """Write a raster for each of `looks`. One that is for `working`, or was not asked for, goes to a working file.

    A tile that comes again brings its next bands. `conclusion` gives the metadata that follow from all the tiles.
    """
    writers, metadata = {}, {"SOFTWARE": "Isopleth", **metadata}
    drivers = {name: destinations.driver(name) for name in looks if name not in working and destinations.wanted(name)}
    direct = [name for name, driver in drivers.items() if driver.ShortName == "GTiff"]
    paths = {name: destinations.path(name) if name in direct else destinations.scratch(f"{name}.tif") for name in looks}
    written = [*paths.items(), *((name, destinations.path(name)) for name in drivers if name not in direct)]
    cell_bytes = cells.grid.rows * cells.grid.columns * (8 if double else 4)
    check_free_space([(path, cell_bytes * len(looks[name].bands)) for name, path in written])
    with ExitStack() as open_files:
        for name, look in looks.items():
            writers[name] = RasterWriter(paths[name], cells.grid, cells.crs, look.bands, double, metadata)
            open_files.callback(writers[name].close)
        done: Counter[Tile] = Counter()
        for tile, layers in tiles:
            for name, writer in writers.items():
                writer.write(tile, layers[name], done[tile])
            done[tile] += next(iter(layers.values())).size // (tile.rows * tile.columns)
        if not any(writer.filled for writer in writers.values()):
            raise DataError(
                tr("No cell got a value. Check the mask and the extent, use smaller pixels, or widen the search.")
            )
        concluded = conclusion()
        for name, look in looks.items():
            own = {"QUANTITY": look.quantity, "LEGEND": look.legend_title, "UNITS": look.units}
            writers[name].describe({**concluded, **{key: text for key, text in own.items() if text}})
    for writer in writers.values():
        writer.verify()
    for name, driver in drivers.items():
        writer, look = writers[name], looks[name]
        if driver.ShortName == "netCDF" and (look.dates or len(look.bands) > 1 or not cf_can_name(cells.crs)):
            variable = name.partition("_")[2].lower() or "prediction"
            export_netcdf(writer, destinations.path(name), variable, look.dates, feedback)
        elif writer.path != destinations.path(name):
            writer.export(destinations.path(name), driver, feedback)
        low, high = look.limits or (writer.low, writer.high)
        # Whoever asks for the probability wants to see it.
        z_order = {
            "OUTPUT": ZOrder.MAIN_RASTER,
            "OUTPUT_MAP": ZOrder.MAIN_RASTER,
            "OUTPUT_PROBABILITY": ZOrder.FILLED_CONTOURS,
        }.get(name, ZOrder.OTHER_RASTER)
        style = styles.raster_ramp(low, high, look.colours, look.clear_at_zero, look.power)
        destinations.present(name, Appearance(look.title, style, z_order, look.dates, look.shown))
    return writers


def write_contours(
    destinations: Destinations, contours: Contours[RasterWriter], subject: str, log: Log, units: str = ""
) -> None:
    """Write the lines and the filled contours, if they were asked for."""
    if not destinations.wanted("OUTPUT_CONTOURS", "OUTPUT_BANDS"):
        return
    if contours.interval:
        log.facts({tr("Contour interval"): format_number(contours.interval, 6)})
    elif contours.unreached:
        message = tr(
            "The map runs from {low:.4g} to {high:.4g}, so it has no contour at {levels}.",
            low=contours.raster.low,
            high=contours.raster.high,
            levels="; ".join(map(format_number, contours.unreached[:_NAMED_LEVELS])),
        )
        (log.info if len(contours.edges) > 2 else partial(log.record, severity=REMARK))(message)
    bands = contours.raster.bands
    if destinations.wanted("OUTPUT_CONTOURS"):
        style = styles.labelled_contours(contours.interval, () if contours.dates else bands)
        appearance = Appearance(tr("{subject}: contours", subject=subject), style, ZOrder.CONTOUR_LINES, contours.dates)
        destinations.write("OUTPUT_CONTOURS", contours.table(filled=False), appearance)
    if destinations.wanted("OUTPUT_BANDS"):
        middle = '("level_min" + "level_max") / 2'
        # Like the raster, they show the first band alone.
        expression = f'if("band" = 1, {middle}, NULL)' if len(bands) > 1 and not contours.dates else middle
        style = styles.graduated("level_min", contours.edges, expression=expression)
        appearance = Appearance(
            with_units(tr("{subject}: filled contours", subject=subject), units),
            style,
            ZOrder.FILLED_CONTOURS,
            contours.dates,
        )
        destinations.write("OUTPUT_BANDS", contours.table(filled=True), appearance)
