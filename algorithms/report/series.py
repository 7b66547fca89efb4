"""The report on a series."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.evaluation.validation import Validation
from ...core.series.diagnostics import dates_to_show, disagreeing_stations, errors_by_date, pooled_lags
from ...core.series.surface import SeriesSurface
from ...core.support.messages import format_number, tr
from ..inputs.grid import MapGrid
from ..inputs.series import SeriesLayer
from ..outputs.rasters import RasterWriter
from ..support.colours import ACCENT, INK
from .document import Report, plain
from .maps import dots_on, raster_panel
from .plots import in_units
from .variogram import Units, add_model_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LISTED_STATIONS, _TICKS = 15, 5


def add_some_dates(report: Report, raster: RasterWriter, cells: MapGrid, layer: SeriesLayer) -> None:
    values, panels = layer.series.values, []
    for band in dates_to_show(values).tolist():
        dots = dots_on(cells, layer.samples.xy[np.isfinite(values[:, band])])
        panels.append(raster_panel(raster, raster.bands[band], cells.crs, dots=dots, band=band, own_scale=True))
    report.heading(tr("Map"))
    report.figure(
        tr("The date of the widest spread and two others, each on its own scale. Dots are stations."), *panels
    )


def add_series(report: Report, layer: SeriesLayer, surface: SeriesSurface, validation: Validation) -> None:
    report.heading(tr("Pooled variogram"))
    if lags := pooled_lags(surface):
        add_model_figure(report, lags, surface.variogram, Units.of(layer, surface.pooled.transform is not None))
    else:
        report.paragraph(tr("The samples are too few to show an empirical variogram."))
    _add_errors(report, layer, validation)
    _add_stations(report, layer, validation)


def _add_errors(report: Report, layer: SeriesLayer, validation: Validation) -> None:
    names, (real, stated) = layer.dates.names, errors_by_date(validation)

    def by_date(axes: Axes) -> None:
        ticks = np.unique(np.linspace(0, len(names) - 1, _TICKS).astype(int))
        axes.set_xticks(ticks)
        axes.set_xticklabels([plain(names[tick])[:16] for tick in ticks])

    def errors(axes: Axes) -> None:
        axes.plot(real, ".", color=INK, markersize=4, label=tr("Root mean squared error"))
        axes.plot(stated, color=ACCENT, linewidth=0.8, label=tr("Standard error"))
        axes.set(ylabel=in_units(tr("Error"), layer.field), ylim=(0, None))
        axes.legend(fontsize=8)
        by_date(axes)

    def stations(axes: Axes) -> None:
        axes.plot(np.isfinite(layer.series.values).sum(axis=0), color=INK, drawstyle="steps-mid")
        axes.set(ylabel=tr("Stations"), ylim=(0, 1.1 * len(layer.samples)))
        by_date(axes)

    report.heading(tr("The error over time"))
    report.figure(tr("On each date, with each station predicted from the others."), errors, height=3.0)
    report.figure(tr("The stations that reported."), stations, height=1.6)


def _add_stations(report: Report, layer: SeriesLayer, validation: Validation) -> None:
    found = disagreeing_stations(validation)
    report.heading(tr("Stations that keep disagreeing with their neighbours"))
    if not found:
        report.paragraph(tr("None does."))
        return
    report.paragraph(
        tr("Check their instruments and coordinates. If those are right, the site differs: a drift may explain it.")
    )
    rows = [
        (
            layer.points.row_name(validation.rows[each.station]),
            ", ".join(format_number(number, 8) for number in validation.xy[each.station]),
            *each[1:],
        )
        for each in found[:_LISTED_STATIONS]
    ]
    report.table([tr("Station"), tr("Place"), tr("Dates"), tr("Mean residual"), tr("Mean z-score")], rows)
