"""The Targets group."""

from __future__ import annotations

from ...core.support.errors import SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..inputs.points import Points
from ..inputs.targets import Targets, read_targets
from .arguments import Arguments
from .form import ANY_GEOMETRY, POINTS, POLYGONS, Form


def add_targets(form: Form) -> None:
    form.source(
        "TARGETS",
        tr("Places to predict at (targets)"),
        tr("Points to predict at, or polygons whose mean is wanted, in any CRS."),
        [POINTS, POLYGONS],
    )
    form.vector_output(
        "OUTPUT_TARGETS",
        tr("Predictions at the targets"),
        tr(
            "The targets in their order, with the prediction. Where kriging gives a standard error, they also get "
            "std_error, and lower and upper: the limits of the interval at CONFIDENCE."
        ),
        ANY_GEOMETRY,
    )


def targets_from(arguments: Arguments, points: Points, feedback: Feedback) -> Targets | None:
    """None if none are to be predicted."""
    source = arguments.source("TARGETS")
    if source is None:
        if arguments.wanted("OUTPUT_TARGETS"):
            raise SettingsError(tr("OUTPUT_TARGETS needs TARGETS to predict at."))
        return None
    return read_targets(source, points.crs, arguments.transforms, feedback)
