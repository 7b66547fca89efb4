from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsRectangle, QgsWkbTypes

from ...core.patterns.pattern import Pattern
from ...core.patterns.quadrats import QuadratAnalysis, quadrat_analysis
from ...core.support.messages import tr
from ...core.support.round_numbers import round_edges
from ..base.algorithm import Algorithm
from ..base.colours import ACCENT, ERRORS, INK
from ..base.form import POLYGONS, Form
from ..base.run import Run
from ..inputs.events import (
    add_events,
    add_window,
    area_unit,
    describe_pattern,
    read_events,
    read_pattern,
)
from ..inputs.points import Points
from ..inputs.polygons import as_geometry, only_polygons
from ..inputs.seed import add_seed
from ..outputs import styles
from ..outputs.vectors import column_table
from ..report.document import Report
from ..report.maps import colour_map
from ..report.patterns import conclusion, events_panel


def _index_names() -> dict[str, str]:
    return {
        "dispersion": tr("Index of dispersion (1 if random)"),
        "cluster_size": tr("Index of cluster size (0 if random)"),
        "cluster_frequency": tr("Index of cluster frequency"),
        "mean_crowding": tr("Mean crowding"),
        "patchiness": tr("Patchiness (1 if random)"),
        "morisita": tr("Morisita's index (1 if random)"),
    }


class QuadratAnalysisAlgorithm(Algorithm):
    ID = "quadratanalysis"
    GROUP = "patterns"

    def displayName(self) -> str:
        return tr("Quadrat analysis")

    def keywords(self) -> str:
        return tr("quadrats, counts, chi-squared, clustering, dispersion, Morisita, Greig-Smith, point pattern")

    def explanation(self) -> str:
        return tr(
            "Counts events in rectangles and tests whether the counts vary more, or less, than chance would "
            "give. Use it to ask whether events are spread evenly over an area.\n"
            "The answer holds for the size of the quadrats; the block analysis shows other sizes, and distance "
            "analysis needs no quadrats at all."
        )

    def define(self, form: Form) -> None:
        add_events(form)
        add_window(form)
        help_text = tr("Blank: nearly square quadrats that hold about three events each.")
        form.integer("COLUMNS", tr("Columns"), help_text)
        form.integer("ROWS", tr("Rows"), help_text)
        form.advanced.choice(
            "LAYOUT",
            tr("Layout"),
            tr("Random quadrats are as many, have half the side, and do not overlap."),
            [tr("Contiguous"), tr("Random")],
        )
        add_seed(form)
        help_text = tr("Quadrats clipped to the window, with their count, expected count and intensity per km².")
        form.vector_output("OUTPUT", tr("Quadrats"), help_text, POLYGONS, usual=True)
        form.report_output(tr("The conclusion, the indices and the block analysis, as one HTML page."))
        form.text_result("PATTERN", tr("Verdict: clustered, regular or random"))
        form.number_result("CHI_SQUARED", "χ²")
        form.number_result("P_VALUE", tr("Two-sided p-value"))
        for name, label in _index_names().items():
            form.number_result(name.upper(), label)

    def execute(self, run: Run) -> None:
        points = read_events(run)
        pattern = read_pattern(run, points)
        random = run.choice("LAYOUT", (False, True))
        result = quadrat_analysis(
            pattern, **run.settings("COLUMNS", "ROWS", "SEED"), random=random, feedback=run.log.part(0.05, 0.7)
        )
        run.log.facts({tr("Conclusion"): conclusion(result.verdict, result.p_value)})
        run.result("PATTERN", result.verdict)
        for name, value in {"chi_squared": result.chi_squared, "p_value": result.p_value, **result.indices}.items():
            run.result(name.upper(), value)
        if run.outputs.wanted("OUTPUT"):
            _write_quadrats(run, points, pattern, result)
        if run.outputs.wanted("OUTPUT_REPORT"):
            _write_report(run, points, pattern, result)


def _write_quadrats(run: Run, points: Points, pattern: Pattern, result: QuadratAnalysis) -> None:
    size, unit = area_unit(run, points.crs)
    window = as_geometry(pattern.window)
    shapes = (
        only_polygons(window.intersection(QgsGeometry.fromRect(QgsRectangle(*box)))) for box in result.boxes.tolist()
    )
    areas = result.areas / size
    columns = {"count": result.counts, "expected": result.expected, "area": areas, "intensity": result.counts / areas}
    run.outputs.write("OUTPUT", column_table(columns, shapes, wkb_type=QgsWkbTypes.Type.MultiPolygon, crs=points.crs))
    title = tr("{subject}: quadrats, events per {unit}", subject=points.layer, unit=unit)
    run.outputs.present("OUTPUT", title, styles.classes("intensity", round_edges(columns["intensity"]), ERRORS))


def _write_report(run: Run, points: Points, pattern: Pattern, result: QuadratAnalysis) -> None:
    def quadrats(axes: Any) -> None:
        from matplotlib.collections import PolyCollection

        corners = result.boxes[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2)
        cells = PolyCollection(
            corners, array=result.counts, cmap=colour_map(ERRORS[:4]), edgecolor="white", linewidth=0.3
        )
        axes.figure.colorbar(axes.add_collection(cells), ax=axes, shrink=0.8, label=tr("Events"))
        events_panel(pattern)(axes)

    def blocks(axes: Any) -> None:
        size, _, mean_square, low, high = result.blocks.T
        axes.fill_between(size, low, high, color=INK, alpha=0.15)
        axes.plot(size, mean_square, "o-", color=ACCENT)
        axes.set_xscale("log", base=2)
        axes.set(xlabel=tr("Quadrats in a block"), ylabel=tr("Mean square"))

    report = Report(run, points.layer, conclusion(result.verdict, result.p_value))
    test = {tr("Quadrats"): len(result.counts), "χ²": result.chi_squared, tr("Two-sided p-value"): result.p_value}
    indices = {label: result.indices[name] for name, label in _index_names().items()}
    report.facts({**describe_pattern(run, points, pattern), **test, **indices})
    report.figure(tr("The events and the count in each quadrat."), quadrats, height=5)
    report.heading(tr("Greig-Smith's block analysis"))
    if len(result.blocks) > 1 and np.isfinite(result.blocks[1:]).all():
        report.figure(tr("A mean square above the 95% band shows patches of about that size."), blocks)
        report.table(
            [tr("Quadrats in a block"), tr("Pairs"), tr("Mean square"), tr("Lower limit"), tr("Upper limit")],
            result.blocks,
        )
    else:
        report.paragraph(tr("It needs a contiguous layout with four or more whole quadrats."))
    report.save()
