"""The report on an intensity model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...core.patterns.model import IntensityModel
from ...core.support.arrays import Array
from ...core.support.messages import state_p, tr
from ...core.support.significance import LEVEL
from .document import PValue, Report


def model_conclusion(model: IntensityModel) -> str:
    if len(model.coefficients) == 1:
        return tr("The model has no terms, so it gives the mean intensity everywhere.")
    p = state_p(model.cluster_p_value)
    if model.cluster_p_value <= LEVEL:
        return tr("The intensity varies with the model's terms more than chance or clustering would give ({p}).", p=p)
    if model.p_value <= LEVEL:
        return tr(
            "The model's terms are not shown to matter: clustering alone could give their effect ({p}). They "
            "would pass the test only if the events were independent ({poisson}).",
            p=p,
            poisson=state_p(model.p_value),
        )
    return tr("The model's terms explain the events no better than a constant intensity ({p}).", p=p)


def coefficient_columns(model: IntensityModel) -> dict[str, Array]:
    return {
        "coefficient": model.coefficients,
        "std_error": model.std_errors,
        "z_score": model.coefficients / model.std_errors,
        "p_value": model.p_values,
        "cluster_std_error": model.cluster_std_errors,
        "cluster_p_value": model.cluster_p_values,
    }


def add_coefficients(report: Report, model: IntensityModel, terms: Sequence[str]) -> None:
    columns: dict[str, Iterable[float]] = {
        tr("Coefficient"): model.coefficients,
        tr("Error with clustering"): model.cluster_std_errors,
        tr("p with clustering"): map(PValue, model.cluster_p_values),
        tr("Poisson error"): model.std_errors,
        tr("Poisson p"): map(PValue, model.p_values),
    }
    report.table([tr("Term"), *columns], zip(terms, *columns.values()))
    report.paragraph(
        tr(
            "Judge each term by the standard error and p-value that allow for clustering, as the conclusion does. "
            "The Poisson ones, and AIC, hold only if the events are independent. Clusters nearly as large as the "
            "window cannot be told from a trend."
        )
    )
