from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsGeometry, QgsRectangle, QgsWkbTypes

from ...core.patterns.frequencies import poisson_frequencies
from ...core.patterns.quadrats import QuadratAnalysis, quadrat_analysis
from ...core.support.findings import Log
from ...core.support.messages import tr
from ...core.support.round_numbers import round_edges
from ..base.algorithm import Algorithm
from ..inputs.events import EventLayer
from ..outputs import styles
from ..outputs.destinations import Destinations
from ..outputs.loading import Appearance
from ..outputs.vectors import Columns, shape_table
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.events import add_events, add_window, events_from
from ..parameters.form import POLYGONS, Form
from ..parameters.seed import add_seed
from ..report.patterns import pattern_conclusion
from ..report.quadrats import add_frequencies, add_quadrat_analysis, index_labels
from ..support.colours import ERRORS
from ..support.polygons import as_geometry, only_polygons


@dataclass(frozen=True)
class QuadratInputs:
    events: EventLayer
    columns: int | None
    rows: int | None
    random_layout: bool
    seed: int


class QuadratAnalysisAlgorithm(Algorithm[QuadratInputs, QuadratAnalysis]):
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
        form.vector_output("OUTPUT", tr("Quadrats"), help_text, POLYGONS, by_default=True)
        form.report_output(tr("The conclusion, the indices and the block analysis, as one HTML page."))
        form.text_result("PATTERN", tr("Verdict: clustered, regular or random"))
        form.number_result("CHI_SQUARED", "χ²")
        form.number_result("P_VALUE", tr("Two-sided p-value"))
        form.number_result("POISSON_CHI_SQUARED", tr("χ² of the counts' frequencies against a Poisson law"))
        form.number_result("POISSON_P_VALUE", tr("Its p-value"))
        for name, label in index_labels().items():
            form.number_result(name.upper(), label)

    def read(self, arguments: Arguments, log: Log) -> QuadratInputs:
        return QuadratInputs(
            events=events_from(arguments, log),
            columns=arguments.optional_integer("COLUMNS"),
            rows=arguments.optional_integer("ROWS"),
            random_layout=arguments.choice("LAYOUT", (False, True)),
            seed=arguments.integer("SEED"),
        )

    def compute(self, inputs: QuadratInputs, log: Log) -> QuadratAnalysis:
        return quadrat_analysis(
            inputs.events.pattern,
            inputs.columns,
            inputs.rows,
            random=inputs.random_layout,
            seed=inputs.seed,
            feedback=log.part(0.05, 0.7),
        )

    def write(self, inputs: QuadratInputs, outcome: QuadratAnalysis, destinations: Destinations, log: Log) -> Results:
        events, conclusion = inputs.events, pattern_conclusion(outcome.verdict, outcome.p_value)
        log.facts({tr("Conclusion"): conclusion})
        frequencies = poisson_frequencies(outcome.counts, outcome.expected)
        if destinations.wanted("OUTPUT"):
            _write_quadrats(destinations, events, outcome)
        if destinations.wanted("OUTPUT_REPORT"):
            with self.report(destinations, events.name, log, conclusion) as report:
                add_quadrat_analysis(report, events, outcome)
                add_frequencies(report, frequencies)
        poisson = {"POISSON_CHI_SQUARED": frequencies.chi_squared, "POISSON_P_VALUE": frequencies.p_value}
        indices = {name.upper(): value for name, value in outcome.indices.items()}
        return {
            "PATTERN": outcome.verdict,
            "CHI_SQUARED": outcome.chi_squared,
            "P_VALUE": outcome.p_value,
            **poisson,
            **indices,
        }


def _write_quadrats(destinations: Destinations, events: EventLayer, result: QuadratAnalysis) -> None:
    window = as_geometry(events.pattern.window)
    rectangles = (QgsGeometry.fromRect(QgsRectangle(*box)) for box in result.boxes.tolist())
    shapes = (only_polygons(window.intersection(rectangle)) for rectangle in rectangles)
    areas = result.areas / events.unit.size
    intensity = result.counts / areas
    columns: Columns = {"count": result.counts, "expected": result.expected, "area": areas, "intensity": intensity}
    table = shape_table(shapes, QgsWkbTypes.Type.MultiPolygon, events.points.crs, columns)
    title = tr("{subject}: quadrats, events per {unit}", subject=events.name, unit=events.unit.name)
    destinations.write(
        "OUTPUT", table, Appearance(title, styles.graduated("intensity", round_edges(intensity), ERRORS))
    )
