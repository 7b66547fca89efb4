"""What a screening changed, and how well it predicts the samples that it kept."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.data.edits import Edits
from ...core.evaluation.validation import Validation
from ...core.support.findings import Log
from ...core.support.messages import format_number, tr
from ..inputs.points import Points
from ..outputs.categories import edit_categories
from ..support.colours import INK
from .document import Report
from .plots import in_units, thinned
from .validation import score_facts

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_LISTED = 200  # rows of the table; a longer one would bury the rest of the report


def add_edits(report: Report, edits: Edits, points: Points) -> None:
    change, scale = edits.edited - edits.observed, points.units or points.field
    report.heading(tr("Suspects") if (edits.status == "suspect").any() else tr("What was changed"))
    changed = np.flatnonzero(edits.status != "kept")
    if not len(changed):
        report.paragraph(tr("No sample was changed."))
        return

    def draw(axes: Axes) -> None:
        for status, label, colour, size in edit_categories():
            if not (edits.status == status).any():
                continue
            columns = (column[edits.status == status] for column in (edits.observed, edits.edited))
            axes.plot(
                *thinned(*columns), "o", color=INK if status == "kept" else colour, markersize=1.6 * size, label=label
            )
        axes.set(xlabel=in_units(tr("Observed"), scale), ylabel=in_units(tr("Edited"), scale))
        axes.legend(fontsize=8, frameon=False)

    report.paragraph(tr("A real hot spot that only one or two samples see looks the same as an error, so check these."))
    if (edits.status == "rejected").any():
        report.paragraph(tr("A rejected sample is left out, and its edited value is what the others predict there."))
    listed = changed[np.lexsort((-np.abs(edits.z_score[changed]), -np.abs(change[changed])))][:_LISTED]
    if len(listed) < len(changed):
        report.paragraph(tr("These are the {count} largest changes; the outliers layer has them all.", count=_LISTED))
    names = {category.value: category.label for category in edit_categories()}
    columns = {tr("Observed"): edits.observed}
    if change.any():
        columns.update({tr("Edited"): edits.edited, tr("Change"): change})
    columns[tr("Outlier score")] = edits.z_score.round(1)
    report.table(
        [tr("Sample"), "X, Y", tr("Status"), *columns],
        (
            (
                points.row_name(edits.rows[i]),
                "{:.10g}, {:.10g}".format(*edits.xy[i]),
                names[edits.status[i]],
                *(column[i] for column in columns.values()),
            )
            for i in listed
        ),
    )
    if change.any():
        report.figure(tr("Edited against observed values."), draw, height=3.2)


def log_kept_scores(log: Log, kept: Validation) -> None:
    log.facts(
        {
            tr("Two sets of scores"): _why_two_sets(),
            tr("Leave-one-out RMSE without the rejected samples"): format_number(kept.rmse),
            tr("Leave-one-out MAE without the rejected samples"): format_number(kept.mae),
        }
    )


def add_kept_scores(report: Report, kept: Validation, confidence: float) -> None:
    report.heading(tr("Validation without the rejected samples"))
    report.paragraph(_why_two_sets())
    report.facts(score_facts(kept, confidence))


def _why_two_sets() -> str:
    return tr(
        "If the rejected samples are errors, judge the map by the scores without them. The leave-one-out scores that "
        "follow those, like CV_RMSE and CV_MAE, count every sample as it was observed, so they also measure how wrong "
        "the rejected ones are."
    )
