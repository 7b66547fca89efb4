from __future__ import annotations

import math
from typing import Any

from ...core import (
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
from ...core.evaluation.comparison import SCHEMES, Comparison, Splitting, compare
from ...core.predictor import Predictor
from ...core.support.messages import tr
from ..base.algorithm import Algorithm
from ..base.form import TABLE, Form
from ..base.run import Run
from ..inputs.samples import add_samples, describe_samples, read_samples
from ..inputs.seed import add_seed
from ..outputs.vectors import column_table
from ..report.document import Report
from ..report.maps import horizontal_boxes

_SCORES = ("rmse", "mae", "bias", "correlation", "coverage")


def _methods() -> dict[str, tuple[str, Predictor]]:
    """By algorithm id. Saved models hold positions in this list, so only ever append to it."""
    return {
        "ordinarykriging": (tr("Ordinary kriging"), OrdinaryKriging()),
        "robustkriging": (tr("Robust kriging"), RobustKriging()),
        "simplekriging": (tr("Simple kriging"), SimpleKriging()),
        "universalkriging": (tr("Universal kriging (linear trend)"), UniversalKriging()),
        "transformedkriging": (tr("Transformed kriging (logarithm)"), TransformedKriging()),
        "nonparametrickriging": (tr("Non-parametric kriging"), NonparametricKriging()),
        "idw": (tr("IDW (tuned power)"), InverseDistance(None)),
        "weightedmedian": (tr("Weighted median (tuned power)"), WeightedMedian(None)),
        "movingaverage": (tr("Moving average"), MovingAverage()),
    }


def _scheme_names() -> list[str]:
    return [tr("Random folds"), tr("Repeated 70/30 hold-out"), tr("Spatial blocks")]


class CompareMethods(Algorithm):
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
        form.choice("SCHEME", tr("Splitting"), help_text, _scheme_names())
        form.advanced.integer("FOLDS", tr("Folds"), tr("For random folds and spatial blocks. Blank: 5."))
        form.advanced.integer("REPEATS", tr("Repeats"), tr("Blank: 10 for hold-out, otherwise 1."))
        add_seed(form)
        help_text = tr("A table, best first, with method, rmse, mae, bias, correlation and coverage.")
        form.vector_output("OUTPUT", tr("Ranking"), help_text, TABLE, usual=True)
        form.report_output(tr("The recommendation, the ranking and box plots, as one HTML page."))
        form.text_result("BEST", tr("Id of the best method"))
        form.text_result("RECOMMENDATION", tr("Recommendation"))

    def execute(self, run: Run) -> None:
        splitting = Splitting(run.choice("SCHEME", SCHEMES), **run.settings("FOLDS", "REPEATS", "SEED"))
        points, samples = read_samples(run)
        methods = _methods()
        chosen = run.choices("METHODS", list(methods)) or list(methods)
        result = compare(samples, {name: methods[name][1] for name in chosen}, splitting, run.log.part(0.05, 0.95))
        labels = {name: label for name, (label, _) in methods.items()}
        advice = _recommendation(result, labels)
        run.log.facts(
            {**{labels[c.name]: f"RMSE {c.validation.rmse:.5g}" for c in result.ranking}, tr("Recommendation"): advice}
        )
        run.result("BEST", result.ranking[0].name)
        run.result("RECOMMENDATION", advice)
        blanks = [math.nan] * len(result.failures)
        columns: dict[str, list[Any]] = {"method": [c.name for c in result.ranking] + list(result.failures)}
        columns.update({score: [getattr(c.validation, score) for c in result.ranking] + blanks for score in _SCORES})
        columns["p_value"] = [c.p_value for c in result.ranking] + blanks
        if run.outputs.wanted("OUTPUT"):
            run.outputs.write(
                "OUTPUT", column_table({**columns, "note": [""] * len(result.ranking) + list(result.failures.values())})
            )
            run.outputs.present("OUTPUT", tr("{subject}: methods compared", subject=points.field))
        if run.outputs.wanted("OUTPUT_REPORT"):
            report = Report(run, points.field, advice)
            splits = {
                tr("Splitting"): run.choice("SCHEME", _scheme_names()),
                tr("Splits"): len(result.ranking[0].rmse_by_split),
            }
            report.facts({**describe_samples(points, samples), **splits})
            header = [
                tr("Method"),
                "RMSE",
                "MAE",
                tr("Bias"),
                tr("Correlation"),
                tr("95% coverage"),
                tr("p against the best"),
            ]
            report.table(header, ([labels[name], *scores] for name, *scores in zip(*columns.values())))
            _add_box_plots(report, result, labels)
            report.save()


def _recommendation(result: Comparison, labels: dict[str, str]) -> str:
    best, *close = (labels[name] for name in result.leaders)
    if len(result.ranking) == 1:
        return tr("Only one method could be scored: {best}.", best=best)
    if not close:
        return tr("Use {best}: it predicts these data clearly better than the others.", best=best)
    return tr(
        "{best} has the lowest error, but these data cannot tell it apart from: {others}. Any of them will do; "
        "prefer the simplest that gives what you need.",
        best=best,
        others="; ".join(close),
    )


def _add_box_plots(report: Report, result: Comparison, labels: dict[str, str]) -> None:
    ranking = result.ranking[::-1]

    def panel(data: list[Any], title: str, named: bool) -> Any:
        def draw(axes: Any) -> None:
            horizontal_boxes(axes, data)
            axes.set_yticks(range(1, len(data) + 1))
            axes.set_yticklabels([labels[c.name] if named else "" for c in ranking])
            axes.set_xlabel(title)

        return draw

    report.figure(
        tr("The spread of each method's errors. The most extreme are not drawn."),
        panel([c.rmse_by_split for c in ranking], tr("RMSE of each split"), True),
        panel([c.validation.residual for c in ranking], tr("Residual"), False),
    )
