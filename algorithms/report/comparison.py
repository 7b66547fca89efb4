"""The report on a comparison of methods. `labels` gives each method's name for the user, by its id."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ...core.evaluation.comparison import Comparison
from ...core.support.arrays import Array
from ...core.support.messages import tr
from .document import Panel, Report
from .plots import horizontal_boxes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def recommendation(result: Comparison, labels: dict[str, str]) -> str:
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


def ranking_columns(result: Comparison) -> dict[str, list[float]]:
    """The scores of the ranked methods, then NaN for each that failed."""
    validations = [method.validation for method in result.ranking]
    scores = {
        "rmse": [validation.rmse for validation in validations],
        "mae": [validation.mae for validation in validations],
        "bias": [validation.bias for validation in validations],
        "correlation": [validation.correlation for validation in validations],
        "coverage": [validation.coverage for validation in validations],
        "p_value": [method.p_value for method in result.ranking],
    }
    return {name: column + [math.nan] * len(result.failures) for name, column in scores.items()}


def ranked_ids(result: Comparison) -> list[str]:
    return [*(method.name for method in result.ranking), *result.failures]


def add_ranking(report: Report, result: Comparison, labels: dict[str, str]) -> None:
    header = [tr("Method"), "RMSE", "MAE", tr("Bias"), tr("Correlation"), tr("95% coverage"), tr("p against the best")]
    report.table(header, zip([labels[name] for name in ranked_ids(result)], *ranking_columns(result).values()))
    _add_box_plots(report, result, labels)


def _add_box_plots(report: Report, result: Comparison, labels: dict[str, str]) -> None:
    ranking = result.ranking[::-1]

    def panel(data: list[Array], title: str, named: bool) -> Panel:
        def draw(axes: Axes) -> None:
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
