"""Points from a layer's geometries."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsWkbTypes

from ...core.support.arrays import Array
from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_numbers import TextColumn
from ..base.compatibility import UNCHECKED, is_null
from .bulk import read_in_bulk
from .columns import listed, require_column
from .records import Records, Request
from .tables import feature_name

# Well-known binary types of a single point, with how many numbers follow and whether the third is Z.
_POINT_TYPES = {1: (2, False), 1001: (3, True), 2001: (3, False), 3001: (4, True), 0x80000001: (3, True)}


def read_point_layer(source: Any, layer: Any, value: Any, request: Request, feedback: Feedback) -> Records:
    """`layer` and the parameter's `value` are what the source was made from."""
    _check_points(source.wkbType())
    names = source.fields().names()
    column = require_column(names, request.field) if request.field else None
    ids, shapes, cells = read_in_bulk(layer, value, None if column is None else names[column], feedback) or _iterate(
        source, column, feedback
    )
    owner, xyz = decode_points(shapes)
    records = Records(xyz[:, :2], np.asarray(ids, dtype=np.int64)[owner])
    if column is not None:
        parsed = TextColumn(names[column], cells, lambda i: feature_name(ids[i]), request.missing_words)
        records.values = parsed.values(request.decimal, None, feedback)[owner]
        records.flagged, records.field = parsed.flagged[owner], names[column]
    elif request.needs_values:
        if len(xyz) and np.isnan(xyz[:, 2]).all():
            raise DataError(
                tr(
                    "The points have no Z coordinate. Choose the FIELD that holds the values: {fields}.",
                    fields=listed(names),
                )
            )
        records.values, records.field = xyz[:, 2], "Z"
        feedback.info(tr("No field was chosen: the values are the points' Z coordinates."))
    return records


def _iterate(source: Any, column: int | None, feedback: Feedback) -> tuple[list[int], list[bytes], list[Any]]:
    request = QgsFeatureRequest().setSubsetOfAttributes([] if column is None else [column])
    total = source.featureCount()
    ids, shapes, cells = [], [], []
    for feature in source.getFeatures(request, UNCHECKED):
        ids.append(feature.id())
        shapes.append(feature.geometry().asWkb().data())
        if column is not None:
            cell = feature[column]
            cells.append(None if is_null(cell) else cell)
        if not len(ids) % 10_000:
            feedback.step(len(ids), max(total, len(ids)))
    return ids, shapes, cells


def decode_points(shapes: Sequence[bytes]) -> tuple[Array, Array]:
    """For each point in some well-known binary shapes, its shape's position and its x, y and z.

    A shape without points gives one row of NaN.
    """
    sizes = np.fromiter(map(len, shapes), dtype=np.int64, count=len(shapes))
    xyz = np.full((len(shapes), 3), np.nan)
    pending = sizes > 0
    if pending.any():
        # Nearly always every shape is the same kind of single point, and all are decoded at once.
        first = shapes[int(pending.argmax())]
        count, has_z = _POINT_TYPES.get(struct.unpack_from("<I", first, 1)[0], (0, False))
        if count and first[0] == 1 and (sizes[pending] == 5 + 8 * count).all():
            table = np.frombuffer(b"".join(shapes), dtype=[("head", "S5"), ("numbers", "<f8", count)])
            if (table["head"] == table["head"][0]).all():
                xyz[pending, : 2 + has_z] = table["numbers"][:, : 2 + has_z]
                return np.arange(len(shapes)), xyz
    points = [_vertices(shape) or [(np.nan,) * 3] for shape in shapes]
    owner = np.repeat(np.arange(len(shapes)), np.array([len(each) for each in points], dtype=np.intp))
    return owner, np.array([point for each in points for point in each]).reshape(-1, 3)


def _vertices(shape: bytes) -> list[tuple[float, float, float]]:
    if not shape:
        return []
    geometry = QgsGeometry()
    geometry.fromWkb(bytes(shape))
    for part in geometry.constParts():
        _check_points(part.wkbType())
    return [(vertex.x(), vertex.y(), vertex.z()) for vertex in geometry.vertices()]


def _check_points(wkb_type: Any) -> None:
    kind = QgsWkbTypes.geometryType(wkb_type)
    if kind == QgsWkbTypes.GeometryType.LineGeometry:
        raise DataError(
            tr(
                "The input has lines, and points are needed. Make them with 'Extract vertices' or 'Points along "
                "geometry'."
            )
        )
    if kind == QgsWkbTypes.GeometryType.PolygonGeometry:
        raise DataError(
            tr("The input has polygons, and points are needed. Make them with 'Centroids' or 'Point on surface'.")
        )
