"""Further fields of a layer's features, as numbers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qgis.core import QgsFeature

from ...core.support.feedback import Feedback
from ...core.support.text_numbers import TextColumn
from ..support.compatibility import is_null
from .columns import require_column
from .records import PointSettings, ValueColumn, feature_name


def read_attributes(
    features: Iterable[QgsFeature], names: Sequence[str], settings: PointSettings, feedback: Feedback
) -> tuple[list[int], list[ValueColumn]]:
    """The features' ids, and a column for each of the settings' `extra_fields`. `names` are all the layer's fields."""
    positions = [require_column(names, field) for field in settings.extra_fields]
    ids, rows = [], []
    for feature in features:
        feedback.check()
        attributes = feature.attributes()
        ids.append(feature.id())
        rows.append([attributes[position] for position in positions])
    columns = []
    for number, position in enumerate(positions):
        name = names[position]
        text = TextColumn(name, lambda row: feature_name(ids[row]), settings.missing_words, settings.decimal_separator)
        text.extend([None if is_null(row[number]) else row[number] for row in rows])
        columns.append(ValueColumn(name, text.values(None, feedback), text.flagged))
    return ids, columns


def aligned(columns: Sequence[ValueColumn], ids: Sequence[int], wanted: Iterable[int]) -> tuple[ValueColumn, ...]:
    """The columns' rows for the `wanted` ids."""
    row_of = {number: row for row, number in enumerate(ids)}
    rows = np.array([row_of[number] for number in wanted], dtype=np.intp)
    return tuple(ValueColumn(each.name, each.values[rows], each.has_missing_word[rows]) for each in columns)
