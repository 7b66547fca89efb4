"""The parameters that may name a layer, taken while the run is still on the main thread.

The user can edit or remove any layer while an algorithm runs, so nothing here keeps one.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsReferencedGeometryBase,
)

from ...core.support.errors import IsoplethError, SettingsError
from ...core.support.messages import tr
from ..inputs.delimited import may_be_text_table
from ..inputs.rasters import RasterSource
from ..inputs.regions import Box
from ..inputs.sources import LayerFeatures, PointSource, TextTable, whole_layer
from ..support.crs import lasting
from .declared import parameter_definition
from .layers import is_blank, layer_of, unwrap

# These may also be text tables that GDAL cannot open.
POINT_SOURCES = ("INPUT", "SECONDARY", "STATIONS", "SAMPLES", "EARLIER", "CANDIDATES")


class HeldLayers:
    """A parameter's fault is raised when it is asked for, since QGIS would hide one that is raised in preparing."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, values: Mapping[str, object], context: QgsProcessingContext
    ) -> None:
        self._algorithm, self._held = algorithm, {}
        self._faults: dict[str, str] = {}
        # A table of longitudes and latitudes gets this one while it is read.
        lasting(QgsCoordinateReferenceSystem("EPSG:4326"))
        reader = _Reader(algorithm, values, context)
        readers: dict[str, Callable[[str], object]] = {
            "source": reader.source,
            "raster": reader.raster,
            "multilayer": reader.rasters,
            "extent": reader.extent,
            "crs": reader.crs,
        }
        for definition in algorithm.parameterDefinitions():
            name, read = definition.name(), readers.get(definition.type())
            if read and not is_blank(unwrap(values.get(name), context)):
                try:
                    self._held[name] = (
                        reader.points(name) if name in POINT_SOURCES and read == reader.source else read(name)
                    )
                except IsoplethError as error:
                    self._faults[name] = str(error)

    def get(self, name: str) -> Any:
        """None if the parameter is blank."""
        parameter_definition(self._algorithm, name)
        if name in self._faults:
            raise SettingsError(self._faults[name])
        return self._held.get(name)

    def close(self) -> None:
        for value in self._held.values():
            if isinstance(value, LayerFeatures):
                value.close()


class _Reader:
    def __init__(
        self, algorithm: QgsProcessingAlgorithm, values: Mapping[str, object], context: QgsProcessingContext
    ) -> None:
        self._algorithm, self._values, self._context = algorithm, values, context

    def points(self, name: str) -> PointSource:
        """A source that may also be a text table which GDAL cannot open."""
        value = self._values[name]
        layer, path = layer_of(value, self._context), unwrap(value, self._context)
        if layer is None and may_be_text_table(path):
            return TextTable(str(path))
        layer, ids = _opened(layer, name), self._chosen_ids(name)
        return whole_layer(layer) if ids is None else LayerFeatures(layer, ids)

    def source(self, name: str) -> LayerFeatures:
        return LayerFeatures(_opened(layer_of(self._values[name], self._context), name), self._chosen_ids(name))

    def raster(self, name: str) -> RasterSource:
        return RasterSource(_opened(self._algorithm.parameterAsRasterLayer(self._values, name, self._context), name))

    def rasters(self, name: str) -> list[RasterSource]:
        layers = self._algorithm.parameterAsLayerList(self._values, name, self._context)
        return [RasterSource(layer) for layer in _opened(layers or None, name)]

    def crs(self, name: str) -> QgsCoordinateReferenceSystem | None:
        crs = self._algorithm.parameterAsCrs(self._values, name, self._context)
        if not crs.isValid() and isinstance(unwrap(self._values[name], self._context), str):
            raise SettingsError(
                tr("{parameter} is not a CRS that QGIS knows. Give one such as EPSG:4326.", parameter=name)
            )
        return lasting(crs) if crs.isValid() else None

    def extent(self, name: str) -> Box:
        value = self._values[name]
        if isinstance(value, QgsProperty):
            value = unwrap(value, self._context)
        box = self._algorithm.parameterAsExtent({name: value}, name, self._context)
        extent = (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
        # Where the value has no CRS QGIS offers the project's, but its own algorithms read it in the layer's.
        if not self._has_crs(unwrap(value, self._context)):
            return Box(extent)
        return Box(extent, lasting(self._algorithm.parameterAsExtentCrs({name: value}, name, self._context)))

    def _has_crs(self, value: object) -> bool:
        if isinstance(value, str):
            if re.search(r",.*,.*,.*\[.*\S.*\]", value):
                return True
            value = QgsProcessingUtils.mapLayerFromString(value, self._context)
        return isinstance(value, (QgsMapLayer, QgsReferencedGeometryBase)) and value.crs().isValid()

    def _chosen_ids(self, name: str) -> list[int] | None:
        """Of the features that a selection, a limit or a filter leaves; None if there is none of those."""
        value = self._values[name]
        if not isinstance(value, QgsProcessingFeatureSourceDefinition):
            return None
        if value.featureLimit >= 0 or getattr(value, "filterExpression", ""):  # from QGIS 3.32
            source = _opened(self._algorithm.parameterAsSource(self._values, name, self._context), name)
            unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
            return [feature.id() for feature in source.getFeatures(QgsFeatureRequest(), unchecked)]
        if value.selectedFeaturesOnly:
            return list(_opened(layer_of(value, self._context), name).selectedFeatureIds())
        return None


def _opened(layer: Any, name: str) -> Any:
    if layer is None:
        raise SettingsError(tr("The layer given as {parameter} could not be opened. Check its path.", parameter=name))
    return layer
