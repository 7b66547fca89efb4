"""Points from a layer's geometries."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsFeatureRequest

from ...core.support.arrays import Array, Indices
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..support.compatibility import is_null
from .attributes import aligned, parse_column, read_attributes
from .borders import holds_polygons, inner_point
from .bulk import FeatureColumns, read_in_bulk
from .columns import listed, require_column
from .labels import LabelColumn
from .names import MOST_GUESSED, name_columns
from .records import Labels, Names, NoPointsHere, PointSettings, Records, ValueColumn, empty_input
from .sources import LayerFeatures
from .wkb import decode_points, require_points


def read_point_layer(
    source: LayerFeatures, settings: PointSettings, needs_values: bool, only: Indices | None, feedback: Feedback
) -> Records:
    """With `needs_values` and no field, the values are the Z coordinates. `only` are the ids of the features wanted."""
    of_polygons = settings.polygons and holds_polygons(source)
    if not of_polygons:
        require_points(source.wkb_type)
    if not source.count:
        raise empty_input()
    names = source.fields.names()
    position = require_column(names, settings.field) if settings.field else None
    field = None if position is None else names[position]
    in_bulk = None if of_polygons else read_in_bulk(source, field, feedback)
    ids, shapes, cells = (in_bulk or _read_each(source, position, of_polygons, feedback)).among(only)
    feature_of_point, xyz = decode_points(shapes)
    column = None
    if field is not None:
        column = parse_column(field, cells, ids, settings, feedback, holds_values=True).take(feature_of_point)
    elif needs_values:
        column = _z_column(xyz[:, 2], names, feedback)
    extras: tuple[ValueColumn, ...] = ()
    if settings.extra_fields:
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        order, columns = read_attributes(
            source.features(request, None if only is None else only.tolist()), names, settings, feedback
        )
        extras = aligned(columns, order, ids[feature_of_point].tolist())
    taken = [at for at, name in enumerate(names) if name in (field, *settings.extra_fields)]
    naming = name_columns(names, taken, settings.id_field) if settings.id_field or len(ids) <= MOST_GUESSED else []
    named = tuple(Names(names[at], _labels(source, at, ids[feature_of_point], feedback)) for at in naming)
    z = None if field is None or np.isnan(xyz[:, 2]).all() else xyz[:, 2]
    return Records(xyz[:, :2], ids[feature_of_point], column, extras=extras, names=named, value_position=position, z=z)


def _labels(source: LayerFeatures, position: int, ids: Indices, feedback: Feedback) -> Labels:
    column, cells = LabelColumn(), {}
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setSubsetOfAttributes([position])
    for feature in source.features(request):
        feedback.check()
        cells[feature.id()] = feature[position]
    column.extend(list(map(cells.get, ids.tolist())))
    return column.labels()


def _z_column(z: Array, names: Sequence[str], feedback: Feedback) -> ValueColumn:
    if len(z) and np.isnan(z).all():
        raise NoPointsHere(
            tr(
                "The points have no Z coordinate. Choose the FIELD that holds the values: {fields}.",
                fields=listed(names),
            )
        )
    feedback.info(tr("No field was chosen: the values are the points' Z coordinates."))
    return ValueColumn("Z", z, np.zeros(len(z), dtype=bool), np.zeros(len(z), dtype=np.int8))


def _read_each(source: LayerFeatures, position: int | None, of_polygons: bool, feedback: Feedback) -> FeatureColumns:
    request = QgsFeatureRequest().setSubsetOfAttributes([] if position is None else [position])
    total = source.count
    ids, shapes, cells = [], [], []
    for feature in source.features(request):
        ids.append(feature.id())
        shapes.append((inner_point(feature.geometry()) if of_polygons else feature.geometry()).asWkb().data())
        if position is not None:
            cell = feature[position]
            cells.append(None if is_null(cell) else cell)
        if not len(ids) % 10_000:
            feedback.step(len(ids), max(total, len(ids)))
    return FeatureColumns(np.array(ids, dtype=np.int64), shapes, cells)
