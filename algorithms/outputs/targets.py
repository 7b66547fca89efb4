"""Predictions added to the user's own features."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsFields, QgsProcessingUtils

from ...core.predictor import Prediction
from ...core.support.arrays import Array
from ...core.support.feedback import REMARK, Feedback
from ...core.support.messages import tr
from ...core.support.round_numbers import decimals_to_show, round_edges
from ..inputs.targets import Targets
from . import styles
from .destinations import Destinations
from .layers import error_columns
from .loading import Appearance
from .runs import ZOrder
from .vectors import Table, make_fields, plain_rows


def write_targets(
    destinations: Destinations,
    targets: Targets,
    prediction: Prediction,
    value_fields: Sequence[str],
    subject: str,
    feedback: Feedback,
    units: str = "",
) -> None:
    """`value_fields` names the prediction's columns; the first of them is styled."""
    values = prediction.value.reshape(len(targets.features), len(value_fields))
    columns = {**dict(zip(value_fields, values.T)), **error_columns(prediction)}
    fields = with_fields(targets, dict.fromkeys(columns, float), feedback)
    added = fields.names()[-len(columns) :]
    rows = ((f.geometry(), f.attributes() + new) for f, new in zip(targets.features, plain_rows(columns.values())))
    appearance = targets_appearance(targets, added[0], values[:, 0], subject, units)
    destinations.write("OUTPUT_TARGETS", Table(fields, rows, targets.wkb_type, targets.crs), appearance)


def targets_appearance(targets: Targets, field: str, values: Array, subject: str, units: str) -> Appearance:
    title = tr("{subject}: targets", subject=subject)
    if isinstance(targets.places, list):
        return Appearance(title, styles.outlines(field, decimals_to_show(values), units), ZOrder.OUTLINES)
    return Appearance(title, styles.graduated(field, round_edges(values)))


def with_fields(targets: Targets, kinds: dict[str, type], feedback: Feedback) -> QgsFields:
    fields = QgsProcessingUtils.combineFields(targets.fields, make_fields(kinds))
    added = fields.names()[-len(kinds) :]
    if added != list(kinds):
        feedback.record(
            tr("The targets already have such fields, so the new ones are named {names}.", names=", ".join(added)),
            REMARK,
        )
    return fields
