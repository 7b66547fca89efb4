from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.analysis.exploration import Exploration
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..base.algorithm import Algorithm
from ..inputs.samples import SampleLayer
from ..outputs import styles
from ..outputs.categories import box_map_categories
from ..outputs.destinations import Destinations
from ..outputs.loading import Appearance
from ..outputs.nondetects import with_bounds_of
from ..outputs.vectors import Columns, Table, point_table
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.form import POINTS, Form
from ..parameters.samples import add_samples, samples_from
from ..report.exploration import add_exploration, summary_labels


class ExplorationInputs(NamedTuple):
    layer: SampleLayer
    decluster: bool


class ExploreData(Algorithm[ExplorationInputs, Exploration]):
    ID = "exploredata"
    GROUP = "analysis"

    def displayName(self) -> str:
        return tr("Explore data")

    def keywords(self) -> str:
        return tr("exploratory, ESDA, histogram, summary, box map, trend, outliers, advice")

    def explanation(self) -> str:
        return tr(
            "Describes the samples and advises which algorithm to try. Use it to check new data for mistakes.\n"
            "It looks for skew, trend, outliers and duplicates, and shows the plots behind that advice."
        )

    def define(self, form: Form) -> None:
        add_samples(form)
        form.flag(
            "DECLUSTER",
            tr("Decluster the samples"),
            tr(
                "Weighs each sample by the area nearest to it. The results are then those weighted, and the box map "
                "gets weight."
            ),
            optional=True,
        )
        help_text = tr(
            "The samples with their value, their quartile class, and whether they disagree with their neighbours."
        )
        form.vector_output("OUTPUT", tr("Box map"), help_text, POINTS, by_default=True)
        form.report_output(tr("The advice, a summary and plots, as one HTML page."))
        form.text_result("ADVICE", tr("Advice"))
        for name, label in summary_labels().items():
            form.number_result(name.upper(), label)

    def read(self, arguments: Arguments, log: Log) -> ExplorationInputs:
        return ExplorationInputs(samples_from(arguments, log), arguments.flag("DECLUSTER"))

    def compute(self, inputs: ExplorationInputs, log: Log) -> Exploration:
        merged = len(inputs.layer.points.xy) - len(inputs.layer.samples)
        return Exploration(inputs.layer.samples, merged, log.part(0.05, 0.7), inputs.decluster)

    def write(self, inputs: ExplorationInputs, outcome: Exploration, destinations: Destinations, log: Log) -> Results:
        layer, summary = inputs.layer, outcome.declustered if inputs.decluster else outcome.summary
        advice = " ".join([*layer.treatment(False), *outcome.advice(layer.points.row_name)])
        log.facts({tr("Advice"): advice})
        if destinations.wanted("OUTPUT"):
            title = tr("{subject}: box map", subject=layer.field)
            appearance = Appearance(title, styles.categorised("class", box_map_categories()))
            destinations.write("OUTPUT", _box_map(layer, outcome), appearance)
        if destinations.wanted("OUTPUT_REPORT"):
            with self.report(destinations, layer.field, log) as report:
                add_exploration(report, layer, outcome)
        return {"ADVICE": advice, **{name.upper(): value for name, value in summary.items()}}


def _box_map(layer: SampleLayer, found: Exploration) -> Table:
    samples = layer.samples
    input_order = np.argsort(samples.rows)
    columns: Columns = {
        "value": samples.values[input_order],
        "class": found.box_class[input_order],
        "outlier": found.outlying[input_order].astype(int),
        "weight": None if found.weights is None else found.weights[input_order] * len(samples),
        **layer.points.identifiers(samples.rows[input_order]),
    }
    columns = with_bounds_of(columns, ["value"], samples, samples.rows[input_order])
    return point_table(samples.xy[input_order], layer.points.crs, columns)
