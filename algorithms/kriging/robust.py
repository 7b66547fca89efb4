from __future__ import annotations

from typing import Any

import numpy as np

from ...core.predictors.kriging.robust import Edits, RobustKriging
from ...core.support.messages import tr
from ...core.variogram.settings import ESTIMATORS
from ..base.colours import ACCENT, INK
from ..base.form import POINTS, Form
from ..base.kriging import KrigingAlgorithm
from ..base.predictor import Job
from ..base.run import Run
from ..inputs.points import Points
from ..inputs.variogram import add_estimator, read_kriging
from ..outputs import styles
from ..outputs.vectors import point_table
from ..report.document import Report
from ..report.maps import thinned

_LISTED = 200


def _looks() -> list[styles.Look]:
    return [
        ("kept", tr("Kept"), "#b9c2cc", 1.4),
        ("winsorised", tr("Winsorised"), "#f0a732", 2.8),
        ("rejected", tr("Rejected"), ACCENT, 3.8),
    ]


class RobustKrigingAlgorithm(KrigingAlgorithm):
    ID = "robustkriging"

    def displayName(self) -> str:
        return tr("Robust kriging")

    def keywords(self) -> str:
        return tr("kriging, robust, outliers, errors, winsorise, interpolation, quality control")

    def explanation(self) -> str:
        return tr(
            "Kriging that resists typing errors and faulty readings. Use it on data that have not been checked.\n"
            "Samples far from what their neighbours predict are rejected, milder ones are pulled in, and the "
            "rest is ordinary kriging. A real hot spot looks like an outlier too, so look at the outliers layer: "
            "it shows every edit."
        )

    def define_method(self, form: Form) -> None:
        super().define_method(form)
        advanced = form.advanced
        add_estimator(advanced, tr("The robust variogram that fitting starts from."), default=4)
        advanced.number(
            "REJECT",
            tr("Reject beyond (standard errors)"),
            tr("Samples with a larger leave-one-out z-score are left out. 0 switches this off."),
            4.0,
        )
        advanced.number(
            "WINSOR",
            tr("Winsorise at (standard errors)"),
            tr("Other samples are held this close to the weighted median of their neighbours."),
            2.5,
        )

    def define_outputs(self, form: Form) -> None:
        help_text = tr("Every sample with its observed and edited value, its z-score and its status.")
        form.vector_output("OUTPUT_OUTLIERS", tr("Outliers"), help_text, POINTS, usual=True)
        super().define_outputs(form)

    def predictor(self, run: Run, points: Points) -> RobustKriging:
        estimator = run.choice("ESTIMATOR", ESTIMATORS)
        return RobustKriging(**read_kriging(run), estimator=estimator, **run.settings("REJECT", "WINSOR"))

    def write_outputs(self, job: Job) -> None:
        super().write_outputs(job)
        edits, outputs = job.surface.edits, job.run.outputs
        if outputs.wanted("OUTPUT_OUTLIERS"):
            columns = {name: getattr(edits, name) for name in ("observed", "edited", "z_score", "status")}
            table = point_table(edits.xy, job.points.crs, {**columns, "source_id": job.points.ids[edits.rows]})
            outputs.write("OUTPUT_OUTLIERS", table)
            title = tr("{subject}: outliers", subject=job.points.field)
            outputs.present("OUTPUT_OUTLIERS", title, styles.categories("status", _looks()))

    def report_method(self, report: Report, job: Job) -> None:
        _add_edits(report, job.surface.edits, job.points)
        super().report_method(report, job)


def _add_edits(report: Report, edits: Edits, points: Points) -> None:
    report.heading(tr("What was changed"))
    change = edits.edited - edits.observed
    changed = np.flatnonzero(edits.status != "kept")
    if not len(changed):
        report.paragraph(tr("No sample was changed."))
        return

    def draw(axes: Any) -> None:
        for status, label, colour, size in _looks():
            columns = (column[edits.status == status] for column in (edits.observed, edits.edited))
            axes.plot(
                *thinned(*columns), "o", color=INK if status == "kept" else colour, markersize=1.6 * size, label=label
            )
        axes.set(xlabel=tr("Observed"), ylabel=tr("Edited"))
        axes.legend(fontsize=8, frameon=False)

    report.paragraph(
        tr(
            "A rejected sample is left out, and its edited value is what the others predict there. A real hot "
            "spot looks the same as an error, so check these. Validation is scored against the observed values."
        )
    )
    listed = changed[np.argsort(-np.abs(change[changed]))][:_LISTED]
    if len(listed) < len(changed):
        report.paragraph(tr("These are the {count} largest changes; the outliers layer has them all.", count=_LISTED))
    names = {status: label for status, label, _, _ in _looks()}
    report.table(
        [tr("Feature or line"), "X, Y", tr("Status"), tr("Observed"), tr("Edited"), tr("Change"), tr("z-score")],
        (
            (
                str(points.ids[edits.rows[i]]),
                "{:.10g}, {:.10g}".format(*edits.xy[i]),
                names[edits.status[i]],
                edits.observed[i],
                edits.edited[i],
                change[i],
                round(edits.z_score[i], 1),
            )
            for i in listed
        ),
    )
    report.figure(tr("Edited against observed values."), draw, height=3.2)
