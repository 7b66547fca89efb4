"""The report on distance analysis."""

from __future__ import annotations

from ...core.patterns.departure import Departure, main_departure
from ...core.patterns.distances import TESTS, DistanceAnalysis
from ...core.support.arrays import Array
from ...core.support.messages import state_p, tr
from ...core.support.significance import LEVEL
from ..inputs.events import EventLayer
from ..support.colours import ACCENT, INK
from ..support.crs import distance_unit
from .document import Panel, PValue, Report
from .patterns import events_panel, pattern_conclusion
from .plots import Axes, in_units

TEST_LABELS = dict(zip(TESTS, ("Clark–Evans", "Skellam", "Pielou", "Eberhardt", "Pollard")))


def distance_conclusion(result: DistanceAnalysis, unit: str) -> str:
    sentences = [pattern_conclusion(result.verdict, result.tests["clark_evans"].p_value)]
    if result.verdict == "random" and result.global_p <= LEVEL:
        sentences.append(
            tr(
                "Beyond the nearest neighbours, though, the L function departs from it ({p}).",
                p=state_p(result.global_p),
            )
        )
    departure = main_departure(result)
    return " ".join(sentences + ([_at_what_distance(departure, unit)] if departure else []))


def _at_what_distance(departure: Departure, unit: str) -> str:
    figures = {"peak": departure.peak, "first": departure.first, "last": departure.last, "unit": unit}
    if departure.still_growing:
        return tr(
            "That shows from {first:.2g} {unit}, and is still growing at {last:.2g} {unit}, the longest distance "
            "tested. The cause may be a trend, or empty land in the window.",
            **figures,
        )
    if departure.clustered:
        return tr(
            "The clustering is strongest at a distance of about {peak:.2g} {unit}, and shows from {first:.2g} to "
            "{last:.2g} {unit}.",
            **figures,
        )
    return tr(
        "The events keep apart most clearly at a distance of about {peak:.2g} {unit}, and do so up to {last:.2g} "
        "{unit}.",
        **figures,
    )


def add_distance_analysis(report: Report, events: EventLayer, result: DistanceAnalysis) -> None:
    unit = distance_unit(events.points.crs)

    def panel(name: str, title: str, baseline: Array | float = 0.0) -> Panel:
        def draw(axes: Axes) -> None:
            observed, theory, low, high = (values - baseline for values in result.curves[name])
            axes.fill_between(result.distance, low, high, color=INK, alpha=0.18, linewidth=0)
            axes.plot(result.distance, theory, "--", color=INK, linewidth=0.8)
            axes.plot(result.distance, observed, color=ACCENT)
            quantity = {"K": in_units("K", f"{unit}²"), "L": in_units("L − r", unit)}.get(name, tr("Share"))
            axes.set(title=title, xlabel=in_units(tr("Distance"), unit), ylabel=quantity)

        return draw

    report.facts(events.describe())
    report.figure(tr("The events in their study window."), events_panel(events), height=4.2)
    report.heading(tr("Nearest-neighbour tests"))
    report.table(
        [tr("Test"), tr("Statistic"), tr("Mean if random"), tr("Monte Carlo p"), tr("Large-sample p")],
        ([TEST_LABELS[name], *test[:2], *map(PValue, test[2:])] for name, test in result.tests.items()),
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
            "many of them leave it somewhere. The test of L over all distances at once gives {p}.",
            p=state_p(result.global_p),
        )
    )
