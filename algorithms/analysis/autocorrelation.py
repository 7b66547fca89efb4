from __future__ import annotations

from dataclasses import dataclass

from ...core.analysis.moran import Autocorrelation, autocorrelation
from ...core.support.messages import tr
from ..base.algorithm import Algorithm
from ..inputs.samples import SampleLayer
from ..outputs import styles
from ..outputs.categories import cluster_categories
from ..outputs.destinations import Destinations
from ..outputs.loading import Appearance
from ..outputs.vectors import Columns, point_table
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.form import POINTS, Form
from ..parameters.samples import add_samples, samples_from
from ..parameters.seed import add_seed
from ..report.autocorrelation import add_autocorrelation, autocorrelation_conclusion, statistic_labels, statistics
from ..support.log import Log


@dataclass(frozen=True)
class AutocorrelationInputs:
    layer: SampleLayer
    neighbours: int
    radius: float | None
    row_standardise: bool
    permutations: int
    seed: int


class AutocorrelationAlgorithm(Algorithm[AutocorrelationInputs, Autocorrelation]):
    ID = "autocorrelation"
    GROUP = "analysis"

    def displayName(self) -> str:
        return tr("Spatial autocorrelation")

    def keywords(self) -> str:
        return tr("Moran, Geary, LISA, local Moran, hot spots, clusters, permutation test")

    def explanation(self) -> str:
        return tr(
            "Tests whether neighbouring samples have similar values, and finds clusters of high and low ones. "
            "Use it to check that interpolation makes sense, or to locate hot spots.\n"
            "Where values are arranged at random, about 5% of maps or fewer show any cluster. A label means that "
            "the sample's neighbours are unusual, so samples on the rim of a hot spot get one too. The field p_value "
            "is not adjusted for testing many samples."
        )

    def define(self, form: Form) -> None:
        add_samples(form)
        form.integer("NEIGHBOURS", tr("Nearest neighbours"), tr("How many samples count as each one's neighbours."), 8)
        form.distance("RADIUS", tr("Or a radius"), tr("If given, the neighbours are instead all samples within it."))
        advanced = form.advanced
        advanced.flag(
            "ROW_STANDARDISE", tr("Row-standardise the weights"), tr("Each sample's weights add up to 1."), True
        )
        advanced.integer("PERMUTATIONS", tr("Permutations"), tr("More give finer p-values, and take longer."), 999)
        add_seed(form)
        form.vector_output(
            "OUTPUT", tr("Clusters"), tr("The samples with local_moran, p_value and cluster."), POINTS, by_default=True
        )
        form.report_output(tr("The conclusion, the indices and the cluster map, as one HTML page."))
        for name, label in statistic_labels().items():
            form.number_result(name, label)

    def read(self, arguments: Arguments, log: Log) -> AutocorrelationInputs:
        inputs = AutocorrelationInputs(
            layer=samples_from(arguments, log),
            neighbours=arguments.integer("NEIGHBOURS"),
            radius=arguments.optional_number("RADIUS"),
            row_standardise=arguments.flag("ROW_STANDARDISE"),
            permutations=arguments.integer("PERMUTATIONS"),
            seed=arguments.integer("SEED"),
        )
        if inputs.radius is not None:
            log.info(tr("The neighbours are all samples within RADIUS; NEIGHBOURS is not used."))
        return inputs

    def compute(self, inputs: AutocorrelationInputs, log: Log) -> Autocorrelation:
        return autocorrelation(
            inputs.layer.samples,
            inputs.neighbours,
            inputs.radius,
            row_standardise=inputs.row_standardise,
            permutations=inputs.permutations,
            seed=inputs.seed,
            feedback=log.part(0.05, 0.9),
        )

    def write(
        self, inputs: AutocorrelationInputs, outcome: Autocorrelation, destinations: Destinations, log: Log
    ) -> Results:
        layer, conclusion = inputs.layer, autocorrelation_conclusion(outcome)
        log.facts({tr("Conclusion"): conclusion})
        if destinations.wanted("OUTPUT"):
            columns: Columns = {
                "value": outcome.value,
                "local_moran": outcome.local_moran,
                "p_value": outcome.p_value,
                "cluster": outcome.cluster,
                "source_id": layer.points.ids[outcome.rows],
            }
            title = tr("{subject}: clusters", subject=layer.field)
            appearance = Appearance(title, styles.categorised("cluster", cluster_categories()))
            destinations.write("OUTPUT", point_table(outcome.xy, layer.points.crs, columns), appearance)
        if destinations.wanted("OUTPUT_REPORT"):
            with self.report(destinations, layer.field, log, conclusion) as report:
                add_autocorrelation(report, layer, outcome)
        return statistics(outcome)
