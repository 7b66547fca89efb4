"""The report's hillshade, and what a lake holds."""

from __future__ import annotations

import numpy as np

from ...core.support.messages import tr
from ...core.terrain.basin import Basin, hillshade
from ...core.totals.wording import Wording
from ..support.colours import INK
from .document import Report
from .maps import frame, map_height
from .plots import Axes, in_units
from .prediction import PredictionMaps


def add_hillshade(report: Report, maps: PredictionMaps, are_depths: bool) -> None:
    heights, extent = maps.prediction.small_copy(0).astype(float), maps.cells.grid.extent
    if min(heights.shape) < 2:
        return

    def draw(axes: Axes) -> None:
        shade = np.ma.masked_invalid(hillshade(-heights if are_depths else heights))
        axes.imshow(shade, extent=(*extent[::2], *extent[1::2]), cmap="gray", vmin=0, vmax=1)
        frame(axes, extent, maps.cells.crs)

    caption = tr("The relief, exaggerated and lit from the north-west. A wrong height shows as a wall or a pit.")
    report.figure(caption, draw, height=0.8 * map_height(maps.cells))


def add_basin(report: Report, basin: Basin, wording: Wording) -> None:
    size, unit = wording.area_unit(basin.area)
    report.heading(tr("Within the shore"))
    report.facts(
        {
            in_units(tr("Area"), unit): basin.area / size,
            in_units(tr("Volume"), wording.total_units): basin.volume,
            in_units(tr("Mean depth"), wording.units): basin.mean_depth,
            in_units(tr("Greatest depth"), wording.units): basin.greatest_depth,
        }
    )

    def curve(axes: Axes) -> None:
        axes.plot(basin.areas / size, basin.depths, color=INK)
        axes.set(xlabel=in_units(tr("Area at least so deep"), unit), ylabel=in_units(tr("Depth"), wording.units))
        axes.set_xlim(left=0)
        axes.set_ylim(basin.greatest_depth * 1.03 or 1.0, 0)

    report.figure(tr("Area against depth. A hole between the soundings may be deeper than the map shows."), curve)
    steps = slice(None, None, 10)
    header = [in_units(tr("Depth"), wording.units), in_units(tr("Area at least so deep"), unit)]
    report.table(header, zip(basin.depths[steps].tolist(), (basin.areas[steps] / size).tolist()))
