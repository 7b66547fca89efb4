"""The report on cokriging: its variograms."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.predictors.kriging.cokriging import CokrigingSurface, all_lags
from ...core.support.messages import tr
from ...core.variogram.cross_lags import CrossLags
from ..inputs.samples import SampleLayer
from ..support.colours import ACCENT, INK
from .document import Panel, Report, plain
from .variogram import Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANELS_IN_A_ROW = 3


def add_coregionalisation(report: Report, layer: SampleLayer, surface: CokrigingSurface) -> None:
    names, units, rows = [layer.field, *surface.secondaries], Units.of(layer), all_lags(surface, report.log.muted())
    panels = [_panel(row[-1], name, units) for name, row in zip(names, rows)]
    panels += [
        _panel(lags, f"{first} × {second}", units)
        for second, row in zip(names, rows)
        for first, lags in zip(names, row[:-1])
    ]
    report.heading(tr("Direct and cross-variograms"))
    caption = tr("The lags and the model, over all directions.")
    if surface.transformed:
        caption += " " + tr("They are those of the transformed values.")
    for first in range(0, len(panels), _PANELS_IN_A_ROW):
        report.figure(caption, *panels[first : first + _PANELS_IN_A_ROW], height=3.0)


def _panel(lags: CrossLags, title: str, units: Units) -> Panel:
    def draw(axes: Axes) -> None:
        axes.plot(lags.distance, lags.observed, "o", color=INK, markersize=4)
        axes.plot(lags.curve_distance, lags.curve, color=ACCENT)
        axes.axhline(0, color="#999999", linewidth=0.6)
        label = tr("Covariance (too few shared sites)") if lags.covariance else tr("Semivariance")
        axes.set(xlabel=units.distance_label, ylabel=label, xlim=(0, lags.curve_distance[-1]))
        axes.set_title(plain(title), fontsize=10)

    return draw
