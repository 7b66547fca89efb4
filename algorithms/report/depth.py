"""The levels, the section, the variograms and the profiles of kriging in depth."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.depth.diagnostics import Curves, errors_by_depth, mean_profile, variograms
from ...core.depth.section import Section
from ...core.depth.surface import DepthSurface
from ...core.evaluation.validation import Validation
from ...core.support.arrays import Array, batches, subset
from ...core.support.messages import tr
from ..inputs.profiles import DepthLayer
from ..outputs.rasters import RasterWriter
from ..support.colours import ACCENT, ERRORS, INK, VALUES
from ..support.crs import distance_unit
from .document import Panel, Report, plain
from .maps import dots_on, map_height, raster_panel
from .plots import Axes, colour_map, in_units
from .prediction import PredictionMaps

_MOST_LEVELS, _ABREAST = 6, 2
_MOST_NAMED = 25  # holes in a section


def add_levels(report: Report, maps: PredictionMaps, layer: DepthLayer, levels: Array, line: Array) -> None:
    cells, samples = maps.cells, layer.samples
    shown = np.unique(np.linspace(0, len(levels) - 1, _MOST_LEVELS).round().astype(int))
    on_map, slack = cells.to_map(line), 0.1 * np.ptp(samples.extent)

    def panel(raster: RasterWriter, band: int, colours: Sequence[str]) -> Panel:
        near = (samples.spans[:, 0] - slack <= levels[band, 1]) & (levels[band, 0] <= samples.spans[:, 1] + slack)
        dots, name = dots_on(cells, np.unique(samples.xy[near], axis=0)), maps.prediction.bands[band]
        background = raster_panel(raster, name, cells.crs, colours=colours, dots=dots, units=layer.units, band=band)

        def draw(axes: Axes) -> None:
            background(axes)
            axes.plot(*on_map.T, color=ACCENT, linewidth=0.8, scalex=False, scaley=False)
            axes.annotate("A", tuple(on_map[0]), color=ACCENT, fontsize=8)
            axes.locator_params(nbins=2)

        return draw

    height = max(2.6, map_height(cells) / min(len(shown), _ABREAST) * 0.85)
    for row in (shown[part].tolist() for part in batches(len(shown), _ABREAST)):
        caption = tr("Levels, on one colour scale. Dots are samples near each, and the red line from A is the section.")
        report.figure(
            caption, *(panel(maps.prediction, band, VALUES) for band in row), height=height, wide=len(shown) == 1
        )
    if maps.std_error:
        panels = (panel(maps.std_error, band, ERRORS) for band in np.unique(shown[[0, -1]]).tolist())
        report.figure(
            tr("The standard error: how far the map is likely to be off at each place."),
            *panels,
            height=height,
            wide=True,
        )


def add_section(report: Report, section: Section, value: RasterWriter, error: RasterWriter, layer: DepthLayer) -> None:
    samples, vertical, (west, south, east, north) = layer.samples, layer.fields.vertical, section.grid.extent
    (rows, along, reach), unit = section.nearby(), distance_unit(layer.points.crs)
    bottom, top = vertical.turned(-np.array([south, north]))
    middles, holes = vertical.turned(samples.spans[rows].mean(axis=1)), samples.holes[rows]

    def panel(raster: RasterWriter, colours: Sequence[str], with_values: bool) -> Panel:
        def draw(axes: Axes) -> None:
            look = {"cmap": colour_map(colours), "vmin": raster.low, "vmax": raster.high}
            image = axes.imshow(raster.small_copy(0), extent=(west, east, bottom, top), aspect="auto", **look)
            axes.figure.colorbar(image, ax=axes, label=plain(layer.scale)).ax.tick_params(labelsize=8)
            drawn = np.unique(holes)
            for hole in drawn:
                own = np.flatnonzero(holes == hole)
                own = own[np.argsort(samples.spans[rows[own], 0])]
                ends = vertical.turned(samples.spans[rows[own]]).ravel()
                axes.plot(along[own].repeat(2), ends, color="black", linewidth=0.6)
                if with_values and len(drawn) <= _MOST_NAMED:
                    name = plain(layer.hole_name(rows[own[0]]))
                    axes.annotate(
                        name,
                        (along[own[0]], top),
                        fontsize=6,
                        rotation=90,
                        ha="center",
                        va="bottom",
                        annotation_clip=False,
                    )
            if with_values:
                few = len(rows) < 300
                axes.scatter(
                    along,
                    middles,
                    22 if few else 8,
                    samples.values[rows],
                    edgecolors="black",
                    linewidths=0.4 * few,
                    zorder=3,
                    **look,
                )
            axes.set(xlim=(west, east), ylim=(bottom, top), ylabel=vertical.name)
            axes.set_xlabel(in_units(tr("Distance from A"), unit))

        return draw

    report.heading(tr("Section"))
    caption = tr("The section, with the holes within {reach:.3g} {unit} and their values.", reach=reach, unit=unit)
    report.figure(caption, panel(value, VALUES, True), wide=True)
    report.figure(tr("Its standard error."), panel(error, ERRORS, False), height=2.6, wide=True)


def add_variograms(report: Report, surface: DepthSurface, layer: DepthLayer) -> None:
    def panel(curves: Curves, label: str) -> Panel:
        def draw(axes: Axes) -> None:
            axes.plot(curves.position, curves.observed, "o", color=INK, markersize=4)
            axes.plot(curves.position, curves.expected, color=ACCENT)
            axes.set(xlabel=label, ylabel=tr("Semivariance"), xlim=(0, None), ylim=(0, None))

        return draw

    across, down = variograms(surface, report.log.muted())
    report.heading(tr("Variograms"))
    report.figure(
        tr(
            "Departures from the mean profile, on the kriged scale. The line is what the model expects of the "
            "same pairs."
        ),
        panel(across, in_units(tr("Horizontal distance"), distance_unit(layer.points.crs))),
        panel(down, tr("Vertical distance, within a hole")),
        height=3.2,
    )


def add_profiles(report: Report, surface: DepthSurface, validation: Validation, layer: DepthLayer) -> None:
    samples, vertical = layer.samples, layer.fields.vertical
    depths, some = np.linspace(*samples.extent, 80), subset(len(samples), 3000)
    mean, errors = (
        mean_profile(surface, depths[:, None].repeat(2, axis=1), report.log.muted()),
        errors_by_depth(samples, validation),
    )

    def downwards(axes: Axes, label: str) -> None:
        axes.set(xlabel=in_units(label, layer.scale), ylabel=vertical.name)
        if depths[-1] > depths[0]:
            axes.set_ylim(*vertical.turned(depths[[-1, 0]]))

    def profile(axes: Axes) -> None:
        middles = vertical.turned(samples.spans[some].mean(axis=1))
        axes.plot(samples.values[some], middles, ".", color=INK, alpha=0.35, markersize=3)
        axes.plot(mean, vertical.turned(depths), color=ACCENT)
        downwards(axes, tr("Observed"))

    def by_depth(axes: Axes) -> None:
        axes.plot(errors.observed, vertical.turned(errors.position), "o-", color=INK, label=tr("In held-out holes"))
        axes.plot(errors.expected, vertical.turned(errors.position), color=ACCENT, label=tr("Standard error"))
        axes.set_xlim(left=0)
        axes.legend(fontsize=8, frameon=False)
        downwards(axes, tr("Root mean squared error"))

    report.figure(tr("The mean profile, and the error by depth."), profile, by_depth)
