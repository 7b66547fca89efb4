"""Where points come from: a text table on disk, or a layer's features."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Union

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
)

from .delimited import is_delimited_file


@dataclass(frozen=True)
class TextTable:
    """A delimited file that is wanted just as it is on disk. We read those better than GDAL does."""

    path: str
    crs: QgsCoordinateReferenceSystem = field(default_factory=QgsCoordinateReferenceSystem)

    @property
    def name(self) -> str:
        return Path(self.path).stem


@dataclass(frozen=True)
class LayerFeatures:
    """Give the `layer` only if `features` is all of it, or its selection: that allows reading in bulk."""

    features: QgsFeatureSource
    layer: QgsVectorLayer | None = None
    selected_only: bool = False

    @property
    def name(self) -> str:
        return self.features.sourceName()

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        return self.features.sourceCrs()


PointSource = Union[TextTable, LayerFeatures]


def whole_layer(layer: QgsVectorLayer) -> PointSource:
    """All that a layer shows, with its filter and its unsaved edits."""
    return text_table_behind(layer) or LayerFeatures(layer, layer)


def text_table_behind(layer: QgsVectorLayer) -> TextTable | None:
    """The layer's file, if that is a text table and the layer shows it unchanged."""
    path = layer.source().split("|")[0]
    is_text = layer.providerType() == "ogr" and not layer.isSpatial() and is_delimited_file(path)
    changed = layer.subsetString() or layer.isModified() or layer.fields() != layer.dataProvider().fields()
    return TextTable(path, layer.crs()) if is_text and not changed else None


def features_of(source: QgsFeatureSource, request: QgsFeatureRequest) -> Iterator[QgsFeature]:
    """Without Processing's validity check: polygons are mended where they are read, and points need none."""
    if isinstance(source, QgsProcessingFeatureSource):
        return source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    return source.getFeatures(request)
