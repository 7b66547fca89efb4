"""A sampling design's maps and its curve."""

from __future__ import annotations

import numpy as np

from ...core.design.network import Network
from ...core.design.plans import Plan
from ...core.design.request import Design, Request
from ...core.support.arrays import Array
from ...core.support.messages import tr
from ..inputs.grid import MapGrid
from ..outputs.rasters import RasterWriter
from ..support.colours import DIVERGING, ERRORS, INK
from .document import Panel, Report
from .maps import dots_on, frame, map_height, raster_panel
from .plots import Axes, in_units

_MOST_NUMBERED = 30


def add_design_maps(
    report: Report, cells: MapGrid, errors: RasterWriter | None, sampled: Array, design: Design, drop: bool, units: str
) -> None:
    """`errors` has a band for before the change, if there are samples, and one for after."""
    dots, sites = dots_on(cells, sampled), cells.to_map(design.xy)

    def marked(background: Panel) -> Panel:
        def draw(axes: Axes) -> None:
            background(axes)
            look = {"markersize": 5 if len(sites) < 200 else 2.5, "markeredgewidth": 1.3 if drop else 0.6}
            axes.plot(*sites.T, "x" if drop else "o", color=DIVERGING[0], markerfacecolor="white", **look)
            for rank, site in enumerate(sites[:_MOST_NUMBERED], start=1):
                axes.annotate(str(rank), tuple(site), (3, 3), textcoords="offset points", fontsize=7)

        return draw

    def outline(axes: Axes) -> None:
        grid = cells.grid
        inside = np.isfinite(cells.within_footprint(grid.centres())[:, 0]) & (not cells.mask or cells.mask.inside(grid))
        extent = (*grid.extent[::2], *grid.extent[1::2])
        axes.imshow(inside.reshape(grid.rows, -1), extent=extent, cmap="Greys", vmin=0, vmax=6)
        if dots is not None:
            axes.plot(*dots.T, ".", color="black", markersize=2.5)
        frame(axes, grid.extent, cells.crs)

    marks = tr("Crosses are the stations to drop.") if drop else tr("Circles are the new sites, the first by rank.")
    if errors is None:
        report.figure(marks, marked(outline), height=0.8 * map_height(cells))
        return
    *before, after = (
        raster_panel(errors, name, cells.crs, colours=ERRORS, dots=dots, units=units, band=band)
        for band, name in enumerate(errors.bands)
    )
    caption = f"{tr('The standard error: how far the map is likely to be off at each place.')} {marks}"
    report.figure(caption, *before, marked(after), height=max(3.0, (0.55 if before else 0.8) * map_height(cells)))


def add_error_curve(report: Report, request: Request, network: Network, plan: Plan, units: str) -> None:
    errors = np.r_[network.error if len(network.sampled) else np.nan, plan.errors]

    def draw(axes: Axes) -> None:
        axes.plot(errors, color=INK, marker="." if len(errors) < 60 else "")
        if not request.drop and network.least_error:
            axes.axhline(network.least_error, color="grey", linestyle=":", label=tr("What the nugget leaves"))
        if request.target_error:
            axes.axhline(request.target_error, color=DIVERGING[-1], linestyle="--", label=tr("Target"))
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8, frameon=False)
        axes.xaxis.get_major_locator().set_params(**{"integer": True})
        axes.set_xlabel(tr("Stations dropped") if request.drop else tr("Sites added"))
        axes.set_ylabel(in_units(tr("Expected RMSE of the map"), units))

    report.figure(tr("The map's error against the number of sites, taken by rank."), draw)
