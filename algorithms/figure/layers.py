"""A figure's own layers, made afresh so that the user's keep their styles."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.support.arrays import Array
from ...core.support.contour_levels import ContourLevels
from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..inputs.columns import find_column
from ..inputs.regions import Region
from ..inputs.sources import LayerFeatures
from ..outputs import styles
from ..outputs.contours import Contours
from ..outputs.vectors import Table, make_fields, point_table
from ..support.antimeridian import with_longitudes_past_180
from ..support.colours import ERRORS, VALUES
from .subject import MapBand

Lines = list[tuple[QgsGeometry, list[float]]]


def raster_layer(band: MapBand) -> QgsRasterLayer:
    """In the colours that it has in the project, if it has any for that band."""
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer, colours = QgsRasterLayer(band.source.source, band.source.name, "gdal", options), band.source.colours
    layer.setCrs(band.crs)
    with_longitudes_past_180(layer)
    if colours and colours.band() == band.number:
        layer.setRenderer(colours.clone())
    else:
        low, high = (0.0, 1.0) if band.quantity == "probability" else (band.low, band.high)
        ramp = ERRORS if band.quantity in ("std_error", "std_dev", "probability", "intensity") else VALUES
        styles.raster_ramp(low, high, ramp, band.quantity == "intensity", band=band.number)(layer)
    return layer


def contour_layer(band: MapBand, given: LayerFeatures | None, text_size: float, feedback: Feedback) -> QgsVectorLayer:
    """The band's among the `given` lines, or else traced."""
    lines = (
        _lines_of(given, band.number) if given else list(Contours(band, ContourLevels(), feedback).lines(band.number))
    )
    steps = np.diff(np.unique([level for _, (level,) in lines]))
    even = len(steps) and np.allclose(steps, steps[0])
    table = Table(
        make_fields({"level": float}), lines, QgsWkbTypes.Type.MultiLineString, given.crs if given else band.crs
    )
    layer = _memory_layer(tr("Contours"), table)
    styles.labelled_contours(float(f"{steps[0]:.10g}") if even else None, (), text_size)(layer)
    return layer


def _lines_of(source: LayerFeatures, band: int) -> Lines:
    names = source.fields.names()
    found = (find_column(names, name) for name in ("level", "elev", "elevation", "value", "z"))
    level, of_band = next((at for at in found if at is not None), None), find_column(names, "band")
    if level is None or not source.fields[level].isNumeric():
        raise DataError(tr("The CONTOURS need a numeric field called level. Leave them blank to trace new ones."))
    return [
        (feature.geometry(), [float(feature[level])])
        for feature in source.features(QgsFeatureRequest())
        if isinstance(feature[level], (int, float)) and (of_band is None or feature[of_band] == band)
    ]


def sample_layer(xy: Array, crs: QgsCoordinateReferenceSystem, name: str, width: float) -> QgsVectorLayer:
    """The dots are smaller the more there are, on a map of that `width` in millimetres."""
    places = np.unique(xy, axis=0)
    layer = _memory_layer(name, point_table(places, crs, {"number": np.arange(len(places))}))
    styles.dots(float(np.clip(0.12 * width / np.sqrt(len(places)), 0.35, 0.011 * width + 0.2)))(layer)
    return layer


def outline_layer(region: Region, name: str) -> QgsVectorLayer:
    table = Table(make_fields({}), [(region.geometry, [])], QgsWkbTypes.Type.MultiPolygon, region.crs)
    layer = _memory_layer(name, table)
    styles.outlines()(layer)
    return layer


def _memory_layer(name: str, table: Table) -> QgsVectorLayer:
    layer = QgsMemoryProviderUtils.createMemoryLayer(name, table.fields, table.wkb_type, table.crs)
    layer.setCrs(table.crs)  # QGIS 3.22 would call planar coordinates WGS 84
    layer.dataProvider().addFeatures(list(_features(table)))
    layer.updateExtents()
    with_longitudes_past_180(layer)
    return layer


def _features(table: Table) -> Iterable[QgsFeature]:
    for geometry, attributes in table.rows:
        feature, shape = QgsFeature(table.fields), QgsGeometry(geometry)
        if QgsWkbTypes.isMultiType(table.wkb_type):
            shape.convertToMultiType()
        feature.setGeometry(shape)
        feature.setAttributes(list(attributes))
        yield feature
