"""Writes a table to a feature sink, and checks that it arrived."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from osgeo import gdal, ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFeatureSink, QgsFields, QgsGeometry

from ...core.support.errors import IsoplethError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_numbers import as_number
from ..support.compatibility import gdal_errors
from ..support.crs import as_wkt
from .vectors import Table

# Formats that GDAL can open again and count.
_COUNTABLE = (".gpkg", ".shp", ".geojson", ".fgb", ".sqlite", ".csv", ".gml", ".kml", ".dbf")
# Excel's own format has a type for each cell, and needs no such care.
_FORMULA_STARTS = {".csv": tuple("=+-@"), ".tsv": tuple("=+-@"), ".ods": ("of:=",)}


def write_failure(name: str) -> str:
    return tr("{parameter} could not be written. Check the path, the format and the free space.", parameter=name)


def without_formulas(table: Table, path: Path) -> Table:
    """A sample's name that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    starts, column = _FORMULA_STARTS.get(path.suffix.lower()), table.fields.indexOf("sample")
    if starts is None or column < 0:
        return table

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(starts) and as_number(cell) is None else cell

    return replace(
        table, rows=((shape, [*row[:column], as_text(row[column]), *row[column + 1 :]]) for shape, row in table.rows)
    )


def fill_sink(sink: QgsFeatureSink, table: Table, name: str, feedback: Feedback) -> int:
    """Gives the number of features written. `name` is for messages."""
    features, count = (_feature(table.fields, *row) for row in table.rows), 0
    try:
        while batch := list(islice(features, 2000)):
            feedback.check()
            if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
                raise IsoplethError(f"{write_failure(name)} ({sink.lastError()})")
            count += len(batch)
    finally:
        # A file is closed only when the last reference to its sink goes, and a traceback would keep this one.
        del sink
    return count


def _feature(fields: QgsFields, geometry: QgsGeometry | None, attributes: Sequence[object]) -> QgsFeature:
    feature = QgsFeature(fields)
    feature.setAttributes(list(attributes))
    if geometry is not None:
        feature.setGeometry(geometry)
    return feature


def restore_crs(path: Path, crs: QgsCoordinateReferenceSystem) -> None:
    """QGIS 3.22 writes a new SQLite file without it."""
    if path.suffix.lower() != ".sqlite" or not crs.isValid():
        return
    with gdal_errors(write_failure(path.name)):
        dataset, mended = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR), path.with_name("mended")
        layer = dataset.GetLayer(0)
        if not layer or layer.GetGeomType() == ogr.wkbNone or layer.GetSpatialRef():
            return
        options = {"dstSRS": as_wkt(crs), "reproject": False, "layerCreationOptions": ["LAUNDER=NO"]}
        gdal.VectorTranslate(str(mended), dataset, format="SQLite", **options)
        del layer, dataset
    mended.replace(path)


def check_written(path: Path, count: int) -> None:
    """QGIS says nothing when the disk fills as it closes a file, so read the file back."""
    if not count or path.suffix.lower() not in _COUNTABLE:
        return
    failure = write_failure(path.name)
    with gdal_errors(failure):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        layer = dataset.GetLayer(0)
        found = layer.GetFeatureCount() if layer else 0
    if found < count:
        raise IsoplethError(failure)
