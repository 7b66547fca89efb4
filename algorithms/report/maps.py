"""Maps as panels of a report."""

from __future__ import annotations

import inspect
import math
from collections.abc import Sequence
from typing import Any, Callable

import numpy as np

from ...core.data.samples import Samples
from ...core.geometry.grid import Extent, bounds
from ...core.geometry.space import unwrapped
from ...core.support.arrays import Array, subset
from ...core.support.messages import format_value
from ..base.colours import VALUES
from ..outputs.rasters import RasterWriter
from ..outputs.styles import Look
from .document import plain

Panel = Callable[[Any], None]


def colour_map(colours: Sequence[str]) -> Any:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("isopleth", list(colours))


def frame(axes: Any, extent: Extent, geographic: bool, title: str = "") -> None:
    west, south, east, north = extent
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.set_title(plain(title), fontsize=10)
    axes.set_aspect(1 / max(0.1, math.cos(math.radians((south + north) / 2))) if geographic else 1)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=4)


def raster_panel(
    raster: RasterWriter,
    title: str,
    geographic: bool,
    *,
    colours: Sequence[str] = VALUES,
    levels: Sequence[float] = (),
    xy: Array = None,
    band: int = 0,
) -> Panel:
    def draw(axes: Any) -> None:
        west, south, east, north = raster.grid.extent
        cells, extent = np.ma.masked_invalid(raster.preview[..., band]), (west, east, south, north)
        image = axes.imshow(cells, extent=extent, cmap=colour_map(colours), vmin=raster.low, vmax=raster.high)
        axes.figure.colorbar(image, ax=axes, shrink=0.8).ax.tick_params(labelsize=8)
        inner = [level for level in levels if cells.count() and cells.min() < level < cells.max()]
        if 0 < len(inner) <= 40 and min(cells.shape) > 1:
            axes.contour(
                cells, inner, extent=extent, origin="upper", colors="#262626", linewidths=0.4, linestyles="solid"
            )
        if xy is not None and len(xy) <= 3000:
            axes.plot(*xy.T, ".", color="black", markersize=2.5 if len(xy) < 500 else 1)
        frame(axes, raster.grid.extent, geographic, title)

    return draw


def category_panel(samples: Samples, xy: Array, categories: Array, looks: Sequence[Look]) -> Panel:
    geographic = samples.space.ellipsoid is not None
    xy = unwrapped(xy) if geographic else xy

    def draw(axes: Any) -> None:
        for value, label, colour, size in looks:
            chosen = categories == value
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
        frame(axes, _padded(xy), geographic)
        axes.legend(fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))

    return draw


def _padded(xy: Array) -> Extent:
    west, south, east, north = bounds(xy)
    margin = max(east - west, north - south) / 25
    return west - margin, south - margin, east + margin, north + margin


def horizontal_boxes(axes: Any, data: Sequence[Array]) -> None:
    # matplotlib 3.10 renamed the option.
    renamed = "orientation" in inspect.signature(axes.boxplot).parameters
    sideways: dict[str, Any] = {"orientation": "horizontal"} if renamed else {"vert": False}
    axes.boxplot(data, showfliers=False, **sideways)


def thinned(*columns: Array, most: int = 5000) -> list[Array]:
    """As many rows as a scatter plot can show."""
    chosen = subset(len(columns[0]), most)
    return [column[chosen] for column in columns]
