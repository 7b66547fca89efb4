"""The report on a comparison of methods. `labels` gives each method's name for the user, by its id."""

from __future__ import annotations

import math
from itertools import takewhile
from typing import TYPE_CHECKING

from ...core.evaluation.comparison import Comparison
from ...core.evaluation.totals import lost_totals
from ...core.support.arrays import Array
from ...core.support.messages import format_number, tr
from ..inputs.points import Points
from .document import Panel, PValue, Report
from .plots import horizontal_boxes, in_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LISTED_OUTLIERS = 20


def recommendation(result: Comparison, labels: dict[str, str]) -> str:
    best, *others = (method.name for method in result.ranking)
    if not others:
        return tr("Only one method could be scored: {best}.", best=labels[best])
    # A method that ranks below a clearly worse one is not recommended, whatever its own p-value.
    close = list(takewhile(lambda name: name in result.leaders, others))
    erratic = [name for name in others[len(close) :] if name in result.leaders]
    named = {"best": labels[best], "score": result.score.upper()}
    lost = lost_totals(result)
    if close:
        advice = tr(
            "{best} has the lowest {score}, but these data cannot tell it apart from: {others}.",
            others="; ".join(labels[name] for name in close),
            **named,
        )
        if not result.outliers and lost.keys().isdisjoint([best, *close]):
            advice += " " + tr("Any of them will do; prefer the simplest that gives what you need.")
    elif erratic:
        advice = tr("Use {best}: it has the lowest {score}.", **named)
    else:
        advice = tr("Use {best}: by {score}, it predicts these data clearly better than the others.", **named)
    if erratic:
        advice += " " + tr(
            "These score worse, though too unevenly for the test to confirm it: {others}.",
            others="; ".join(labels[name] for name in erratic),
        )
    short = [f"{labels[name]} ({lost[name]:.0%})" for name in (best, *close) if name in lost]
    if short:
        advice += " " + tr(
            "Where totals or means matter, avoid these, which predict only part of the total: {others}.",
            others="; ".join(short),
        )
    return f"{advice} {_outlier_note(result)}".strip()


def _outlier_note(result: Comparison) -> str:
    """What gross errors mean for the ranking; empty if there are none."""
    if not result.outliers:
        return ""
    if result.score == "mae":
        return tr(
            "Every method misses {count:,} of the samples by far: they are gross errors, or the extremes of very "
            "skewed values. The ranking is by MAE, which resists them. If they are real and matter, set SCORE to RMSE.",
            count=len(result.outliers),
        )
    return tr(
        "Every method misses {count:,} of the samples by far, and those few sway a ranking by RMSE. If they may be "
        "errors, correct them or set SCORE to MAE.",
        count=len(result.outliers),
    )


def ranked_scores(result: Comparison, labels: dict[str, str]) -> dict[str, str]:
    """For the log: each method's score, best first."""
    scores = ranking_columns(result)[result.score]
    return {
        labels[method.name]: f"{result.score.upper()} {format_number(score)}"
        for method, score in zip(result.ranking, scores)
    }


def ranking_columns(result: Comparison) -> dict[str, list[float]]:
    """The scores of the ranked methods, then NaN for each that failed."""
    validations = [method.validation for method in result.ranking]
    scores: dict[str, list[float]] = {
        "rmse": [validation.rmse for validation in validations],
        "mae": [validation.mae for validation in validations],
        "bias": [validation.bias for validation in validations],
        "correlation": [validation.correlation for validation in validations],
        "coverage": [validation.coverage for validation in validations],
        "p_value": [PValue(method.p_value) for method in result.ranking],
    }
    return {name: column + [math.nan] * len(result.failures) for name, column in scores.items()}


def ranked_ids(result: Comparison) -> list[str]:
    return [*(method.name for method in result.ranking), *result.failures]


def add_ranking(report: Report, result: Comparison, labels: dict[str, str], field: str) -> None:
    test = tr("p against the best, by {score}", score=result.score.upper())
    header = [tr("Method"), "RMSE", "MAE", tr("Bias"), tr("Correlation"), tr("95% coverage"), test]
    report.table(header, zip([labels[name] for name in ranked_ids(result)], *ranking_columns(result).values()))
    _add_box_plots(report, result, labels, field)


def add_outliers(report: Report, result: Comparison, points: Points) -> None:
    if not result.outliers:
        return
    report.heading(tr("Samples that every method misses"))
    if len(result.outliers) > _LISTED_OUTLIERS:
        report.paragraph(tr("The first {count} are listed.", count=_LISTED_OUTLIERS))
    report.table(
        [tr("Sample"), "x", "y", tr("Observed")],
        [
            (points.row_name(row), *(f"{coordinate:.10g}" for coordinate in points.xy[row]), points.values[row])
            for row in result.outliers[:_LISTED_OUTLIERS]
        ],
    )


def _add_box_plots(report: Report, result: Comparison, labels: dict[str, str], field: str) -> None:
    ranking = result.ranking[::-1]

    def panel(data: list[Array], title: str, named: bool) -> Panel:
        def draw(axes: Axes) -> None:
            horizontal_boxes(axes, data)
            axes.set_yticks(range(1, len(data) + 1))
            axes.set_yticklabels([labels[c.name] if named else "" for c in ranking])
            axes.set_xlabel(in_units(title, field))

        return draw

    each_split = tr("{score} of each split", score=result.score.upper())
    report.figure(
        tr("The spread of each method's errors. The most extreme are not drawn."),
        panel([result.score_by_split[c.name] for c in ranking], each_split, True),
        panel([c.validation.residual for c in ranking], tr("Residual"), False),
    )
