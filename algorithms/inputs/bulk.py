"""Reads a large file-based layer in columns through GDAL, several times faster than feature by feature."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProviderRegistry

from ...core.support.arrays import Array
from ...core.support.errors import IsoplethError
from ...core.support.feedback import Feedback
from ..base.compatibility import gdal_errors

_WORTHWHILE = 20_000
_DRIVERS = ("GPKG", "ESRI Shapefile", "FlatGeobuf")


def read_in_bulk(
    layer: Any, value: Any, field: str | None, feedback: Feedback
) -> tuple[Array, list[bytes], Array] | None:
    """Feature ids, shapes and numbers, or None wherever only QGIS knows what the layer holds."""
    if layer is None or layer.providerType() != "ogr" or layer.isModified() or layer.featureCount() < _WORTHWHILE:
        return None
    narrowing = value if isinstance(value, QgsProcessingFeatureSourceDefinition) else None
    if narrowing and (narrowing.featureLimit >= 0 or getattr(narrowing, "filterExpression", "")):
        return None
    selected = layer.selectedFeatureIds() if narrowing and narrowing.selectedFeaturesOnly else None
    expected, stored = layer.featureCount(), layer.dataProvider().fields()
    if field and not (field in stored.names() and stored.field(field).isNumeric()):
        return None
    try:
        with gdal_errors(""):
            columns = _read(layer, field, feedback)
    except (IsoplethError, ImportError):
        feedback.check()
        return None
    # The count also catches a filter that GDAL read differently, or a file that changed.
    if columns is None or len(columns[0]) != expected:
        return None
    if selected is None:
        return columns
    ids, shapes, values = columns
    chosen = np.flatnonzero(np.isin(ids, selected))
    return ids[chosen], [shapes[row] for row in chosen], values[chosen]


def _read(layer: Any, field: str | None, feedback: Feedback) -> tuple[Array, list[bytes], Array] | None:
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    if layer.dataProvider().storageType() not in _DRIVERS or parts.get("vsiPrefix") or parts.get("geometryType"):
        return None
    dataset = gdal.OpenEx(parts["path"], gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
    name = parts.get("layerName")
    table = dataset.GetLayerByName(name) if name else dataset.GetLayer(parts.get("layerId") or 0)
    if not hasattr(table, "GetArrowStreamAsNumPy"):  # GDAL before 3.6
        return None
    names = [definition.GetName() for definition in table.schema]
    if layer.subsetString():
        table.SetAttributeFilter(layer.subsetString())
    else:
        # A filter may need the other fields.
        table.SetIgnoredFields([other for other in names if other != field])
    if field and field not in names:
        return None
    ids, shapes, values, total = [], [], [], layer.featureCount()
    for batch in table.GetArrowStreamAsNumPy():
        ids.append(np.array(batch[table.GetFIDColumn() or "OGC_FID"]))
        shapes += [shape or b"" for shape in batch[table.GetGeometryColumn() or "wkb_geometry"].tolist()]
        values.append(np.ma.filled(batch[field].astype(float), np.nan) if field else np.zeros(len(ids[-1])))
        feedback.step(len(shapes), max(len(shapes), total))
    return (np.concatenate(ids), shapes, np.concatenate(values)) if ids else None
