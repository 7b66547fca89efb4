"""Features to write, made from columns of values."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import Optional

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFields, QgsGeometry, QgsPointXY, QgsWkbTypes

from ...core.support.arrays import Array, ArrayLike
from ..support.compatibility import make_field

# By field name. A column that is None is left out.
Columns = Mapping[str, Optional[ArrayLike]]


@dataclass(frozen=True)
class Table:
    """Each row is a geometry (or None) and its attributes."""

    fields: QgsFields
    rows: Iterable[tuple[QgsGeometry | None, Sequence[object]]]
    wkb_type: QgsWkbTypes.Type = QgsWkbTypes.Type.NoGeometry
    crs: QgsCoordinateReferenceSystem = field(default_factory=QgsCoordinateReferenceSystem)


def make_fields(kinds: dict[str, type]) -> QgsFields:
    fields = QgsFields()
    for name, kind in kinds.items():
        fields.append(make_field(name, kind))
    return fields


def plain_rows(columns: Iterable[ArrayLike]) -> Iterator[list[object]]:
    """Rows of Python values, NaN as NULL. A numpy scalar would make QGIS drop the feature."""
    for row in zip(*(np.asarray(column).tolist() for column in columns)):
        yield [None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row]


def column_table(columns: Columns) -> Table:
    """A table without geometry."""
    return shape_table(repeat(None), QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem(), columns)


def point_table(xy: Array, crs: QgsCoordinateReferenceSystem, columns: Columns) -> Table:
    points = (QgsGeometry.fromPointXY(QgsPointXY(x, y)) for x, y in xy.tolist())
    return shape_table(points, QgsWkbTypes.Type.Point, crs, columns)


def shape_table(
    shapes: Iterable[QgsGeometry | None],
    wkb_type: QgsWkbTypes.Type,
    crs: QgsCoordinateReferenceSystem,
    columns: Columns,
) -> Table:
    arrays = {name: np.asarray(column) for name, column in columns.items() if column is not None}
    kinds = {name: {"f": float, "i": int, "u": int}.get(array.dtype.kind, str) for name, array in arrays.items()}
    return Table(make_fields(kinds), zip(shapes, plain_rows(arrays.values())), wkb_type, crs)
