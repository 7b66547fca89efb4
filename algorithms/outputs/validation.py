"""The Validation group."""

from __future__ import annotations

import numpy as np

from ...core.evaluation.validation import Validation, leave_one_out
from ...core.predictor import Surface
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.round_numbers import round_edges
from ..base.colours import DIVERGING
from ..base.form import POINTS, Form
from ..base.run import Run
from ..inputs.points import Points
from . import styles
from .vectors import point_table

_SCORED_SAMPLES = 2000


def add_validation(form: Form) -> None:
    form.vector_output(
        "OUTPUT_VALIDATION",
        tr("Leave-one-out validation"),
        tr("Each sample predicted from the others; residual is observed minus prediction."),
        POINTS,
    )
    form.number_result("CV_RMSE", tr("Leave-one-out root mean squared error"))
    form.number_result("CV_MAE", tr("Leave-one-out mean absolute error"))


def validate(run: Run, points: Points, surface: Surface, feedback: Feedback) -> Validation:
    """The scores are always given; they use every sample only if the layer is asked for."""
    wanted = run.outputs.wanted("OUTPUT_VALIDATION")
    result = leave_one_out(surface, at_most=None if wanted else _SCORED_SAMPLES, feedback=feedback)
    if len(result.rows) < len(surface.samples):
        run.log.info(
            tr(
                "Leave-one-out scores use {count:,} samples drawn at random. OUTPUT_VALIDATION uses all.",
                count=len(result.rows),
            )
        )
    unpredicted = int(np.isnan(result.prediction.value).sum())
    if unpredicted:
        run.log.info(tr("{count:,} samples have too few neighbours to be validated.", count=unpredicted))
    run.result("CV_RMSE", result.rmse)
    run.result("CV_MAE", result.mae)
    run.log.facts({tr("Leave-one-out RMSE"): f"{result.rmse:.5g}", tr("Leave-one-out MAE"): f"{result.mae:.5g}"})
    if wanted:
        columns = {
            "observed": result.observed,
            "prediction": result.prediction.value,
            "residual": result.residual,
            "std_error": result.prediction.std_error,
            "z_score": result.z_score,
            "source_id": points.ids[result.rows],
        }
        xy = result.xy
        if result.observed.ndim > 1:
            # With several bands, each sample has a point for each.
            bands = result.observed.shape[1]
            columns["source_id"], xy = columns["source_id"].repeat(bands), xy.repeat(bands, axis=0)
            columns["band"] = np.tile(np.arange(1, bands + 1), len(result.rows))
        flat = {name: column.ravel() for name, column in columns.items() if column is not None}
        run.outputs.write("OUTPUT_VALIDATION", point_table(xy, points.crs, flat))
        style = styles.classes("residual", round_edges(np.r_[result.residual, -result.residual]), DIVERGING)
        run.outputs.present("OUTPUT_VALIDATION", tr("{subject}: validation residuals", subject=points.field), style)
    return result
