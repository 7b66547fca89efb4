"""Outputs that a parameter asks for by being given."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
)

from ...core.support.feedback import REMARK, Feedback
from ...core.support.messages import tr
from .addresses import destination_text
from .layers import is_blank

# By parameter: its output, and a name for that file.
IMPLIED = {
    "TARGETS": ("OUTPUT_TARGETS", "targets.gpkg"),
    "THRESHOLD": ("OUTPUT_PROBABILITY", "probability.tif"),
    "SECTION": ("OUTPUT_SECTION", "section.tif"),
}


def with_implied_outputs(
    algorithm: QgsProcessingAlgorithm, values: dict[str, object], context: QgsProcessingContext, feedback: Feedback
) -> dict[str, object]:
    """Without a destination they go to a temporary file, which is loaded if the other outputs are."""
    given = [
        name
        for name, (output, _) in IMPLIED.items()
        if algorithm.parameterDefinition(output) and not is_blank(values.get(name))
    ]
    # With targets and no map, the threshold is for the targets alone.
    if "TARGETS" in given and not destination_text(algorithm, values, "OUTPUT", context):
        given = [name for name in given if name != "THRESHOLD"]
    project = next(filter(None, (getattr(value, "destinationProject", None) for value in values.values())), None)
    for output, file_name in map(IMPLIED.__getitem__, given):
        if not destination_text(algorithm, values, output, context):
            path = QgsProcessingUtils.generateTempFilename(file_name)
            text = tr("{parameter} was not set, so it goes to the temporary file {path}.", parameter=output, path=path)
            feedback.record(text, REMARK)
            values = {**values, output: QgsProcessingOutputLayerDefinition(path, project)}
    return values
