"""The report of exploratory data analysis."""

from __future__ import annotations

import numpy as np

from ...core.analysis.exploration import Exploration, binned, correlation, normal_plot
from ...core.data.samples import Samples
from ...core.support.arrays import Array
from ...core.support.messages import format_number, tr, with_units
from ...core.variogram.diagnostics import Cloud
from ..inputs.samples import SampleLayer
from ..outputs.categories import box_map_categories
from ..support.colours import ACCENT, INK
from ..support.crs import distance_unit
from .document import Panel, Report, plain
from .maps import category_panel
from .plots import Axes, in_units, thinned


def summary_labels() -> dict[str, str]:
    return {
        "count": tr("Count"),
        "minimum": tr("Minimum"),
        "lower_quartile": tr("Lower quartile"),
        "median": tr("Median"),
        "mean": tr("Mean"),
        "upper_quartile": tr("Upper quartile"),
        "maximum": tr("Maximum"),
        "std_dev": tr("Standard deviation"),
        "skewness": tr("Skewness"),
    }


def add_exploration(report: Report, layer: SampleLayer, found: Exploration) -> None:
    samples, axis_label, unit = (
        layer.samples,
        plain(with_units(layer.field, layer.units)),
        distance_unit(layer.points.crs),
    )
    report.heading(tr("Advice"))
    report.items([*layer.treatment(False), *found.advice(layer.points.row_name)])
    report.heading(tr("Summary"))
    if found.weights is None:
        report.facts({**layer.describe(), **{label: found.summary[name] for name, label in summary_labels().items()}})
    else:
        report.facts(layer.describe())
        rows = [(label, found.summary[name], found.declustered[name]) for name, label in summary_labels().items()]
        report.table(["", tr("As sampled"), tr("Declustered")], rows)
    _add_distribution(report, samples, axis_label)
    report.heading(tr("In space"))
    caption = tr("The box map: quartiles, and values more than 1.5 interquartile ranges beyond them.")
    report.figure(
        caption, category_panel(layer.points.crs, samples.xy, found.box_class, box_map_categories()), height=4.8
    )
    _add_trends(report, samples, axis_label, unit)
    # Eight sample spacings take in the distances that decide an interpolation.
    _add_h_scatterplots(
        report, Cloud(samples, min(8 * samples.spacing, samples.diagonal), report.log), axis_label, unit
    )


def _add_distribution(report: Report, samples: Samples, label: str) -> None:
    def histogram(axes: Axes) -> None:
        axes.hist(samples.values, bins=int(np.clip(len(samples) ** 0.5 * 1.5, 8, 50)), color=INK, alpha=0.8)
        axes.set(xlabel=label, ylabel=tr("Samples"))

    def normal(axes: Axes) -> None:
        quantiles, ordered = normal_plot(samples.values)
        axes.plot(quantiles, ordered, ".", color=INK, markersize=4)
        axes.plot(quantiles, samples.values.mean() + samples.values.std() * quantiles, color=ACCENT, linewidth=1)
        axes.set(xlabel=tr("Normal quantile"), ylabel=label)

    report.figure(tr("The histogram and the normal plot. Normal data follow the red line."), histogram, normal)


def _add_trends(report: Report, samples: Samples, label: str, unit: str) -> None:
    def panel(position: Array, title: str) -> Panel:
        def draw(axes: Axes) -> None:
            middle, mean, median = binned(position, samples.values)
            axes.plot(*thinned(position, samples.values), ".", color="#9aa7b5", markersize=3)
            axes.plot(middle, mean, "o-", color=ACCENT, markersize=4, label=tr("Mean"))
            axes.plot(middle, median, "s--", color=INK, markersize=4, label=tr("Median"))
            axes.set(xlabel=in_units(title, unit), ylabel=label)
            axes.legend(fontsize=8, frameon=False)

        return draw

    panels = (
        panel(samples.points[:, 0], tr("Distance east of the centre")),
        panel(samples.points[:, 1], tr("Distance north of the centre")),
    )
    report.figure(tr("A slope shows a trend. Means far from medians show outliers or skew."), *panels)


def _add_h_scatterplots(report: Report, cloud: Cloud, label: str, unit: str) -> None:
    def panel(low: float, high: float) -> Panel:
        def draw(axes: Axes) -> None:
            pair = (cloud.distance > low) & (cloud.distance <= high)
            tail, head = cloud.tail[pair], cloud.head[pair]
            axes.plot(*thinned(tail, head, most=2000), ".", color=INK, alpha=0.4, markersize=3)
            axes.set(xlabel=label, ylabel="" if low else label)
            span = f"{format_number(low, 3)} – {format_number(high, 3)} {unit}"
            axes.set_title(f"{span}: r = {correlation(tail, head):.2f}", fontsize=9)

        return draw

    edges = [cloud.cutoff * share for share in (0, 0.2, 0.4, 0.7, 1)]
    caption = tr("h-scatterplots: the two values of each pair, by their distance. The cloud should widen with it.")
    report.figure(caption, *map(panel, edges, edges[1:]), height=2.6)
