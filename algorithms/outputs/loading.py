"""Styles a run's results as QGIS loads them, and stacks them in one group with lines and points over rasters."""

from __future__ import annotations

import itertools
import uuid
from dataclasses import dataclass
from typing import Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRenderContext,
    QgsSimpleFillSymbolLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import Qt

from ...core.support.messages import tr
from ...core.support.text_dates import Dates
from ..support.antimeridian import suit_to_canvas
from .runs import MASK, REPORT, RESULT_PROPERTY, RUN, SAMPLES, ZOrder, run_groups, z_order_of
from .styles import Style, outlines
from .time_axis import follow_time


@dataclass(frozen=True)
class Appearance:
    """A loaded layer's name, style and place in the stack."""

    title: str
    style: Style | None = None
    z_order: ZOrder = ZOrder.FEATURES
    dates: Dates | None = None  # if it follows the temporal controller
    legend: str = ""  # of a raster, in place of "Band 1"


class LayerStack:
    """The layers of one run, in a group called `name` at the top of the panel.

    QGIS cannot be left to order them. Before 3.32 it has no sort key. Later it sorts by `layerSortKey`, but if a
    layer is selected it inserts each result just above that one, and so under the last, which reverses the order.
    So we leave that key to models that order or group their own outputs, and move the layers once they are loaded.
    """

    def __init__(self, name: str, samples_id: str = "", mask_id: str = "") -> None:
        self.name, self._samples_id, self._mask_id, self._token = name, samples_id, mask_id, uuid.uuid4().hex
        self.report = ""

    def arrange(self, identifier: str, context: QgsProcessingContext, appearance: Appearance) -> None:
        """Style and place the output `identifier` once QGIS has loaded it."""
        details = context.layerToLoadOnCompletionDetails(identifier)
        project = details.project

        def finish(layer: QgsMapLayer, final_context: QgsProcessingContext) -> None:
            suit_to_canvas(layer, project or final_context.project())
            if appearance.style:
                appearance.style(layer)
            if appearance.dates:
                follow_time(layer, appearance.dates)
            final = final_context.layerToLoadOnCompletionDetails(identifier)
            placed_by_model = getattr(final, "layerSortKey", 0) or getattr(final, "groupName", "")
            root = (project or final_context.project()).layerTreeRoot()
            node = root.findLayer(layer.id())
            if node is not None and appearance.legend:
                QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, appearance.legend)
            if node is not None and not placed_by_model:
                self.place(root, layer, appearance.z_order)

        details.setPostProcessor(_PostProcessor(finish))

    def place(self, root: QgsLayerTreeGroup, layer: QgsMapLayer, z_order: ZOrder) -> None:
        """Move a layer of the tree into the group, to its place among those before it."""
        group = next((each for each in root.findGroups() if each.customProperty(RUN) == self._token), None)
        if group is None:
            _retire(root, self.name)
            group = root.insertGroup(0, self.name)
            for name, text in {
                RUN: self._token,
                SAMPLES: self._samples_id,
                MASK: self._mask_id,
                REPORT: self.report,
            }.items():
                group.setCustomProperty(name, text)
        # QGIS may have put this layer, or those still to come, anywhere in the group.
        above = [row for row, node in enumerate(group.findLayers(), start=1) if z_order_of(node.layer()) >= z_order]
        layer.setCustomProperty(RESULT_PROPERTY, int(z_order))
        node = root.findLayer(layer.id())
        node.setExpanded(z_order != ZOrder.OTHER_RASTER)
        _move(node, group, max(above, default=0))
        if z_order != ZOrder.OUTLINES and _covers(layer):
            self._show_mask(root, group)
            _lift_above(root, self._samples_id, group)
            _hide_earlier_maps(root, group, layer)

    def _show_mask(self, root: QgsLayerTreeGroup, group: QgsLayerTreeGroup) -> None:
        """Beneath the map, its outline would show only between cells. If it is filled, a copy goes on top."""
        node, self._mask_id = root.findLayer(self._mask_id) if self._mask_id else None, ""
        mask = None if node is None or not node.isVisible() else node.layer()
        if mask is None or mask.renderer() is None:
            return
        fills = [part for symbol in mask.renderer().symbols(QgsRenderContext()) for part in symbol.symbolLayers()]
        if all(
            isinstance(each, QgsSimpleFillSymbolLayer) and each.brushStyle() == Qt.BrushStyle.NoBrush for each in fills
        ):
            _lift_above(root, mask.id(), group)
        elif (project := mask.project()) is not None:
            copy = mask.clone()
            copy.setName(tr("{name}: outline", name=mask.name()))
            copy.setLabelsEnabled(False)
            outlines()(copy)
            copy.setCustomProperty(RESULT_PROPERTY, int(ZOrder.OUTLINES))
            group.insertLayer(0, project.addMapLayer(copy, False))


def _retire(root: QgsLayerTreeGroup, name: str) -> None:
    """An earlier run of the same name is switched off and numbered, or it would show around a smaller map."""
    taken = {group.name() for group in run_groups(root)}
    for group in (each for each in run_groups(root) if each.name() == name):
        names = (tr("{name} (earlier, {number})", name=name, number=number) for number in itertools.count(1))
        group.setName(next(each for each in names if each not in taken))
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)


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
    if node not in top and not node.parent().customProperty(RUN):
        root.insertChildNode(row, node.clone())
    elif node not in top or top.index(node) > row:
        _move(node, root, row)


def _hide_earlier_maps(root: QgsLayerTreeGroup, group: QgsLayerTreeGroup, cover: QgsMapLayer) -> None:
    """Their rims, and their contours' labels, which QGIS draws over everything, would pass for the new map's."""
    own = group.findLayerIds()
    for node in root.findLayers():
        layer = node.layer()
        is_map = 0 <= z_order_of(layer) <= ZOrder.CONTOUR_LINES and node.isVisible()
        if is_map and node.layerId() not in own and _overlap(layer, cover):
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
