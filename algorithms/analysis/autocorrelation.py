from __future__ import annotations

from dataclasses import dataclass
from typing import cast

from qgis.core import QgsGeometry, QgsWkbTypes

from ...core.analysis.moran import Autocorrelation, autocorrelation
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..base.algorithm import Algorithm
from ..inputs.borders import holds_polygons, read_polygons, shared_borders
from ..inputs.samples import SampleLayer
from ..inputs.sources import LayerFeatures
from ..outputs import styles
from ..outputs.categories import cluster_categories
from ..outputs.destinations import Destinations
from ..outputs.loading import Appearance
from ..outputs.nondetects import with_bounds_of
from ..outputs.vectors import Columns, point_table, shape_table
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.form import ANY_GEOMETRY, Form
from ..parameters.samples import add_samples, samples_from
from ..parameters.seed import add_seed
from ..report.autocorrelation import add_autocorrelation, autocorrelation_conclusion, statistic_labels, statistics


@dataclass(frozen=True)
class AutocorrelationInputs:
    layer: SampleLayer
    neighbours: int
    radius: float | None
    row_standardise: bool
    permutations: int
    seed: int
    inverse_distance: bool
    polygons: list[QgsGeometry] | None  # one for each of the layer's points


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
        add_samples(form, tr("Points, polygons, or a table (CSV, spreadsheet) with coordinate fields."))
        form.integer("NEIGHBOURS", tr("Nearest neighbours"), tr("How many samples count as each one's neighbours."), 8)
        form.distance("RADIUS", tr("Or a radius"), tr("If given, the neighbours are instead all samples within it."))
        form.choice(
            "WEIGHTS",
            tr("Weights"),
            tr(
                "Equal: the nearest, those within the radius or, for polygons, those that share a border. Inverse "
                "distance: all others, or those within the radius, each by one over its distance."
            ),
            [tr("Equal"), tr("Inverse distance")],
            optional=True,
        )
        advanced = form.advanced
        advanced.flag(
            "ROW_STANDARDISE", tr("Row-standardise the weights"), tr("Each sample's weights add up to 1."), True
        )
        advanced.integer("PERMUTATIONS", tr("Permutations"), tr("More give finer p-values, and take longer."), 999)
        add_seed(form)
        form.vector_output(
            "OUTPUT",
            tr("Clusters"),
            tr("The samples with local_moran, p_value and cluster."),
            ANY_GEOMETRY,
            by_default=True,
        )
        form.report_output(tr("The conclusion, the indices and the cluster map, as one HTML page."))
        for name, label in statistic_labels().items():
            form.number_result(name, label)

    def read(self, arguments: Arguments, log: Log) -> AutocorrelationInputs:
        layer, source = samples_from(arguments, log, polygons=True), arguments.points("INPUT")
        of_polygons = isinstance(source, LayerFeatures) and holds_polygons(source)
        inputs = AutocorrelationInputs(
            layer=layer,
            neighbours=arguments.integer("NEIGHBOURS"),
            radius=arguments.optional_number("RADIUS"),
            row_standardise=arguments.flag("ROW_STANDARDISE"),
            permutations=arguments.integer("PERMUTATIONS"),
            seed=arguments.integer("SEED"),
            inverse_distance=arguments.choice("WEIGHTS", (False, True)),
            polygons=read_polygons(cast(LayerFeatures, source), layer.points.ids) if of_polygons else None,
        )
        if inputs.radius is not None:
            log.info(tr("The neighbours are all samples within RADIUS; NEIGHBOURS is not used."))
        elif inputs.inverse_distance:
            log.info(tr("Inverse distance weighs all the other samples; NEIGHBOURS is not used."))
        elif inputs.polygons:
            log.info(tr("The neighbours are the polygons that share a border; NEIGHBOURS is not used."))
        return inputs

    def compute(self, inputs: AutocorrelationInputs, log: Log) -> Autocorrelation:
        by_borders = inputs.radius is None and not inputs.inverse_distance
        return autocorrelation(
            inputs.layer.samples,
            inputs.neighbours,
            inputs.radius,
            row_standardise=inputs.row_standardise,
            permutations=inputs.permutations,
            seed=inputs.seed,
            inverse_distance=inputs.inverse_distance,
            pairs=shared_borders(inputs.polygons, log.part(0.05, 0.3)) if inputs.polygons and by_borders else None,
            feedback=log.part(0.3, 0.9),
        )

    def write(
        self, inputs: AutocorrelationInputs, outcome: Autocorrelation, destinations: Destinations, log: Log
    ) -> Results:
        layer, conclusion = (
            inputs.layer,
            " ".join([autocorrelation_conclusion(outcome), *inputs.layer.treatment(False)]),
        )
        log.facts({tr("Conclusion"): conclusion})
        if destinations.wanted("OUTPUT"):
            columns: Columns = {
                "value": outcome.value,
                "local_moran": outcome.local_moran,
                "p_value": outcome.p_value,
                "cluster": outcome.cluster,
                **layer.points.identifiers(outcome.rows),
            }
            columns = with_bounds_of(columns, ["value"], layer.samples, outcome.rows)
            title = tr("{subject}: clusters", subject=layer.field)
            appearance = Appearance(title, styles.categorised("cluster", cluster_categories()))
            table = point_table(outcome.xy, layer.points.crs, columns)
            if inputs.polygons:
                shapes = [inputs.polygons[row] for row in outcome.rows]
                table = shape_table(shapes, QgsWkbTypes.Type.MultiPolygon, layer.points.crs, columns)
            destinations.write("OUTPUT", table, appearance)
        if destinations.wanted("OUTPUT_REPORT"):
            with self.report(destinations, layer.field, log, conclusion) as report:
                add_autocorrelation(report, layer, outcome)
        return statistics(outcome)
