"""The report on kriging with barriers: what they gained."""

from __future__ import annotations

from ...core.evaluation.validation import Validation
from ...core.support.messages import tr
from .document import Report

_NOTABLE = 0.02


def add_comparison(report: Report, with_barriers: Validation, without: Validation, confidence: float) -> None:
    report.heading(tr("With and without the barriers"))
    scores = {tr("With the barriers"): with_barriers, tr("Without them (ordinary kriging)"): without}
    report.table(
        ["", "RMSE", "MAE", tr("Inside the {level:.4g}% interval", level=100 * confidence)],
        [[name, found.rmse, found.mae, f"{found.coverage:.1%}"] for name, found in scores.items()],
    )
    gain = 1 - with_barriers.rmse / without.rmse if without.rmse > 0 else 0.0
    if gain > _NOTABLE:
        report.paragraph(tr("The barriers lower the error at the samples by {gain:.0%}.", gain=gain))
    elif gain < -_NOTABLE:
        report.paragraph(
            tr(
                "The error is {loss:.0%} higher with the barriers. Check that values really stop at them, or raise "
                "PERMEABILITY. Ordinary kriging may also gain from its other variogram models and its anisotropy.",
                loss=-gain,
            )
        )
    else:
        report.paragraph(tr("The barriers make little difference at the samples. The maps may still differ near them."))
