"""Writing features."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsWkbTypes,
)

from ...core.support.arrays import Array
from ...core.support.errors import IsoplethError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..base.compatibility import gdal_errors, make_field

_COUNTABLE = (".gpkg", ".shp", ".geojson", ".fgb", ".sqlite", ".csv", ".gml", ".kml", ".dbf")


@dataclass
class Table:
    """Features to write: each row is a geometry (or None) and its attributes."""

    fields: Any
    rows: Iterable[tuple[Any, list[Any]]]
    wkb_type: Any = QgsWkbTypes.Type.NoGeometry
    crs: Any = field(default_factory=QgsCoordinateReferenceSystem)


def make_fields(kinds: dict[str, type]) -> Any:
    fields = QgsFields()
    for name, kind in kinds.items():
        fields.append(make_field(name, kind))
    return fields


def plain_rows(columns: dict[str, Array]) -> Iterator[list[Any]]:
    """Rows of Python values, NaN as NULL. A numpy scalar would make QGIS drop the feature."""
    for row in zip(*(np.asarray(column).tolist() for column in columns.values())):
        yield [None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row]


def column_table(columns: dict[str, Array], geometries: Iterable[Any] | None = None, **spatial: Any) -> Table:
    """A table of the columns that are not None."""
    columns = {name: np.asarray(column) for name, column in columns.items() if column is not None}
    kinds = {name: {"f": float, "i": int, "u": int}.get(column.dtype.kind, str) for name, column in columns.items()}
    return Table(make_fields(kinds), zip(geometries or repeat(None), plain_rows(columns)), **spatial)


def point_table(xy: Array, crs: Any, columns: dict[str, Array]) -> Table:
    points = (QgsGeometry.fromPointXY(QgsPointXY(x, y)) for x, y in xy.tolist())
    return column_table(columns, points, wkb_type=QgsWkbTypes.Type.Point, crs=crs)


def write_failure(name: str) -> str:
    return tr("{name} could not be written. Check the path, the format and the free space.", name=name)


def fill_sink(
    algorithm: Any, parameters: dict[str, Any], name: str, context: Any, table: Table, feedback: Feedback
) -> tuple[str, int]:
    """Write a table, and give its identifier and the number of features."""
    sink, identifier = algorithm.parameterAsSink(parameters, name, context, table.fields, table.wkb_type, table.crs)
    failure = write_failure(name)
    if sink is None:
        raise IsoplethError(failure)
    features, count = (_feature(table.fields, *row) for row in table.rows), 0
    try:
        while batch := list(islice(features, 2000)):
            feedback.check()
            if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
                raise IsoplethError(f"{failure} ({sink.lastError()})")
            count += len(batch)
    finally:
        # The file is closed only when the last reference goes.
        del sink
    return identifier, count


def _feature(fields: Any, geometry: Any, attributes: list[Any]) -> Any:
    feature = QgsFeature(fields)
    feature.setAttributes(attributes)
    if geometry is not None:
        feature.setGeometry(geometry)
    return feature


def check_written(path: Path, count: int) -> None:
    """QGIS says nothing when the disk fills as it closes a file, so read the file back."""
    if not count or path.suffix.lower() not in _COUNTABLE:
        return
    failure = write_failure(path.name)
    # A table without geometry that is sent to a shapefile becomes its .dbf alone.
    written = path if path.exists() else path.with_suffix(".dbf")
    with gdal_errors(failure):
        dataset = gdal.OpenEx(str(written), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        layer = dataset.GetLayer(0)
        found = layer.GetFeatureCount() if layer else 0
    if found < count:
        raise IsoplethError(failure)
