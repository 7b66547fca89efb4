"""The variogram's plots and tables in a report."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.predictors.kriging.surface import KrigingSurface
from ...core.support.arrays import Array, Flags
from ...core.support.errors import SettingsError
from ...core.support.messages import format_value, tr
from ...core.variogram.axes import AXIS_TOLERANCE, axes_of, sector_semivariance
from ...core.variogram.empirical import Lags
from ...core.variogram.model import Variogram
from ..inputs.samples import SampleLayer
from ..support.colours import ACCENT, INK
from ..support.crs import distance_unit
from .document import Panel, Report, plain
from .plots import Axes

_SERIES = (INK, ACCENT, "#2e8b57", "#b8860b", "#7b4ea3", "#555555")
_MOST_LABELLED_LAGS = 32  # with more, the pair counts would overlap


def _series(lags: Lags) -> list[tuple[float | None, Flags, str]]:
    """Each direction (None for all), its rows and its colour."""
    if np.isnan(lags.direction).all():
        return [(None, np.ones(len(lags), dtype=bool), INK)]
    directions = dict.fromkeys(lags.direction.tolist())
    return [(d, lags.direction == d, _SERIES[i % len(_SERIES)]) for i, d in enumerate(directions)]


class Units(NamedTuple):
    """For the axes of a variogram."""

    distance: str
    semivariance: str

    @classmethod
    def of(cls, layer: SampleLayer, transformed: bool = False) -> Units:
        own = layer.units or tr("units of {field}", field=layer.field)
        values = tr("transformed {field}", field=layer.field) if transformed else own
        return cls(distance_unit(layer.points.crs), f"({plain(values)})²")

    @property
    def distance_label(self) -> str:
        return tr("Distance ({unit})", unit=self.distance)

    @property
    def semivariance_label(self) -> str:
        return tr("Semivariance, {unit}", unit=self.semivariance) if self.semivariance else tr("Semivariance")


def model_panel(lags: Lags, model: Variogram, units: Units, tolerance: float = 0.0) -> Panel:
    """Each direction's curve is averaged over `tolerance` degrees either side of it."""

    def draw(axes: Axes) -> None:
        distance = np.linspace(0, lags.cutoff, 300)[1:]
        names = dict(zip(axes_of(model), (tr("major axis"), tr("minor axis"))))
        for direction, rows, colour in _series(lags):
            if direction is None:
                label, curve = tr("Lags"), sector_semivariance(model, distance, 0.0, 90.0)
                axes.plot(distance, curve, color=ACCENT, label=tr("Model"))
            else:
                label = f"{direction:.4g}°" + (f", {names[direction]}" if direction in names else "")
                axes.plot(
                    distance, sector_semivariance(model, distance, direction, tolerance), color=colour, linewidth=1.2
                )
            axes.plot(lags.distance[rows], lags.semivariance[rows], "o", color=colour, markersize=4, label=label)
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
        axes.set(xlabel=units.distance_label, ylabel=units.semivariance_label, xlim=(0, lags.cutoff * 1.02))
        axes.margins(y=0.08)
        axes.set_ylim(bottom=0)
        axes.legend(fontsize=8, loc="best")

    return draw


def add_model_figure(report: Report, lags: Lags, model: Variogram, units: Units) -> None:
    """`lags` are those of `lags_along_axes`."""
    caption = tr("The lags, with their pair counts, and the model {model}.", model=model)
    if axes_of(model) and not np.isnan(lags.direction).all():
        caption += " " + tr(
            "Lags and curves both cover {tolerance:g}° either side of each axis.", tolerance=AXIS_TOLERANCE
        )
    report.figure(caption, model_panel(lags, model, units, AXIS_TOLERANCE), height=4.0)


def add_surface_variogram(report: Report, surface: KrigingSurface, units: Units) -> None:
    try:
        add_model_figure(report, surface.lags(report.log.muted()), surface.variogram, units)
    except SettingsError:
        report.paragraph(tr("The samples are too few to show an empirical variogram."))


def add_lag_table(report: Report, lags: Lags, units: Units) -> None:
    def panel(values: Array, label: str) -> Panel:
        def draw(axes: Axes) -> None:
            for _, rows, colour in _series(lags):
                axes.plot(lags.distance[rows], values[rows], "o-", color=colour, markersize=3, linewidth=0.8)
            axes.axhline(0, color="#999999", linewidth=0.6)
            axes.set(xlabel=units.distance_label, ylabel=label)

        return draw

    panels = panel(lags.covariance, tr("Covariance")), panel(lags.correlation, tr("Correlation"))
    report.figure(tr("The covariogram and the correlogram."), *panels, height=3.0)
    directions = [tr("all") if np.isnan(direction) else f"{direction:g}°" for direction in lags.direction]
    report.table(
        [tr("Direction"), units.distance_label, tr("Pairs"), tr("Semivariance"), tr("Covariance"), tr("Correlation")],
        zip(directions, lags.distance, lags.pairs, lags.semivariance, lags.covariance, lags.correlation),
    )
