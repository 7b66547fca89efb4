"""The variogram's plots and tables in a report."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.predictors.kriging.surface import KrigingSurface
from ...core.support.arrays import Array, Flags
from ...core.support.errors import SettingsError
from ...core.support.messages import format_value, tr
from ...core.variogram.empirical import Lags
from ...core.variogram.model import Variogram
from ..support.colours import ACCENT, INK
from .document import Panel, Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_SERIES = (INK, ACCENT, "#2e8b57", "#b8860b", "#7b4ea3", "#555555")
_MOST_LABELLED_LAGS = 32  # with more, the pair counts would overlap


def _series(lags: Lags) -> list[tuple[float | None, Flags, str]]:
    """Each direction (None for all), its rows and its colour."""
    if np.isnan(lags.direction).all():
        return [(None, np.ones(len(lags), dtype=bool), INK)]
    directions = dict.fromkeys(lags.direction.tolist())
    return [(d, lags.direction == d, _SERIES[i % len(_SERIES)]) for i, d in enumerate(directions)]


def model_panel(lags: Lags, model: Variogram) -> Panel:
    def draw(axes: Axes) -> None:
        distance = np.linspace(0, lags.cutoff, 300)[1:]
        series = _series(lags)
        for direction, rows, colour in series:
            label = tr("Lags") if direction is None else f"{direction:g}°"
            axes.plot(lags.distance[rows], lags.semivariance[rows], "o", color=colour, markersize=4, label=label)
            if direction is not None:
                axes.plot(distance, model.semivariance(distance, np.array(direction)), color=colour, linewidth=1.2)
        if series[0][0] is None:
            _draw_model(axes, model, distance)
        if len(lags) <= _MOST_LABELLED_LAGS:
            for x, y, pairs in zip(lags.distance, lags.semivariance, lags.pairs):
                axes.annotate(
                    format_value(pairs, ","),
                    (x, y),
                    xytext=(0, 5),
                    textcoords="offset points",
                    ha="center",
                    fontsize=6.5,
                )
        axes.set(xlabel=tr("Distance"), ylabel=tr("Semivariance"), xlim=(0, lags.cutoff * 1.02))
        axes.set_ylim(bottom=0)
        axes.legend(fontsize=8, frameon=False)

    return draw


def _draw_model(axes: Axes, model: Variogram, distance: Array) -> None:
    """One curve or, for an anisotropic model, those along its major and minor axes."""
    most_anisotropic = min(model.terms, key=lambda term: term.ratio)
    if most_anisotropic.ratio == 1:
        axes.plot(distance, model.semivariance(distance), color=ACCENT, label=tr("Model"))
        return
    major, minor = most_anisotropic.angle, (most_anisotropic.angle + 90) % 180
    for angle, line in ((major, "-"), (minor, "--")):
        label = tr("Model at {angle:.0f}°", angle=angle)
        axes.plot(distance, model.semivariance(distance, np.array(angle)), line, color=ACCENT, label=label)


def add_model_figure(report: Report, lags: Lags, model: Variogram) -> None:
    caption = tr(
        "The lags, with their pair counts, and the model {model}. Short distances decide the map, so a model "
        "fitted by likelihood follows those, and may leave the lags farther out.",
        model=model,
    )
    report.figure(caption, model_panel(lags, model), height=4.0)


def add_surface_variogram(report: Report, surface: KrigingSurface) -> None:
    try:
        add_model_figure(report, surface.lags(report.log.muted()), surface.variogram)
    except SettingsError:
        report.paragraph(tr("The samples are too few to show an empirical variogram."))


def add_lag_table(report: Report, lags: Lags) -> None:
    def panel(values: Array, label: str) -> Panel:
        def draw(axes: Axes) -> None:
            for _, rows, colour in _series(lags):
                axes.plot(lags.distance[rows], values[rows], "o-", color=colour, markersize=3, linewidth=0.8)
            axes.axhline(0, color="#999999", linewidth=0.6)
            axes.set(xlabel=tr("Distance"), ylabel=label)

        return draw

    panels = panel(lags.covariance, tr("Covariance")), panel(lags.correlation, tr("Correlation"))
    report.figure(tr("The covariogram and the correlogram."), *panels, height=3.0)
    directions = [tr("all") if np.isnan(direction) else f"{direction:g}°" for direction in lags.direction]
    report.table(
        [tr("Direction"), tr("Distance"), tr("Pairs"), tr("Semivariance"), tr("Covariance"), tr("Correlation")],
        zip(directions, lags.distance, lags.pairs, lags.semivariance, lags.covariance, lags.correlation),
    )
