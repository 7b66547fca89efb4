"""Reads a large file-based layer in columns through GDAL, several times faster than feature by feature."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal

from ...core.support.arrays import Indices
from ...core.support.errors import IsoplethError
from ...core.support.feedback import Feedback
from ..support.compatibility import gdal_errors
from .sources import LayerFeatures, StoredLayer

# Fewer features are read one by one in a hundredth of a second.
_WORTHWHILE = 2000
# Formats whose feature ids are the same in GDAL and in QGIS.
_DRIVERS = ("GPKG", "ESRI Shapefile", "FlatGeobuf")


class FeatureColumns(NamedTuple):
    ids: Indices
    shapes: list[bytes]  # well-known binary; empty where there is no geometry
    cells: Any  # of the field that was asked for: an array of numbers, or a list of whatever the provider gives

    def among(self, ids: Indices | list[int] | None) -> FeatureColumns:
        if ids is None:
            return self
        rows = np.flatnonzero(np.isin(self.ids, ids)).tolist()
        cells = [self.cells[row] for row in rows] if len(self.cells) else []
        return FeatureColumns(self.ids[rows], [self.shapes[row] for row in rows], cells)


def read_in_bulk(source: LayerFeatures, field: str | None, feedback: Feedback) -> FeatureColumns | None:
    """None for a small layer, and where the file may differ from what QGIS shows: edits, joins, virtual fields."""
    layer, selected = source.stored, source.ids
    if layer is None or layer.feature_count < _WORTHWHILE:
        return None
    expected, stored = layer.feature_count, layer.fields
    if field and not (field in stored.names() and stored.field(field).isNumeric()):
        return None
    try:
        with gdal_errors(""):
            columns = _read_file(layer, field, feedback)
    except (IsoplethError, ImportError):
        # Reading feature by feature may still work, unless this was a cancel.
        feedback.check()
        return None
    # The count also catches a filter that GDAL read differently, or a file that changed.
    if columns is None or len(columns.ids) != expected:
        return None
    return columns.among(selected)


def _read_file(layer: StoredLayer, field: str | None, feedback: Feedback) -> FeatureColumns | None:
    parts = layer.uri
    if layer.driver not in _DRIVERS or parts.get("vsiPrefix") or parts.get("geometryType"):
        return None
    dataset = gdal.OpenEx(parts["path"], gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
    name = parts.get("layerName")
    table = dataset.GetLayerByName(name) if name else dataset.GetLayer(parts.get("layerId") or 0)
    if not hasattr(table, "GetArrowStreamAsNumPy"):  # GDAL before 3.6
        return None
    names = [definition.GetName() for definition in table.schema]
    if layer.filter:
        table.SetAttributeFilter(layer.filter)
    else:
        # Only without a filter, which may need the other fields.
        table.SetIgnoredFields([other for other in names if other != field])
    if field and field not in names:
        return None
    ids, shapes, values, total = [], [], [], layer.feature_count
    for batch in table.GetArrowStreamAsNumPy():
        ids.append(np.array(batch[table.GetFIDColumn() or "OGC_FID"]))
        shapes += [shape or b"" for shape in batch[table.GetGeometryColumn() or "wkb_geometry"].tolist()]
        values.append(np.ma.filled(batch[field].astype(float), np.nan) if field else np.zeros(len(ids[-1])))
        feedback.step(len(shapes), max(len(shapes), total))
    return FeatureColumns(np.concatenate(ids), shapes, np.concatenate(values)) if ids else None
