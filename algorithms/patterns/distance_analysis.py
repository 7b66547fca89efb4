from __future__ import annotations

from typing import Any

from ...core.patterns.distances import TESTS, DistanceAnalysis, distance_analysis
from ...core.support.messages import tr
from ...core.support.significance import LEVEL
from ..base.algorithm import Algorithm
from ..base.colours import ACCENT, INK
from ..base.form import TABLE, Form
from ..base.run import Run
from ..inputs.events import add_events, add_window, describe_pattern, read_events, read_pattern
from ..inputs.seed import add_seed
from ..outputs.vectors import column_table
from ..report.document import Report
from ..report.maps import Panel
from ..report.patterns import conclusion, events_panel

_NAMES = dict(zip(TESTS, ("Clark–Evans", "Skellam", "Pielou", "Eberhardt", "Pollard")))


class DistanceAnalysisAlgorithm(Algorithm):
    ID = "distanceanalysis"
    GROUP = "patterns"

    def displayName(self) -> str:
        return tr("Distance analysis")

    def keywords(self) -> str:
        return tr("nearest neighbour, Clark-Evans, Ripley, K function, clustering, randomness, point pattern")

    def explanation(self) -> str:
        return tr(
            "Tests whether events are clustered, regular or random, from the distances between them. Use it to "
            "answer 'is this clustered, and at what distance?'.\n"
            "The events are compared with random patterns simulated in the same window, so give the real study "
            "area as the mask: empty land inside the window looks like clustering."
        )

    def define(self, form: Form) -> None:
        add_events(form)
        add_window(form)
        form.advanced.integer("SIMULATIONS", tr("Simulations"), tr("More give finer p-values, and take longer."), 199)
        add_seed(form)
        help_text = tr("A table of G, F, K and L by distance, each with its value under randomness and its envelope.")
        form.vector_output("OUTPUT", tr("Distance functions"), help_text, TABLE, usual=True)
        form.report_output(tr("The conclusion, the five tests and the four functions, as one HTML page."))
        form.text_result("PATTERN", tr("Verdict: clustered, regular or random"))
        for name, label in _NAMES.items():
            form.number_result(name.upper(), label)
            form.number_result(f"{name.upper()}_P", tr("{test}: Monte Carlo p-value", test=label))
        form.number_result("L_P", tr("{test}: Monte Carlo p-value", test="L"))

    def execute(self, run: Run) -> None:
        points = read_events(run)
        pattern = read_pattern(run, points)
        result = distance_analysis(pattern, **run.settings("SIMULATIONS", "SEED"), feedback=run.log.part(0.05, 0.9))
        run.log.facts({tr("Conclusion"): _conclusion(result)})
        run.result("PATTERN", result.verdict)
        run.result("L_P", result.global_p)
        for name, test in result.tests.items():
            run.result(name.upper(), test.statistic)
            run.result(f"{name.upper()}_P", test.p_value)
        if run.outputs.wanted("OUTPUT"):
            columns = {"distance": result.distance}
            for name, curve in result.curves.items():
                columns.update(zip((name, f"{name}_theory", f"{name}_low", f"{name}_high"), curve))
            run.outputs.write("OUTPUT", column_table(columns))
            run.outputs.present("OUTPUT", tr("{subject}: distance functions", subject=points.layer))
        if run.outputs.wanted("OUTPUT_REPORT"):
            report = Report(run, points.layer, _conclusion(result))
            report.facts(describe_pattern(run, points, pattern))
            report.figure(tr("The events in their study window."), events_panel(pattern), height=4.2)
            _add_results(report, result)
            report.save()


def _conclusion(result: DistanceAnalysis) -> str:
    sentence = conclusion(result.verdict, result.tests["clark_evans"].p_value)
    if result.verdict == "random" and result.global_p <= LEVEL:
        sentence += " " + tr(
            "Beyond the nearest neighbours, though, the L function departs from it (p = {p:.2g}).", p=result.global_p
        )
    return sentence


def _add_results(report: Report, result: DistanceAnalysis) -> None:
    def panel(name: str, title: str, baseline: Any = 0.0) -> Panel:
        def draw(axes: Any) -> None:
            observed, theory, low, high = (values - baseline for values in result.curves[name])
            axes.fill_between(result.distance, low, high, color=INK, alpha=0.18, linewidth=0)
            axes.plot(result.distance, theory, "--", color=INK, linewidth=0.8)
            axes.plot(result.distance, observed, color=ACCENT)
            axes.set(title=title, xlabel=tr("Distance"))

        return draw

    report.heading(tr("Nearest-neighbour tests"))
    report.table(
        [tr("Test"), tr("Statistic"), tr("Mean if random"), tr("Monte Carlo p"), tr("Large-sample p")],
        ([_NAMES[name], *test] for name, test in result.tests.items()),
    )
    report.paragraph(
        tr(
            "The conclusion is that of Clark and Evans's test. Trust the Monte Carlo p-values: the large-sample "
            "ones ignore the window's edges. All are two-sided."
        )
    )
    report.heading(tr("Distance functions"))
    report.figure(
        tr("Red is observed; the band holds 95% of random patterns. Clustering puts G above it and F below."),
        panel("G", tr("G: event to nearest event")),
        panel("F", tr("F: any place to nearest event")),
    )
    report.figure(
        tr("Above the band, events cluster at that distance; below it, they keep apart."),
        panel("K", "K"),
        panel("L", tr("L minus the distance"), result.distance),
    )
