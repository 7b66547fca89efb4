"""The leave-one-out section of a report."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.evaluation.validation import Validation
from ...core.support.messages import tr
from ..support.colours import ACCENT, INK
from .document import Report, TableCell
from .plots import in_units, plot_samples, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def score_facts(result: Validation, confidence: float) -> dict[str, TableCell]:
    facts: dict[str, TableCell] = {
        tr("Samples predicted"): int(np.isfinite(result.prediction.value).sum()),
        tr("Root mean squared error"): result.rmse,
        tr("Mean absolute error"): result.mae,
        tr("Bias (observed − prediction)"): result.bias,
        tr("Correlation"): result.correlation,
    }
    if np.isfinite(result.mean_squared_z_score):
        facts[tr("Mean squared z-score (1 is ideal)")] = result.mean_squared_z_score
        facts[tr("Inside the {level:.4g}% interval", level=100 * confidence)] = f"{result.coverage:.1%}"
    return facts


def add_validation_section(report: Report, result: Validation, confidence: float, field: str) -> None:
    report.heading(tr("Leave-one-out validation"))
    known = np.isfinite(result.prediction.value)
    if not known.any():
        report.paragraph(tr("No sample has enough neighbours to be predicted from the others."))
        return
    z_score = result.z_score
    scores = np.empty(0) if z_score is None else z_score[np.isfinite(z_score)]
    report.facts(score_facts(result, confidence))
    sides = np.zeros(len(known)) if result.censored is None else result.censored
    observed, predicted, residual, side = thinned(
        result.observed[known], result.prediction.value[known], result.residual[known], sides[known]
    )

    def agreement(axes: Axes) -> None:
        plot_samples(axes, predicted, observed, side, color=INK, alpha=0.6, markersize=4)
        ends = [observed.min(), observed.max()]
        axes.plot(ends, ends, color=ACCENT, linewidth=1)
        axes.set(xlabel=in_units(tr("Prediction"), field), ylabel=in_units(tr("Observed"), field))

    def residuals(axes: Axes) -> None:
        plot_samples(axes, predicted, residual, side, color=INK, alpha=0.6, markersize=4)
        axes.axhline(0, color=ACCENT, linewidth=1)
        axes.set(xlabel=in_units(tr("Prediction"), field), ylabel=in_units(tr("Residual"), field))

    def spread(axes: Axes) -> None:
        axes.hist(scores if len(scores) else residual, bins=20, color=INK, alpha=0.8)
        axes.set(xlabel=tr("z-score") if len(scores) else in_units(tr("Residual"), field), ylabel=tr("Samples"))

    caption = tr("Each sample predicted from the others. Points near the red lines are predicted well.")
    if side.any():
        caption += " " + tr("Triangles are limits, and point to the true value. A prediction on that side is no error.")
    report.figure(caption, agreement, residuals, spread, height=3.1)
