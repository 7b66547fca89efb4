"""Point coordinates from well-known binary (WKB)."""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core.support.arrays import Array, Indices
from ...core.support.messages import tr
from .records import NoPointsHere

# The WKB types of a single point: how many numbers follow the header, and whether the third is Z.
_POINT_TYPES = {1: (2, False), 1001: (3, True), 2001: (3, False), 3001: (4, True), 0x80000001: (3, True)}
_HEADER_BYTES = 5  # the byte order and the type


def decode_points(shapes: Sequence[bytes]) -> tuple[Indices, Array]:
    """For each point, the position of its shape and its x, y and z. A shape without points gives a row of NaN."""
    xyz = _decode_uniform(shapes)
    if xyz is not None:
        return np.arange(len(shapes)), xyz
    points = [_vertices(shape) or [(np.nan,) * 3] for shape in shapes]
    shape_of_point = np.repeat(np.arange(len(shapes)), np.array([len(each) for each in points], dtype=np.intp))
    return shape_of_point, np.array([point for each in points for point in each]).reshape(-1, 3)


def _decode_uniform(shapes: Sequence[bytes]) -> Array | None:
    """All at once, if every shape is the same type of single point, as nearly always. Otherwise None."""
    sizes = np.fromiter(map(len, shapes), dtype=np.int64, count=len(shapes))
    present = sizes > 0
    if not present.any():
        return None
    little_endian, wkb_type = struct.unpack_from("<BI", shapes[int(present.argmax())])
    count, has_z = _POINT_TYPES.get(wkb_type, (0, False))
    if not (little_endian and count and (sizes[present] == _HEADER_BYTES + 8 * count).all()):
        return None
    table = np.frombuffer(b"".join(shapes), dtype=[("header", f"S{_HEADER_BYTES}"), ("numbers", "<f8", count)])
    if (table["header"] != table["header"][0]).any():
        return None
    dimensions = 3 if has_z else 2
    xyz = np.full((len(shapes), 3), np.nan)
    xyz[present, :dimensions] = table["numbers"][:, :dimensions]
    return xyz


def _vertices(shape: bytes) -> list[tuple[float, float, float]]:
    if not shape:
        return []
    geometry = QgsGeometry()
    geometry.fromWkb(bytes(shape))
    for part in geometry.constParts():
        require_points(part.wkbType())
    return [(vertex.x(), vertex.y(), vertex.z()) for vertex in geometry.vertices()]


def require_points(wkb_type: QgsWkbTypes.Type) -> None:
    kind = QgsWkbTypes.geometryType(wkb_type)
    if kind == QgsWkbTypes.GeometryType.LineGeometry:
        raise NoPointsHere(
            tr(
                "The input has lines, and points are needed. For contours, streams or sonar tracks, give them as LINES "
                "to 'Terrain and lake beds' (terrain). Otherwise make points with 'Extract vertices'."
            )
        )
    if kind == QgsWkbTypes.GeometryType.PolygonGeometry:
        raise NoPointsHere(
            tr("The input has polygons, and points are needed. Make them with 'Centroids' or 'Point on surface'.")
        )
