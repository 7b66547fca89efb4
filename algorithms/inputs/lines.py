"""Lines with heights, from a field or from their Z."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeatureRequest,
    QgsGeometry,
    QgsWkbTypes,
)

from ...core.data.mistakes import equal_to_code
from ...core.geometry.space import longitude_shift
from ...core.support.arrays import Array, Indices, expand_ranges
from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..support.compatibility import is_null
from ..support.crs import Reprojection
from .attributes import parse_column
from .checks import warn_of_codes
from .columns import listed, require_column
from .points import Points
from .records import PointSettings, feature_name
from .sources import LayerFeatures

# Straight sides bend when they are reprojected, so they are first cut to this share of the layer's width.
_LONGEST_SIDE = 1 / 200
_NAMED = 5


@dataclass(frozen=True)
class Lines:
    """Each part is (n, 3): x, y and height. `ids` are those of their features."""

    parts: list[Array]
    ids: Indices
    crs: QgsCoordinateReferenceSystem
    layer_name: str
    field: str

    def name(self, part: int) -> str:
        return tr("line feature {number}", number=self.ids[part])

    def parts_in(
        self, crs: QgsCoordinateReferenceSystem, transforms: QgsCoordinateTransformContext, near: Array | None
    ) -> list[Array]:
        """On longitude and latitude, they run on across the antimeridian, `near` a place."""
        reproject, parts = Reprojection(self.crs, crs, transforms), self.parts
        if reproject.needed:
            longest = _LONGEST_SIDE * np.ptp(np.vstack(parts)[:, :2], axis=0).max() or 1.0
            parts = [_densified(part, longest) for part in parts]
        table = np.vstack(parts)
        table[:, :2] = reproject(table[:, :2])
        if not np.isfinite(table).all():
            raise DataError(tr("A line lies where the samples' CRS is undefined. Check the CRS of LINES."))
        if crs.isGeographic() and np.abs(table[:, 0]).max() <= 360:
            table[:, 0] += longitude_shift(table[:, 0], towards=(table[0] if near is None else near)[0])
        return np.split(table, np.cumsum([len(part) for part in parts])[:-1])


def read_lines(source: LayerFeatures, field: str | None, settings: PointSettings, feedback: Feedback) -> Lines:
    """A polygon gives its rings."""
    names = source.fields.names()
    position = None if field is None else require_column(names, field)
    request = QgsFeatureRequest().setSubsetOfAttributes([] if position is None else [position])
    parts, ids, cells = [], [], []
    for feature in source.features(request):
        feedback.check()
        for part in _parts(feature.geometry()):
            parts.append(part)
            ids.append(feature.id())
            cells.append(None if position is None or is_null(feature[position]) else feature[position])
    if not parts:
        raise DataError(tr("LINES has no line. Check its geometry type, filter and selection."))
    if position is not None:
        column = parse_column(names[position], cells, ids, settings, feedback)
        for part, level in zip(parts, column.numbers(settings.missing_codes)):
            part[:, 2] = level
    elif not any(np.nan_to_num(part[:, 2]).any() for part in parts):
        raise DataError(
            tr(
                "The lines have no Z. Choose the LINE_FIELD that holds their heights: {fields}.",
                fields=listed(names) or "–",
            )
        )
    usable = [np.isfinite(part).all(axis=1) & ~equal_to_code(part[:, 2], settings.missing_codes) for part in parts]
    if not any(each.any() for each in usable):
        raise DataError(tr("No line has a height. Check LINE_FIELD."))
    if lacking := list(dict.fromkeys(number for number, each in zip(ids, usable) if not each.all())):
        named = ", ".join([*map(feature_name, lacking[:_NAMED]), *["…"] * (len(lacking) > _NAMED)])
        feedback.warn(tr("Some lines lack a height, and were left out where they do: {names}.", names=named))
    stretches = [(run, number) for part, each, number in zip(parts, usable, ids) for run in _runs(part, each)]
    warn_of_codes(np.array([run[0, 2] for run, _ in stretches]), feedback)
    kept, numbers = zip(*stretches)
    crs = source.crs if source.crs.isValid() or not settings.crs else settings.crs
    return Lines(list(kept), np.array(numbers), crs, source.name, "Z" if position is None else names[position])


def read_one_line(source: LayerFeatures, points: Points, transforms: QgsCoordinateTransformContext) -> Array:
    """Its (n, 2) vertices in the points' CRS. It may be drawn in pieces."""
    is_line = QgsWkbTypes.GeometryType.LineGeometry
    shapes = [feature.geometry() for feature in source.shapes() if feature.geometry().type() == is_line]
    parts = [part for shape in shapes for part in _parts(shape)]
    if len(parts) > 1:
        parts = list(_parts(QgsGeometry.collectGeometry(shapes).mergeLines()))
    if len(parts) != 1:
        raise DataError(tr("SECTION must be one line, and it has {count}. Select one.", count=len(parts)))
    line = Lines([np.nan_to_num(parts[0])], np.zeros(1, dtype=np.intp), source.crs, source.name, "")
    return line.parts_in(points.crs, transforms, points.xy[0])[0][:, :2]


def _parts(geometry: QgsGeometry) -> Iterator[Array]:
    for part in geometry.constParts():
        kind = QgsWkbTypes.geometryType(part.wkbType())
        if kind == QgsWkbTypes.GeometryType.PointGeometry:
            raise DataError(tr("LINES holds points. Give those as INPUT."))
        curves = [part]
        if kind == QgsWkbTypes.GeometryType.PolygonGeometry:
            curves = [part.exteriorRing(), *map(part.interiorRing, range(part.numInteriorRings()))]
        for line in (curve.curveToLine() for curve in curves if curve is not None and not curve.isEmpty()):
            # The coordinates follow 9 bytes of well-known binary: the byte order, the type and the count.
            table = np.frombuffer(bytes(line.asWkb()), offset=9).reshape(line.numPoints(), -1)
            yield np.column_stack([table[:, :2], table[:, 2] if line.is3D() else np.full(len(table), np.nan)])


def _runs(part: Array, usable: Array) -> list[Array]:
    if usable.all():
        return [part]
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False))
    return [part[start:end] for start, end in zip(edges[::2], edges[1::2])]


def _densified(part: Array, longest: float) -> Array:
    sides = np.diff(part, axis=0)
    pieces = np.ceil(np.hypot(sides[:, 0], sides[:, 1]) / longest).astype(np.intp)
    side, number = expand_ranges(np.zeros_like(pieces), pieces)
    return np.vstack([part[side] + sides[side] * (number / pieces[side])[:, None], part[-1:]])
