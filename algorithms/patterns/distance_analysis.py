from __future__ import annotations

from dataclasses import dataclass

from ...core.patterns.distances import DistanceAnalysis, distance_analysis
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..base.algorithm import Algorithm
from ..inputs.events import EventLayer
from ..outputs.destinations import Destinations
from ..outputs.loading import Appearance
from ..outputs.vectors import column_table
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.events import add_events, add_window, events_from
from ..parameters.form import TABLE, Form
from ..parameters.seed import add_seed
from ..report.distances import TEST_LABELS, add_distance_analysis, distance_conclusion
from ..support.crs import distance_unit


@dataclass(frozen=True)
class DistanceInputs:
    events: EventLayer
    simulations: int
    seed: int


class DistanceAnalysisAlgorithm(Algorithm[DistanceInputs, DistanceAnalysis]):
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
        form.vector_output("OUTPUT", tr("Distance functions"), help_text, TABLE, by_default=True)
        form.report_output(tr("The conclusion, the five tests and the four functions, as one HTML page."))
        form.text_result("PATTERN", tr("Verdict: clustered, regular or random"))
        for name, label in TEST_LABELS.items():
            form.number_result(name.upper(), label)
            form.number_result(f"{name.upper()}_P", tr("{test}: Monte Carlo p-value", test=label))
        form.number_result("L_P", tr("{test}: Monte Carlo p-value", test="L"))

    def read(self, arguments: Arguments, log: Log) -> DistanceInputs:
        return DistanceInputs(events_from(arguments, log), arguments.integer("SIMULATIONS"), arguments.integer("SEED"))

    def compute(self, inputs: DistanceInputs, log: Log) -> DistanceAnalysis:
        return distance_analysis(
            inputs.events.pattern, inputs.simulations, seed=inputs.seed, feedback=log.part(0.05, 0.9)
        )

    def write(self, inputs: DistanceInputs, outcome: DistanceAnalysis, destinations: Destinations, log: Log) -> Results:
        events, conclusion = inputs.events, distance_conclusion(outcome, distance_unit(inputs.events.points.crs))
        log.facts({tr("Conclusion"): conclusion})
        if destinations.wanted("OUTPUT"):
            columns = {"distance": outcome.distance}
            for name, curve in outcome.curves.items():
                columns.update(zip((name, f"{name}_theory", f"{name}_low", f"{name}_high"), curve))
            title = tr("{subject}: distance functions", subject=events.name)
            destinations.write("OUTPUT", column_table(columns), Appearance(title))
        if destinations.wanted("OUTPUT_REPORT"):
            with self.report(destinations, events.name, log, conclusion) as report:
                add_distance_analysis(report, events, outcome)
        return {
            "PATTERN": outcome.verdict,
            "L_P": outcome.global_p,
            **{name.upper(): test.statistic for name, test in outcome.tests.items()},
            **{f"{name.upper()}_P": test.p_value for name, test in outcome.tests.items()},
        }
