"""The report on a series."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.evaluation.validation import Validation
from ...core.predictor import Prediction
from ...core.series.diagnostics import along_time, dates_to_show, disagreeing_stations, errors_by_date, pooled_lags
from ...core.series.surface import SeriesSurface
from ...core.support.messages import format_number, tr
from ...core.support.text_dates import Dates
from ..inputs.grid import MapGrid
from ..inputs.series import SeriesLayer
from ..inputs.targets import Targets
from ..outputs.rasters import RasterWriter
from ..support.colours import ACCENT, INK
from .document import Panel, Report, plain
from .maps import dots_on, raster_panel
from .plots import in_units
from .variogram import Units, add_model_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LISTED_STATIONS, _TICKS, _PLOTTED_POLYGONS, _MARKED_DATES = 15, 5, 50, 60


def add_some_dates(report: Report, raster: RasterWriter, cells: MapGrid, layer: SeriesLayer) -> None:
    values, panels = layer.series.values, []
    for band in dates_to_show(values).tolist():
        present, bounds = np.isfinite(values[:, band]), layer.samples.bounds
        dots, sides = dots_on(cells, layer.samples.xy[present]), bounds.side[present, band] if bounds else None
        panels.append(
            raster_panel(
                raster,
                raster.bands[band],
                cells.crs,
                units=layer.units,
                dots=dots,
                sides=sides,
                band=band,
                own_scale=True,
            )
        )
    caption = tr("Some dates, with that of the widest spread, each on its own scale. Dots are stations.")
    report.figure(f"{caption} {tr('Triangles are non-detects.')}" if layer.samples.bounds else caption, *panels)


def add_series(report: Report, layer: SeriesLayer, surface: SeriesSurface, validation: Validation) -> None:
    report.heading(tr("Pooled variogram"))
    if lags := pooled_lags(surface):
        add_model_figure(report, lags, surface.variogram, Units.of(layer, surface.pooled.transform is not None))
    else:
        report.paragraph(tr("The samples are too few to show an empirical variogram."))
    _add_errors(report, layer, validation)
    _add_stations(report, layer, validation)


def add_polygon_series(
    report: Report, layer: SeriesLayer, targets: Targets, found: Prediction, confidence: float
) -> None:
    def panel(number: int) -> Panel:
        def draw(axes: Axes) -> None:
            limits = [each[number] for each in (found.lower, found.upper) if each is not None]
            steps, mean, *band = along_time(layer.dates, found.value[number], *limits)
            few = len(steps) < _MARKED_DATES
            if band:
                axes.fill_between(steps, *band, color=ACCENT, alpha=0.3, linewidth=0)
            if band and few:
                axes.vlines(steps, *band, color=ACCENT, linewidth=1)
            axes.plot(steps, mean, color=INK, linewidth=1, marker="o" if few else "", markersize=3)
            axes.set_title(plain(targets.name(number)[:60]), fontsize=10, loc="left")
            axes.set_ylabel(plain(layer.field))
            _mark_dates(axes, layer.dates)

        return draw

    mapped = np.flatnonzero(np.isfinite(found.value).any(axis=1)).tolist()
    report.heading(tr("The targets over time"))
    for number in mapped[:_PLOTTED_POLYGONS]:
        caption = tr(
            "The mean over {name}, and its {confidence:.0%} interval.", name=targets.name(number), confidence=confidence
        )
        report.figure(caption, panel(number), height=2.4)
    if len(mapped) > _PLOTTED_POLYGONS:
        report.paragraph(tr("OUTPUT_TARGETS has these and the other {count:,}.", count=len(mapped) - _PLOTTED_POLYGONS))


def _mark_dates(axes: Axes, dates: Dates) -> None:
    (steps,) = along_time(dates)
    steps = steps[np.isfinite(steps)]
    wanted = np.linspace(0, steps[-1], _TICKS)
    ticks = np.abs(steps - wanted[:, None]).argmin(axis=1)
    # One that an outage has pushed aside would overprint its neighbour.
    ticks = np.unique(ticks[np.abs(steps[ticks] - wanted) <= wanted[1] / 3] if len(steps) > _TICKS else ticks)
    axes.set_xticks(steps[ticks])
    axes.set_xticklabels([plain(dates.names[tick])[:16] for tick in ticks])


def _add_errors(report: Report, layer: SeriesLayer, validation: Validation) -> None:
    counts = np.isfinite(layer.series.values).sum(axis=0).astype(float)
    steps, real, stated, reporting = along_time(layer.dates, *errors_by_date(validation), counts)

    def errors(axes: Axes) -> None:
        axes.plot(steps, real, ".", color=INK, markersize=4, label=tr("Root mean squared error"))
        axes.plot(steps, stated, color=ACCENT, linewidth=0.8, label=tr("Standard error"))
        axes.set(ylabel=in_units(tr("Error"), layer.scale), ylim=(0, None))
        axes.legend(fontsize=8)
        _mark_dates(axes, layer.dates)

    def stations(axes: Axes) -> None:
        axes.plot(steps, reporting, ".-", markersize=2, color=INK, drawstyle="steps-mid")
        axes.set(ylabel=tr("Stations"), ylim=(0, 1.1 * len(layer.samples)))
        _mark_dates(axes, layer.dates)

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
