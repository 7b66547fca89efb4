"""How non-parametric kriging was tuned."""

from __future__ import annotations

from ...core.predictors.nonparametric.predictor import NonparametricSurface
from ...core.predictors.nonparametric.weights import WITH_VALUE_BANDWIDTH
from ...core.support.messages import tr
from .document import Report, TableCell


def add_tuning(report: Report, surface: NonparametricSurface) -> None:
    if not surface.ranking:
        return
    header = [
        tr("Variant"),
        tr("Mean absolute error"),
        tr("Bandwidth"),
        tr("Value bandwidth"),
        tr("Neighbours of each sample"),
    ]
    rows: list[list[TableCell]] = []
    for error, rule in surface.ranking:
        # What a variant does not use is left blank.
        value_bandwidth = rule.value_bandwidth if rule.method in WITH_VALUE_BANDWIDTH else None
        neighbours = None if rule.method == "K1S" else rule.neighbours
        rows.append([rule.method, error, rule.bandwidth, value_bandwidth, neighbours])
    report.heading(tr("Tuning by five-fold cross-validation"))
    report.table(header, rows)
