"""The report on an intensity model."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.patterns.model import IntensityModel
from ...core.support.arrays import Array
from ...core.support.messages import tr
from ...core.support.significance import LEVEL
from .document import Report


def model_conclusion(model: IntensityModel) -> str:
    if len(model.coefficients) == 1:
        return tr("The model has no terms, so it gives the mean intensity everywhere.")
    if model.p_value <= LEVEL:
        return tr(
            "The intensity varies with the model's terms more than chance would give (p = {p:.2g}).", p=model.p_value
        )
    return tr(
        "The model's terms explain the events no better than a constant intensity (p = {p:.2g}).", p=model.p_value
    )


def coefficient_columns(model: IntensityModel) -> dict[str, Array]:
    return {
        "coefficient": model.coefficients,
        "std_error": model.std_errors,
        "z_score": model.coefficients / model.std_errors,
        "p_value": model.p_values,
    }


def add_coefficients(report: Report, model: IntensityModel, terms: Sequence[str]) -> None:
    header = [tr("Term"), tr("Coefficient"), tr("Standard error"), tr("z-score"), "p"]
    report.table(header, zip(terms, *coefficient_columns(model).values()))
    report.paragraph(tr("If events cluster beyond what the terms explain, the errors and p-values are too small."))
