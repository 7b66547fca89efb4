"""Refuses a run whose outputs would destroy one of its inputs. It reads layers, so it belongs on the main thread."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping

from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from ...core.support.errors import SettingsError
from ...core.support.messages import tr
from ..outputs import files
from ..outputs.companions import old_files
from ..outputs.locations import Location, source_locations
from .addresses import Address, output_addresses
from .layers import unwrap

_HINTS = {
    "source": QgsProcessingUtils.LayerHint.Vector,
    "raster": QgsProcessingUtils.LayerHint.Raster,
    "multilayer": QgsProcessingUtils.LayerHint.Raster,
}
# These are usually plain values, but may be taken from a layer.
_MAYBE_LAYERS = ("extent", "crs")


def check_inputs_are_safe(
    algorithm: QgsProcessingAlgorithm, values: Mapping[str, object], context: QgsProcessingContext
) -> None:
    """Raises `SettingsError`. Another table of an input's database may be written."""
    addresses = output_addresses(algorithm, values, context).values()
    replaced = [(address, location) for address in addresses for location in _overwritten(address)]
    for definition in algorithm.parameterDefinitions():
        if not replaced or definition.type() not in (*_HINTS, *_MAYBE_LAYERS):
            continue
        value = unwrap(values.get(definition.name()), context)
        items = value if isinstance(value, (list, tuple)) else [value]
        for read in (each for item in items for each in _read(unwrap(item, context), definition.type(), context)):
            for address, location in replaced:
                if location.overlaps(read):
                    raise SettingsError(
                        tr(
                            "Writing {path} would destroy the input {parameter}. Choose another file.",
                            path=address.location.path,
                            parameter=definition.name(),
                        )
                    )


def _overwritten(address: Address) -> list[Location]:
    if address.keeps_others:
        return [address.location]
    path = address.location.path
    return [Location(each) for each in (path, *old_files(files.resolved(path), address.raster))]


def _read(value: object, kind: str, context: QgsProcessingContext) -> Iterator[Location]:
    if isinstance(value, str) and value:
        text, hint = value, _HINTS.get(kind, QgsProcessingUtils.LayerHint.UnknownType)
        value = QgsProcessingUtils.mapLayerFromString(text, context, kind in _HINTS or os.path.isfile(text), hint)
        if value is None:
            yield Location(text.split("|")[0])  # such as a text table that only we can read
    if isinstance(value, QgsMapLayer):
        yield from _layer_locations(value, context, set())


def _layer_locations(layer: QgsMapLayer | None, context: QgsProcessingContext, seen: set[str]) -> Iterator[Location]:
    """Including those of the layers that it is joined to or, for a virtual layer, made from."""
    if layer is None or layer.id() in seen:
        return
    seen.add(layer.id())
    yield from source_locations(layer.providerType(), layer.source())
    others = []
    if isinstance(layer, QgsVectorLayer):
        others = [join.joinLayer() for join in layer.vectorJoins()]
    if layer.providerType() == "virtual":
        others += [context.getMapLayer(each.layerId()) for each in layer.dependencies()]
        for source in QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode())).sourceLayers():
            if source.isReferenced():
                others.append(context.getMapLayer(source.reference()))
            else:
                yield from source_locations(source.provider(), source.source())
    for other in others:
        yield from _layer_locations(other, context, seen)
