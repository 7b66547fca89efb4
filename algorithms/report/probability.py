"""The validation of probabilities, for the log and the report. `labels` says what each probability is of."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...core.evaluation.probability import ProbabilityScore
from ...core.support.arrays import batches
from ...core.support.feedback import REMARK
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..support.colours import ACCENT, INK
from .document import Panel, Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANELS_PER_FIGURE = 3


def log_probability_scores(log: Log, scores: Sequence[ProbabilityScore], labels: Sequence[str]) -> None:
    scored = {label: score for label, score in zip(labels, scores) if score.count}
    log.facts({tr("Validation of {label}", label=label): _summary(score) for label, score in scored.items()})
    unskilled = [label for label, score in scored.items() if score.lacks_skill]
    if unskilled:
        log.record(
            tr(
                "No skill is shown for {labels}: the samples are not predicted clearly better than by the base rate "
                "everywhere, so the map's pattern may be chance. Choose a threshold nearer the median, or sample "
                "more densely.",
                labels="; ".join(unskilled),
            ),
            REMARK,
        )
    one_sided = [label for label, score in scored.items() if math.isnan(score.skill)]
    if one_sided:
        log.record(
            tr(
                "The skill of {labels} is unknown: the validated samples all lie on one side of the threshold. Ask "
                "for OUTPUT_VALIDATION, which uses every sample, or widen the search.",
                labels="; ".join(one_sided),
            ),
            REMARK,
        )


def _summary(score: ProbabilityScore) -> str:
    return tr(
        "{count:,} samples, base rate {rate:.3g}, Brier score {brier:.3g}, skill {skill}",
        count=score.count,
        rate=score.base_rate,
        brier=score.brier,
        skill="–" if math.isnan(score.skill) else f"{score.skill:.2f}",
    )


def add_probability_section(report: Report, scores: Sequence[ProbabilityScore], labels: Sequence[str]) -> None:
    report.heading(tr("Leave-one-out validation"))
    if not any(score.count for score in scores):
        report.paragraph(tr("No sample has enough neighbours to be predicted from the others."))
        return
    header = [tr("Probability"), tr("Samples predicted"), tr("Base rate"), tr("Brier score")]
    report.table(
        [*header, tr("Brier score of the base rate"), tr("Skill")],
        [(label, s.count, s.base_rate, s.brier, s.constant_brier, s.skill) for label, s in zip(labels, scores)],
    )
    report.paragraph(
        tr(
            "The base rate is the share of these samples on that side of the threshold. The Brier score is the mean "
            "squared error of the probabilities. Skill is 1 for a perfect map, and 0 or less for one no better than "
            "the base rate everywhere. CV_RMSE is the root of the Brier score over all thresholds together."
        )
    )
    caption = tr(
        "Reliability: samples grouped by their predicted probability, with each group's size and 95% interval. "
        "Reliable probabilities follow the red line. The dotted line is the base rate."
    )
    panels = [_reliability_panel(score, label) for label, score in zip(labels, scores) if score.count]
    for part in batches(len(panels), _PANELS_PER_FIGURE):
        report.figure(caption, *panels[part], height=3.3)


def _reliability_panel(score: ProbabilityScore, label: str) -> Panel:
    def draw(axes: Axes) -> None:
        groups = score.reliability()
        axes.plot([0, 1], [0, 1], color=ACCENT, linewidth=1)
        axes.axhline(score.base_rate, color=INK, linewidth=0.8, linestyle=":")
        axes.vlines(groups.predicted, groups.lower, groups.upper, color=INK, linewidth=1, alpha=0.6)
        axes.plot(groups.predicted, groups.observed, "o", color=INK, markersize=5)
        for size, x, y in zip(groups.samples, groups.predicted, groups.upper):
            axes.text(x, y + 0.015, f"{size:,}", fontsize=7, horizontalalignment="center")
        axes.set(xlim=(-0.06, 1.06), ylim=(-0.04, 1.08), aspect="equal", title=label)
        axes.set(xlabel=tr("Predicted probability"), ylabel=tr("Observed share"))

    return draw
