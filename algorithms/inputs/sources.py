"""Where points come from: a text table on disk, or a layer's features. Neither needs its layer afterwards."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Union

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsFeature,
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsFields,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ..support.crs import lasting
from .delimited import is_delimited_file, known_encoding


@dataclass(frozen=True)
class TextTable:
    """A delimited file that is wanted just as it is on disk. We read those better than GDAL does."""

    path: str
    crs: QgsCoordinateReferenceSystem = field(default_factory=QgsCoordinateReferenceSystem)
    encoding: str | None = None  # None: detect it

    @property
    def name(self) -> str:
        return Path(self.path).stem


class StoredLayer(NamedTuple):
    """A layer as GDAL has it in a file, which is all that QGIS shows of it."""

    driver: str
    uri: dict[str, object]  # decoded
    filter: str
    fields: QgsFields
    feature_count: int


class LayerFeatures:
    """A layer as it is now, or only the features with some `ids`. Make it on the layer's own thread.

    It can then be read on any thread, even after the layer has been edited or removed.
    """

    def __init__(self, layer: QgsVectorLayer, ids: Collection[int] | None = None) -> None:
        self.name: str = layer.name()
        self.crs: QgsCoordinateReferenceSystem = lasting(layer.crs())
        self.fields: QgsFields = layer.fields()
        self.wkb_type = layer.wkbType()
        self.ids = None if ids is None else list(ids)
        self.count: int = layer.featureCount() if ids is None else len(ids)
        self.stored: StoredLayer | None = None
        if layer.providerType() == "ogr" and not layer.isModified():
            provider, uri = layer.dataProvider(), QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
            self.stored = StoredLayer(
                provider.storageType(), uri, layer.subsetString(), provider.fields(), layer.featureCount()
            )
        self._snapshot = QgsVectorLayerFeatureSource(layer)
        self._iterators: list[QgsFeatureIterator] = []
        self._others: dict[str, LayerFeatures] = {}

    def features(self, request: QgsFeatureRequest, ids: Sequence[int] | None = None) -> Iterator[QgsFeature]:
        """All, or those with some of its `ids`. Polygons are mended where they are read, so none is checked here."""
        wanted = self.ids if ids is None else list(ids)
        if wanted == []:
            return iter(())
        self._iterators.append(self._snapshot.getFeatures(request if wanted is None else request.setFilterFids(wanted)))
        return iter(self._iterators[-1])

    def shapes(self) -> Iterator[QgsFeature]:
        """The features without their attributes."""
        return self.features(QgsFeatureRequest().setNoAttributes())

    def close(self) -> None:
        """Let go of the data source now. A traceback could keep it until QGIS has shut down, and then it crashes."""
        for each in (*self._iterators, *self._others.values()):
            each.close()
        self._snapshot, self._iterators = None, []

    @property
    def is_whole_file(self) -> bool:
        """Whether a file was given without saying which of its layers, so that QGIS took the first."""
        if self.stored is None or self.stored.filter or self.ids is not None:
            return False
        return not self.stored.uri.get("layerName") and not isinstance(self.stored.uri.get("layerId"), int)

    def layers_of_file(self) -> dict[str, LayerFeatures]:
        """All the sheets or layers of the file by name, if it has several. They close with this one."""
        if self.stored is None or self._others:
            return self._others
        path = (
            f"{self.stored.uri.get('vsiPrefix') or ''}{self.stored.uri['path']}{self.stored.uri.get('vsiSuffix') or ''}"
        )
        options = QgsVectorLayer.LayerOptions(False)
        options.skipCrsValidation = True
        first = QgsVectorLayer(path, "", "ogr", options)
        entries = first.dataProvider().subLayers() if first.isValid() else []
        names = list(dict.fromkeys(entry.split(QgsDataProvider.sublayerSeparator())[1] for entry in entries))
        if len(names) < 2:
            return {}
        layers = {name: QgsVectorLayer(f"{path}|layername={name}", name, "ogr", options) for name in names}
        self._others = {name: LayerFeatures(layer) for name, layer in layers.items() if layer.isValid()}
        return self._others


PointSource = Union[TextTable, LayerFeatures]


def whole_layer(layer: QgsVectorLayer) -> PointSource:
    """All that a layer shows, with its filter and its unsaved edits."""
    return _text_table_behind(layer) or LayerFeatures(layer)


def _text_table_behind(layer: QgsVectorLayer) -> TextTable | None:
    """The layer's file, if that is a text table and the layer shows it unchanged."""
    path = layer.source().split("|")[0]
    if layer.providerType() != "ogr" or layer.isSpatial() or not is_delimited_file(path):
        return None
    if layer.subsetString() or layer.isModified() or layer.fields() != layer.dataProvider().fields():
        return None
    chosen = layer.dataProvider().encoding()
    # These two are what QGIS says when nobody has chosen.
    if chosen in ("", "UTF-8", "System"):
        return TextTable(path, lasting(layer.crs()))
    return TextTable(path, lasting(layer.crs()), chosen) if known_encoding(chosen) else None
