"""The Validation group."""

from __future__ import annotations

from ...core.support.messages import tr
from .form import POINTS, Form


def add_validation(form: Form) -> None:
    form.vector_output(
        "OUTPUT_VALIDATION",
        tr("Leave-one-out validation"),
        tr("Each sample predicted from the others; residual is observed minus prediction."),
        POINTS,
    )
    form.number_result("MAP_RMSE", tr("Expected root mean squared error of the map, or else of the targets"))
    form.number_result("CV_RMSE", tr("Leave-one-out root mean squared error"))
    form.number_result("CV_MAE", tr("Leave-one-out mean absolute error"))
    add_verdict(form)


def add_verdict(form: Form) -> None:
    form.text_result("VERDICT", tr("Verdict"))
    form.number_result("VERDICT_LEVEL", tr("Verdict level: 0 usable, 1 with caution, 2 not to be relied on"))
