"""The report on distance analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.patterns.distances import TESTS, DistanceAnalysis
from ...core.support.arrays import Array
from ...core.support.messages import tr
from ...core.support.significance import LEVEL
from ..inputs.events import EventLayer
from ..support.colours import ACCENT, INK
from .document import Panel, Report
from .patterns import events_panel, pattern_conclusion

if TYPE_CHECKING:
    from matplotlib.axes import Axes


TEST_LABELS = dict(zip(TESTS, ("Clark–Evans", "Skellam", "Pielou", "Eberhardt", "Pollard")))


def distance_conclusion(result: DistanceAnalysis) -> str:
    sentence = pattern_conclusion(result.verdict, result.tests["clark_evans"].p_value)
    if result.verdict == "random" and result.global_p <= LEVEL:
        sentence += " " + tr(
            "Beyond the nearest neighbours, though, the L function departs from it (p = {p:.2g}).", p=result.global_p
        )
    return sentence


def add_distance_analysis(report: Report, events: EventLayer, result: DistanceAnalysis) -> None:
    report.facts(events.describe())
    report.figure(tr("The events in their study window."), events_panel(events.pattern), height=4.2)
    _add_results(report, result)


def _add_results(report: Report, result: DistanceAnalysis) -> None:
    def panel(name: str, title: str, baseline: Array | float = 0.0) -> Panel:
        def draw(axes: Axes) -> None:
            observed, theory, low, high = (values - baseline for values in result.curves[name])
            axes.fill_between(result.distance, low, high, color=INK, alpha=0.18, linewidth=0)
            axes.plot(result.distance, theory, "--", color=INK, linewidth=0.8)
            axes.plot(result.distance, observed, color=ACCENT)
            axes.set(title=title, xlabel=tr("Distance"))

        return draw

    report.heading(tr("Nearest-neighbour tests"))
    report.table(
        [tr("Test"), tr("Statistic"), tr("Mean if random"), tr("Monte Carlo p"), tr("Large-sample p")],
        ([TEST_LABELS[name], *test] for name, test in result.tests.items()),
    )
    report.paragraph(
        tr(
            "The conclusion is that of Clark and Evans's test. Trust the Monte Carlo p-values: the large-sample "
            "ones ignore the window's edges, and reject too many random patterns. All are two-sided."
        )
    )
    report.heading(tr("Distance functions"))
    report.figure(
        tr("Red is observed, and the band is the range of most random patterns. Clustering puts G above it, F below."),
        panel("G", tr("G: event to nearest event")),
        panel("F", tr("F: any place to nearest event")),
    )
    report.figure(
        tr("Clustering puts K and L above the band, and regularity below."),
        panel("K", "K"),
        panel("L", tr("L minus the distance"), result.distance),
    )
    report.paragraph(
        tr(
            "At any one distance a band holds about 95% of random patterns (fewer with under 39 simulations), but "
            "many of them leave it somewhere. The test of L over all distances at once gives p = {p:.2g}.",
            p=result.global_p,
        )
    )
