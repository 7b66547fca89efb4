"""The Targets group."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
)

from ...core.support.errors import SettingsError
from ...core.support.feedback import REMARK, Feedback
from ...core.support.messages import tr
from ..inputs.points import Points
from ..inputs.targets import Targets, read_targets
from ..support.compatibility import is_null
from .addresses import destination_text
from .arguments import Arguments
from .form import ANY_GEOMETRY, POINTS, POLYGONS, Form


def add_targets(form: Form) -> None:
    form.source(
        "TARGETS",
        tr("Targets"),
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


def with_targets_output(
    algorithm: QgsProcessingAlgorithm, values: dict[str, object], context: QgsProcessingContext, feedback: Feedback
) -> dict[str, object]:
    """Targets that are given are wanted. Without a destination, they are loaded if the other outputs are."""
    targets = values.get("TARGETS")
    given = algorithm.parameterDefinition("TARGETS") and not is_null(targets) and targets != ""
    if not given or destination_text(algorithm, values, "OUTPUT_TARGETS", context):
        return values
    path = QgsProcessingUtils.generateTempFilename("targets.gpkg")
    feedback.record(
        tr("The targets' predictions go to the temporary file {path}. Set OUTPUT_TARGETS to keep them.", path=path),
        REMARK,
    )
    project = next(filter(None, (getattr(value, "destinationProject", None) for value in values.values())), None)
    return {**values, "OUTPUT_TARGETS": QgsProcessingOutputLayerDefinition(path, project)}


def targets_from(arguments: Arguments, points: Points, feedback: Feedback) -> Targets | None:
    """None if none are to be predicted."""
    source = arguments.source("TARGETS")
    if source is None:
        if arguments.wanted("OUTPUT_TARGETS"):
            raise SettingsError(tr("OUTPUT_TARGETS needs TARGETS to predict at."))
        return None
    return read_targets(source, points.crs, arguments.transforms, feedback)
