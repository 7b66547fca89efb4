"""What the reports on point patterns share."""

from __future__ import annotations

from ...core.patterns.intensity import Intensity
from ...core.support.messages import state_p, tr
from ..inputs.events import EventLayer
from ..inputs.grid import MapGrid
from ..outputs.contours import Contours
from ..outputs.rasters import RasterWriter
from ..support.colours import ACCENT, ERRORS, INK
from .document import Panel, Report
from .maps import dots_on, frame, map_height, raster_panel
from .plots import Axes, in_units, thinned


def pattern_conclusion(verdict: str, p_value: float) -> str:
    p = state_p(p_value)
    if verdict == "clustered":
        return tr("The events are clustered: they bunch together more than chance would give ({p}).", p=p)
    if verdict == "regular":
        return tr("The events are regular: they are spaced more evenly than chance would give ({p}).", p=p)
    return tr("The events are consistent with a random pattern ({p}).", p=p)


def events_panel(events: EventLayer) -> Panel:
    pattern = events.pattern

    def draw(axes: Axes) -> None:
        for part in pattern.window.parts:
            for ring in part:
                axes.plot(*ring.T, color="#555555", linewidth=0.8)
        axes.plot(*thinned(*pattern.xy.T), ".", color=INK, markersize=4 if len(pattern) < 300 else 1.5)
        frame(axes, pattern.window.extent, events.points.crs)

    return draw


def add_intensity_map(report: Report, events: EventLayer, cells: MapGrid, contours: Contours[RasterWriter]) -> None:
    raster, dots = contours.raster, dots_on(cells, events.points.xy)
    panel = raster_panel(raster, raster.bands[0], cells.crs, colours=ERRORS, levels=contours.edges, dots=dots)
    report.figure(tr("The intensity with its contours. Dots are events."), panel, height=map_height(cells), wide=True)


def add_selector_curve(report: Report, result: Intensity, unit: str) -> None:
    def draw(axes: Axes) -> None:
        axes.semilogx(*result.curve, ".-", color=INK)
        axes.axvline(result.bandwidth, color=ACCENT)
        axes.set(xlabel=in_units(tr("Bandwidth"), unit), ylabel=tr("Criterion (lowest is best)"))

    if len(result.curve[0]):
        report.figure(tr("The selector's curve. Where it is flat, other bandwidths do about as well."), draw)
