"""Styles a run's results as QGIS loads them, and stacks them in one group with lines and points over rasters."""

from __future__ import annotations

import uuid
from dataclasses import dataclass
from enum import IntEnum
from typing import Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.support.text_dates import Dates
from .styles import Style
from .time_axis import follow_time

# Marks a layer as one of our results, with its `ZOrder`; and a group as that of one run.
RESULT_PROPERTY, _RUN = "isopleth/result", "isopleth/run"


class ZOrder(IntEnum):
    """From the bottom of the layer panel to the top."""

    OTHER_RASTER = 0
    MAIN_RASTER = 1
    FILLED_CONTOURS = 2
    CONTOUR_LINES = 3
    FEATURES = 4


@dataclass(frozen=True)
class Appearance:
    """A loaded layer's name, style and place in the stack."""

    title: str
    style: Style | None = None
    z_order: ZOrder = ZOrder.FEATURES
    dates: Dates | None = None  # if it follows the temporal controller


class LayerStack:
    """The layers of one run, in a group called `name` at the top of the panel.

    QGIS cannot be left to order them. Before 3.32 it has no sort key. Later it sorts by `layerSortKey`, but if a
    layer is selected it inserts each result just above that one, and so under the last, which reverses the order.
    So we leave that key to models that order or group their own outputs, and move the layers once they are loaded.
    """

    def __init__(self, name: str, samples_id: str = "") -> None:
        self.name, self._samples_id, self._token = name, samples_id, uuid.uuid4().hex

    def arrange(self, identifier: str, context: QgsProcessingContext, appearance: Appearance) -> None:
        """Style and place the output `identifier` once QGIS has loaded it."""
        details = context.layerToLoadOnCompletionDetails(identifier)
        project = details.project

        def finish(layer: QgsMapLayer, final_context: QgsProcessingContext) -> None:
            if appearance.style:
                appearance.style(layer)
            if appearance.dates:
                follow_time(layer, appearance.dates)
            final = final_context.layerToLoadOnCompletionDetails(identifier)
            placed_by_model = getattr(final, "layerSortKey", 0) or getattr(final, "groupName", "")
            root = (project or final_context.project()).layerTreeRoot()
            if root.findLayer(layer.id()) is not None and not placed_by_model:
                self.place(root, layer, appearance.z_order)

        details.setPostProcessor(_PostProcessor(finish))

    def place(self, root: QgsLayerTreeGroup, layer: QgsMapLayer, z_order: ZOrder) -> None:
        """Move a layer of the tree into the group, to its place among those before it."""
        group = next((each for each in root.findGroups() if each.customProperty(_RUN) == self._token), None)
        if group is None:
            group = root.insertGroup(0, self.name)
            group.setCustomProperty(_RUN, self._token)
        # QGIS may have put this layer, or those still to come, anywhere in the group.
        above = [row for row, node in enumerate(group.findLayers(), start=1) if _z_order(node.layer()) >= z_order]
        layer.setCustomProperty(RESULT_PROPERTY, int(z_order))
        node = root.findLayer(layer.id())
        node.setExpanded(z_order != ZOrder.OTHER_RASTER)
        _move(node, group, max(above, default=0))
        if _covers(layer):
            _lift_above(root, self._samples_id, group)
            _hide_covered_contours(root, group, layer)


def _z_order(layer: QgsMapLayer | None) -> int:
    return -1 if layer is None else int(layer.customProperty(RESULT_PROPERTY, -1))


def _move(node: QgsLayerTreeLayer, group: QgsLayerTreeGroup, row: int) -> None:
    # Insert first: a layer that is left without a node is removed from the project.
    group.insertChildNode(row, node.clone())
    node.parent().removeChildNode(node)


def _covers(layer: QgsMapLayer) -> bool:
    return not isinstance(layer, QgsVectorLayer) or layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry


def _lift_above(root: QgsLayerTreeGroup, layer_id: str, group: QgsLayerTreeGroup) -> None:
    """A layer within one of the user's groups stays there, and gets a second entry."""
    node = root.findLayer(layer_id) if layer_id else None
    if node is None or node.layer() is None or not node.layer().isSpatial() or not node.isVisible():
        return
    top = root.children()
    row = top.index(group)
    # QGIS adds a new layer wherever the selection is, which may be among our results.
    if node not in top and not node.parent().customProperty(_RUN):
        root.insertChildNode(row, node.clone())
    elif node not in top or top.index(node) > row:
        _move(node, root, row)


def _hide_covered_contours(root: QgsLayerTreeGroup, group: QgsLayerTreeGroup, cover: QgsMapLayer) -> None:
    """QGIS draws labels over everything, so those of an earlier run would pass for the new map's."""
    own = group.findLayerIds()
    for node in root.findLayers():
        layer = node.layer()
        if _z_order(layer) == ZOrder.CONTOUR_LINES and node.layerId() not in own and _overlap(layer, cover):
            node.setItemVisibilityChecked(False)


def _overlap(one: QgsMapLayer, other: QgsMapLayer) -> bool:
    if one.crs() == other.crs() or not (one.crs().isValid() and other.crs().isValid()):
        return bool(one.extent().intersects(other.extent()))
    try:
        boxes = [
            QgsCoordinateTransform(
                each.crs(), QgsCoordinateReferenceSystem("EPSG:4326"), each.transformContext()
            ).transformBoundingBox(each.extent())
            for each in (one, other)
        ]
    except QgsCsException:
        return True
    # Longitudes cannot be compared safely at the antimeridian.
    return bool(boxes[0].intersects(boxes[1]) or any(box.xMaximum() > 179 for box in boxes))


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, finish: Callable[[QgsMapLayer, QgsProcessingContext], None]) -> None:
        super().__init__()
        self._finish = finish
        _waiting.add(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._finish(layer, context)
        layer.triggerRepaint()
        _waiting.discard(self)


# Without a Python reference, a post-processor loses its Python half before QGIS calls it.
_waiting: set[_PostProcessor] = set()
