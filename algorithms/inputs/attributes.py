"""Further fields of a layer's features, as numbers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qgis.core import QgsFeature

from ...core.support.arrays import Indices
from ...core.support.feedback import Feedback
from ..support.compatibility import is_null
from .columns import require_column
from .records import PointSettings, ValueColumn, feature_name


def read_attributes(
    features: Iterable[QgsFeature], names: Sequence[str], settings: PointSettings, feedback: Feedback
) -> tuple[list[int], list[ValueColumn]]:
    """The features' ids, and a column for each of the settings' `extra_fields`. `names` are all the layer's fields."""
    positions = [require_column(names, field) for field in settings.extra_fields]
    ids: list[int] = []
    columns: list[list[object]] = [[] for _ in positions]
    for feature in features:
        feedback.check()
        attributes = feature.attributes()
        ids.append(feature.id())
        for position, cells in zip(positions, columns):
            cells.append(None if is_null(attributes[position]) else attributes[position])
    return ids, [
        parse_column(names[at], cells, ids, settings, feedback, field in settings.may_be_classes)
        for field, at, cells in zip(settings.extra_fields, positions, columns)
    ]


def parse_column(
    name: str,
    cells: Sequence[object],
    ids: Sequence[int] | Indices,
    settings: PointSettings,
    feedback: Feedback,
    may_be_classes: bool = False,
    holds_values: bool = False,
) -> ValueColumn:
    """A field's cells as numbers. `ids` name their features in messages."""
    text = settings.text_column(name, lambda row: feature_name(ids[row]), holds_values)
    text.extend(cells)
    return ValueColumn.of(name, text, may_be_classes, None, feedback)


def aligned(columns: Sequence[ValueColumn], ids: Sequence[int], wanted: Iterable[int]) -> tuple[ValueColumn, ...]:
    """The columns' rows for the `wanted` ids."""
    row_of = {number: row for row, number in enumerate(ids)}
    rows = np.array([row_of[number] for number in wanted], dtype=np.intp)
    return tuple(each.take(rows) for each in columns)
