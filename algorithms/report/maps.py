"""Maps as panels of a report."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.geometry.grid import Extent, bounds
from ...core.geometry.space import unwrapped
from ...core.support.arrays import Array, Indices, Labels
from ...core.support.messages import format_value, tr
from ..inputs.grid import MapGrid
from ..outputs.maps import RasterLook
from ..outputs.rasters import RasterWriter
from ..outputs.styles import Category
from ..support.colours import VALUES
from ..support.crs import distance_unit
from .document import Panel, Report, plain
from .plots import Axes, colour_map, plot_samples, thinned

# Beyond these, dots and lines would hide the map.
_MOST_DOTS = 3000
_MOST_CONTOURS = 40


def dots_on(cells: MapGrid, xy: Array) -> Array | None:
    """Points of the input as they fall on the map, unless they are too many to draw."""
    return cells.to_map(xy) if len(xy) <= _MOST_DOTS else None


def map_height(cells: MapGrid) -> float:
    """In inches, for a map as wide as the page."""
    return float(np.clip(0.8 + 7.6 * cells.grid.rows / cells.grid.columns, 3, 8.5))


def frame(axes: Axes, extent: Extent, crs: QgsCoordinateReferenceSystem, title: str = "") -> None:
    (west, south, east, north), geographic = extent, crs.isGeographic()
    axes.set(xlim=(west, east), ylim=(south, north))
    unit = distance_unit(crs)
    axes.set_xlabel(tr("Longitude (°)") if geographic else f"x ({unit})", fontsize=8)
    axes.set_ylabel(tr("Latitude (°)") if geographic else f"y ({unit})", fontsize=8)
    axes.set_title(plain(title), fontsize=10)
    # A degree of longitude shrinks with the cosine of the latitude; the floor keeps polar maps on the page.
    axes.set_aspect(1 / max(0.1, math.cos(math.radians((south + north) / 2))) if geographic else 1)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=4)


def raster_panel(
    raster: RasterWriter,
    title: str,
    crs: QgsCoordinateReferenceSystem,
    *,
    colours: Sequence[str] = VALUES,
    levels: Sequence[float] = (),
    dots: Array | None = None,
    sides: Indices | None = None,
    units: str = "",
    band: int = 0,
    own_scale: bool = False,
) -> Panel:
    def draw(axes: Axes) -> None:
        west, south, east, north = raster.grid.extent
        cells, extent = np.ma.masked_invalid(raster.small_copy(band)), (west, east, south, north)
        low, high = (None, None) if own_scale else (raster.low, raster.high)
        image = axes.imshow(
            cells, extent=extent, cmap=colour_map(colours), vmin=low, vmax=high, interpolation="nearest"
        )
        axes.figure.colorbar(image, ax=axes, shrink=0.8, label=plain(units)).ax.tick_params(labelsize=8)
        inner = [level for level in levels if cells.count() and cells.min() < level < cells.max()]
        if 0 < len(inner) <= _MOST_CONTOURS and min(cells.shape) > 1:
            axes.contour(
                cells, inner, extent=extent, origin="upper", colors="#262626", linewidths=0.4, linestyles="solid"
            )
        if dots is not None:
            side = np.zeros(len(dots)) if sides is None else sides
            plot_samples(axes, dots[:, 0], dots[:, 1], side, color="black", markersize=2.5 if len(dots) < 500 else 1)
        frame(axes, raster.grid.extent, crs, title)

    return draw


def add_first_bands(report: Report, raster: RasterWriter, look: RasterLook, crs: QgsCoordinateReferenceSystem) -> None:
    panels = [
        raster_panel(raster, name, crs, colours=look.colours, units=look.units, band=band)
        for band, name in enumerate(raster.bands[:2])
    ]
    report.figure(look.title, *panels, height=4.4)


def category_panel(
    crs: QgsCoordinateReferenceSystem, xy: Array, labels: Labels, categories: Sequence[Category]
) -> Panel:
    xy = unwrapped(xy) if crs.isGeographic() else xy

    def draw(axes: Axes) -> None:
        for value, label, colour, size in categories:
            chosen = labels == value
            if chosen.any():
                marker = {
                    "markersize": size * (2.2 if len(xy) < 1000 else 1),
                    "markeredgewidth": 0.2,
                    "markeredgecolor": "#333333",
                }
                axes.plot(
                    *thinned(*xy[chosen].T),
                    "o",
                    color=colour,
                    label=f"{label} ({format_value(chosen.sum(), ',')})",
                    **marker,
                )
        frame(axes, padded(xy), crs)
        axes.legend(fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))

    return draw


def padded(xy: Array) -> Extent:
    west, south, east, north = bounds(xy)
    margin = max(east - west, north - south) / 25
    return west - margin, south - margin, east + margin, north + margin
