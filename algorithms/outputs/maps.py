"""The Raster outputs group: rasters written tile by tile, then their contours."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from ...core.geometry.grid import Tile
from ...core.support.arrays import Array
from ...core.support.checks import check_positive
from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..base.colours import VALUES
from ..base.form import LINES, POLYGONS, Form
from ..base.run import Run
from ..inputs.grid import MapGrid
from . import styles
from .contours import Contours
from .rasters import RasterWriter, raster_driver

MAP_OUTPUTS = ("OUTPUT", "OUTPUT_CONTOURS", "OUTPUT_BANDS")


@dataclass(frozen=True)
class RasterLook:
    """A raster's layer name, band names and colours. `limits` replaces the range of its values."""

    title: str
    bands: Sequence[str]
    colours: Sequence[str] = VALUES
    limits: tuple[float, float] | None = None


def add_contours(form: Form) -> None:
    form.advanced.size(
        "CONTOUR_INTERVAL",
        tr("Contour interval (map's units)"),
        tr("Blank: a round number that gives about ten levels."),
    )
    form.vector_output("OUTPUT_CONTOURS", tr("Contour lines"), tr("Lines with the field level."), LINES, usual=True)
    form.vector_output(
        "OUTPUT_BANDS", tr("Filled contours"), tr("Polygons with the fields level_min and level_max."), POLYGONS
    )


def read_interval(run: Run) -> float | None:
    interval = run.number("CONTOUR_INTERVAL")
    check_positive(contour_interval=interval)
    return interval if run.outputs.wanted("OUTPUT_CONTOURS", "OUTPUT_BANDS", "OUTPUT_REPORT") else None


def write_rasters(
    run: Run,
    cells: MapGrid,
    looks: dict[str, RasterLook],
    tiles: Iterable[tuple[Tile, dict[str, Array]]],
    metadata: dict[str, str],
    double: bool = False,
) -> dict[str, RasterWriter]:
    """Write a raster for each of `looks`. One that was not asked for goes to a working file."""
    outputs, writers = run.outputs, {}
    metadata = {"SOFTWARE": "Isopleth", "METHOD": run.algorithm.ID, **metadata}
    with ExitStack() as open_files:
        for name, look in looks.items():
            direct = outputs.wanted(name) and raster_driver(outputs.path(name)).ShortName == "GTiff"
            path = outputs.path(name) if direct else outputs.staging.scratch(f"{name}.tif")
            writers[name] = RasterWriter(path, cells.grid, cells.crs, look.bands, double, metadata)
            open_files.callback(writers[name].close)
        for tile, layers in tiles:
            for name, writer in writers.items():
                writer.write(tile, layers[name])
    for writer in writers.values():
        writer.verify()
    if not any(writer.filled for writer in writers.values()):
        raise DataError(
            tr("No cell got a value. Check the mask and the extent, use smaller pixels, or widen the search.")
        )
    for name in filter(outputs.wanted, looks):
        writer, look = writers[name], looks[name]
        if writer.path != outputs.path(name):
            writer.export(outputs.path(name), run.log)
        outputs.present(name, look.title, styles.raster_ramp(*(look.limits or (writer.low, writer.high)), look.colours))
    return writers


def write_contours(run: Run, cells: MapGrid, raster: RasterWriter, subject: str, feedback: Feedback) -> list[float]:
    """Write the contours that were asked for, and give their levels."""
    contours = Contours(raster, cells.crs, read_interval(run), feedback)
    if run.outputs.wanted("OUTPUT_CONTOURS", "OUTPUT_BANDS"):
        run.log.facts({tr("Contour interval"): f"{contours.interval:g}"})
    if run.outputs.wanted("OUTPUT_CONTOURS"):
        run.outputs.write("OUTPUT_CONTOURS", contours.table(filled=False))
        run.outputs.present("OUTPUT_CONTOURS", tr("{subject}: contours", subject=subject), styles.labelled_contours)
    if run.outputs.wanted("OUTPUT_BANDS"):
        run.outputs.write("OUTPUT_BANDS", contours.table(filled=True))
        style = styles.classes("level_min", contours.edges, expression='("level_min" + "level_max") / 2')
        run.outputs.present("OUTPUT_BANDS", tr("{subject}: filled contours", subject=subject), style)
    return contours.edges
