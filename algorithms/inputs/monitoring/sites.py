"""The places of a table's readings. Each is parsed once, however often it recurs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....core.data.repeats import joint_codes
from ....core.support.arrays import Array, Indices
from ....core.support.errors import DataError
from ....core.support.feedback import Feedback
from ....core.support.messages import tr
from ..cells import leading_texts
from ..columns import require_column
from ..headers import RawTable
from ..points import Points, points_of, read_records, unusable_rows, usable
from ..records import PointSettings
from ..sources import PointSource
from .readings import Readings


def site_columns(table: RawTable, settings: PointSettings) -> list[int]:
    """The coordinates, the letters of their hemispheres, and the drifts."""
    if not table.coordinates:
        return []
    beside = {at + step for at in table.coordinates for step in (-1, 1)} & set(range(len(table.header)))
    texts = leading_texts(table, sorted(beside - set(table.coordinates)))
    letters = [
        at
        for at, own in texts.items()
        if any(own) and all(len(text) < 6 and not any(map(str.isdigit, text)) for text in own)
    ]
    return [*table.coordinates, *letters, *(require_column(table.header, name) for name in settings.extra_fields)]


def read_sites(
    source: PointSource,
    table: RawTable,
    readings: Readings,
    columns: Sequence[int],
    settings: PointSettings,
    feedback: Feedback,
) -> tuple[Points, Indices]:
    """The distinct places, and each row's among them or −1. `columns` tell them apart, unless they are geometries."""
    site = first = np.arange(len(readings.ids))
    if columns:
        site, first = joint_codes(*(readings.labels[at].numbers for at in columns))
    settings, has_values = replace(settings, field=None), readings.values.shape[1] > 0
    records = read_records(source, table, settings, not has_values, readings.ids[first], feedback)
    points = points_of(
        source, records, usable(unusable_rows(records, settings, feedback), feedback.muted()), settings, feedback
    )
    ids, order = np.unique(points.ids, return_index=True)
    if len(ids) < len(points.ids):
        raise DataError(tr("A station cannot be at several points. Split them with 'Multipart to singleparts'."))
    at = np.searchsorted(ids, readings.ids[first]).clip(max=len(ids) - 1)
    return points, np.where(ids[at] == readings.ids[first], order[at], -1).astype(np.int32)[site]


def z_values(points: Points, site: Indices) -> Array:
    return np.where(site >= 0, points.values[site], np.nan)[:, None]
