from __future__ import annotations

from dataclasses import dataclass

from ...core import (
    AdaptiveKriging,
    InverseDistance,
    MovingAverage,
    NonparametricKriging,
    OrdinaryKriging,
    RobustKriging,
    SimpleKriging,
    TransformedKriging,
    UniversalKriging,
    WeightedMedian,
)
from ...core.evaluation.comparison import SCHEMES, SCORES, Comparison, Splitting, compare
from ...core.evaluation.nondetects import treatment
from ...core.predictor import Predictor
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..base.algorithm import Algorithm
from ..inputs.samples import SampleLayer
from ..outputs.destinations import Destinations
from ..outputs.loading import Appearance
from ..outputs.vectors import column_table
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.form import TABLE, Form
from ..parameters.samples import add_samples, samples_from
from ..parameters.seed import add_seed
from ..parameters.variogram import add_anisotropy, anisotropy_from
from ..report.comparison import add_outliers, add_ranking, ranked_ids, ranked_scores, ranking_columns, recommendation
from ..report.document import TableCell


def _methods(anisotropy: str = "auto") -> dict[str, tuple[str, Predictor]]:
    """By algorithm id. Saved models hold positions in this list, so only ever append to it."""
    return {
        "ordinarykriging": (tr("Ordinary kriging"), OrdinaryKriging(anisotropy=anisotropy)),
        "robustkriging": (tr("Robust kriging"), RobustKriging(anisotropy=anisotropy)),
        "simplekriging": (tr("Simple kriging"), SimpleKriging(anisotropy=anisotropy)),
        "universalkriging": (tr("Universal kriging (linear trend)"), UniversalKriging(anisotropy=anisotropy)),
        "transformedkriging": (tr("Transformed kriging (logarithm)"), TransformedKriging(anisotropy=anisotropy)),
        "nonparametrickriging": (tr("Non-parametric kriging"), NonparametricKriging()),
        "idw": (tr("IDW (tuned power)"), InverseDistance(None)),
        "weightedmedian": (tr("Weighted median (tuned power)"), WeightedMedian(None)),
        "movingaverage": (tr("Moving average"), MovingAverage()),
        "adaptivekriging": (tr("Adaptive kriging"), AdaptiveKriging(anisotropy=anisotropy)),
    }


def _of_nondetects(layer: SampleLayer) -> list[str]:
    if (bounds := layer.samples.bounds) is None:
        return []
    exceptions = [tr("Adaptive and transformed kriging used them as bounds instead.")] if bounds.usable else []
    return [treatment(bounds, False), *exceptions, tr("A prediction that a bound allows counts as no error.")]


def _scheme_labels() -> dict[str, str]:
    return dict(zip(SCHEMES, [tr("Random folds"), tr("Repeated 70/30 hold-out"), tr("Spatial blocks")]))


@dataclass(frozen=True)
class ComparisonInputs:
    splitting: Splitting
    layer: SampleLayer
    methods: dict[str, Predictor]
    score: str


class CompareMethods(Algorithm[ComparisonInputs, Comparison]):
    ID = "comparemethods"
    GROUP = "analysis"

    def displayName(self) -> str:
        return tr("Compare methods")

    def keywords(self) -> str:
        return tr("cross-validation, k-fold, spatial blocks, RMSE, best method, comparison, validation")

    def explanation(self) -> str:
        return tr(
            "Finds which method predicts your own data best. Use it before choosing one, or to defend the choice.\n"
            "Every method is tested on the same held-out samples, and is fitted and tuned again without them. "
            "The report says when the leaders are too close to tell apart."
        )

    def define(self, form: Form) -> None:
        add_samples(form)
        form.choices(
            "METHODS", tr("Methods"), tr("None selected: all of them."), [label for label, _ in _methods().values()]
        )
        help_text = tr("Spatial blocks test prediction across gaps, which suits clustered samples.")
        form.choice("SCHEME", tr("Splitting"), help_text, _scheme_labels().values())
        help_text = tr(
            "What to rank by. RMSE stresses large errors, and suits totals and means. MAE resists gross errors. "
            "Automatic takes RMSE, unless a few samples that every method misses would decide it."
        )
        form.choice("SCORE", tr("Score"), help_text, [tr("Automatic"), "RMSE", "MAE"], optional=True)
        form.advanced.integer("FOLDS", tr("Folds"), tr("For random folds and spatial blocks. Blank: 5."))
        form.advanced.integer("REPEATS", tr("Repeats"), tr("Blank: 10 for hold-out, otherwise 1."))
        add_anisotropy(form.advanced)
        add_seed(form)
        help_text = tr("A table, best first, with method, rmse, mae, bias, correlation and coverage.")
        form.vector_output("OUTPUT", tr("Ranking"), help_text, TABLE, by_default=True)
        form.report_output(tr("The recommendation, the ranking and box plots, as one HTML page."))
        form.text_result("BEST", tr("Id of the best method"))
        form.text_result("RECOMMENDATION", tr("Recommendation"))

    def read(self, arguments: Arguments, log: Log) -> ComparisonInputs:
        splitting = Splitting(
            scheme=arguments.choice("SCHEME", SCHEMES),
            folds=arguments.optional_integer("FOLDS"),
            repeats=arguments.optional_integer("REPEATS"),
            seed=arguments.integer("SEED"),
        )
        methods = {name: predictor for name, (_, predictor) in _methods(anisotropy_from(arguments)).items()}
        chosen = arguments.choices("METHODS", list(methods)) or list(methods)
        layer, score = samples_from(arguments, log), arguments.choice("SCORE", SCORES)
        return ComparisonInputs(splitting, layer, {name: methods[name] for name in chosen}, score)

    def compute(self, inputs: ComparisonInputs, log: Log) -> Comparison:
        return compare(inputs.layer.samples, inputs.methods, inputs.splitting, log.part(0.05, 0.95), score=inputs.score)

    def write(self, inputs: ComparisonInputs, outcome: Comparison, destinations: Destinations, log: Log) -> Results:
        layer, best = inputs.layer, outcome.ranking[0]
        labels = {name: label for name, (label, _) in _methods().items()}
        advice = " ".join([recommendation(outcome, labels), *_of_nondetects(layer)])
        ranked_by = {tr("Ranked by"): outcome.score.upper()}
        log.facts({**ranked_by, **ranked_scores(outcome, labels), tr("Recommendation"): advice})
        if destinations.wanted("OUTPUT"):
            notes = [""] * len(outcome.ranking) + list(outcome.failures.values())
            table = column_table({"method": ranked_ids(outcome), **ranking_columns(outcome), "note": notes})
            destinations.write("OUTPUT", table, Appearance(tr("{subject}: methods compared", subject=layer.field)))
        if destinations.wanted("OUTPUT_REPORT"):
            with self.report(destinations, layer.field, log, advice) as report:
                scheme = _scheme_labels()[inputs.splitting.scheme]
                splits: dict[str, TableCell] = {tr("Splitting"): scheme, tr("Splits"): len(best.rmse_by_split)}
                report.facts({**layer.describe(), **splits, **ranked_by})
                add_ranking(report, outcome, labels, layer.scale)
                add_outliers(report, outcome, layer.points)
        return {"BEST": best.name, "RECOMMENDATION": advice}
