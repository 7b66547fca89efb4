from __future__ import annotations

from typing import Any

import numpy as np

from ...core.analysis.exploration import BOX_CLASSES, Exploration, binned, correlation, normal_plot
from ...core.data.samples import Samples
from ...core.support.messages import tr
from ...core.variogram.diagnostics import Cloud
from ..base.algorithm import Algorithm
from ..base.colours import ACCENT, INK
from ..base.form import POINTS, Form
from ..base.run import Run
from ..inputs.samples import add_samples, describe_samples, read_samples
from ..outputs import styles
from ..outputs.vectors import point_table
from ..report.document import Report, plain
from ..report.maps import Panel, category_panel, thinned


def _summary_names() -> dict[str, str]:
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


def _looks() -> list[styles.Look]:
    labels = [tr("Lower outlier"), *BOX_CLASSES[1:-1], tr("Upper outlier")]
    colours = ("#1b3f7a", "#5b93c8", "#c3dbec", "#f7d3bd", "#e07b5c", "#8e1520")
    return list(zip(BOX_CLASSES, labels, colours, (3.4, 2.4, 2.4, 2.4, 2.4, 3.4)))


class ExploreData(Algorithm):
    ID = "exploredata"
    GROUP = "analysis"

    def displayName(self) -> str:
        return tr("Explore data")

    def keywords(self) -> str:
        return tr("exploratory, ESDA, histogram, summary, box map, trend, outliers, advice")

    def explanation(self) -> str:
        return tr(
            "Describes the samples and advises which algorithm to try. Use it first, on any new data.\n"
            "It looks for skew, trend, outliers and duplicates, and shows the plots behind that advice."
        )

    def define(self, form: Form) -> None:
        add_samples(form)
        help_text = tr(
            "The samples with their value, their quartile class, and whether they disagree with their neighbours."
        )
        form.vector_output("OUTPUT", tr("Box map"), help_text, POINTS, usual=True)
        form.report_output(tr("The advice, a summary and plots, as one HTML page."))
        form.text_result("ADVICE", tr("Advice"))
        for name, label in _summary_names().items():
            form.number_result(name.upper(), label)

    def execute(self, run: Run) -> None:
        points, samples = read_samples(run)
        found = Exploration(samples, len(points.xy) - len(samples), run.log.part(0.05, 0.7))
        advice = found.advice()
        run.log.facts({tr("Advice"): " ".join(advice)})
        run.result("ADVICE", " ".join(advice))
        for name, value in found.summary.items():
            run.result(name.upper(), value)
        if run.outputs.wanted("OUTPUT"):
            order = np.argsort(samples.rows)
            columns = {
                "value": samples.values,
                "class": found.box_class,
                "outlier": found.outlying.astype(int),
                "source_id": points.ids[samples.rows],
            }
            run.outputs.write(
                "OUTPUT", point_table(samples.xy[order], points.crs, {name: c[order] for name, c in columns.items()})
            )
            run.outputs.present(
                "OUTPUT", tr("{subject}: box map", subject=points.field), styles.categories("class", _looks())
            )
        if run.outputs.wanted("OUTPUT_REPORT"):
            report = Report(run, points.field)
            report.heading(tr("Advice"))
            report.items(advice)
            report.heading(tr("Summary"))
            report.facts(
                {
                    **describe_samples(points, samples),
                    **{label: found.summary[n] for n, label in _summary_names().items()},
                }
            )
            _add_distribution(report, samples, plain(points.field))
            report.heading(tr("In space"))
            caption = tr("The box map: quartiles, and values more than 1.5 interquartile ranges beyond them.")
            report.figure(caption, category_panel(samples, samples.xy, found.box_class, _looks()), height=4.8)
            _add_trends(report, samples, plain(points.field))
            _add_h_scatterplots(report, Cloud(samples, min(8 * samples.spacing, samples.diagonal), run.log))
            report.save()


def _add_distribution(report: Report, samples: Samples, label: str) -> None:
    def histogram(axes: Any) -> None:
        axes.hist(samples.values, bins=int(np.clip(len(samples) ** 0.5 * 1.5, 8, 50)), color=INK, alpha=0.8)
        axes.set(xlabel=label, ylabel=tr("Samples"))

    def normal(axes: Any) -> None:
        quantiles, ordered = normal_plot(samples.values)
        axes.plot(quantiles, ordered, ".", color=INK, markersize=4)
        axes.plot(quantiles, samples.values.mean() + samples.values.std() * quantiles, color=ACCENT, linewidth=1)
        axes.set(xlabel=tr("Normal quantile"), ylabel=label)

    report.figure(tr("The histogram and the normal plot. Normal data follow the red line."), histogram, normal)


def _add_trends(report: Report, samples: Samples, label: str) -> None:
    def panel(position: Any, title: str) -> Panel:
        def draw(axes: Any) -> None:
            middle, mean, median = binned(position, samples.values)
            axes.plot(*thinned(position, samples.values), ".", color="#9aa7b5", markersize=3)
            axes.plot(middle, mean, "o-", color=ACCENT, markersize=4, label=tr("Mean"))
            axes.plot(middle, median, "s--", color=INK, markersize=4, label=tr("Median"))
            axes.set(xlabel=title, ylabel=label)
            axes.legend(fontsize=8, frameon=False)

        return draw

    panels = (
        panel(samples.points[:, 0], tr("Distance east of the centre")),
        panel(samples.points[:, 1], tr("Distance north of the centre")),
    )
    report.figure(tr("A slope shows a trend. Means far from medians show outliers or skew."), *panels)


def _add_h_scatterplots(report: Report, cloud: Cloud) -> None:
    def panel(low: float, high: float) -> Panel:
        def draw(axes: Any) -> None:
            pair = (cloud.distance > low) & (cloud.distance <= high)
            tail, head = cloud.tail[pair], cloud.head[pair]
            axes.plot(*thinned(tail, head, most=2000), ".", color=INK, alpha=0.4, markersize=3)
            axes.set_title(f"{low:.3g} – {high:.3g}: r = {correlation(tail, head):.2f}", fontsize=9)

        return draw

    edges = [cloud.cutoff * share for share in (0, 0.2, 0.4, 0.7, 1)]
    caption = tr("h-scatterplots: the two values of each pair, by their distance. The cloud should widen with it.")
    report.figure(caption, *map(panel, edges, edges[1:]), height=2.6)
