"""Styles a run's results as QGIS loads them, and stacks them so that lines and points lie over rasters."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Callable

from qgis.core import (
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
)

from .styles import Style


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


class LayerStack:
    """The layers of one run.

    QGIS cannot be left to order them. Before 3.32 it has no sort key. Later it sorts by `layerSortKey`, but if a
    layer is selected it inserts each result just above that one, and so under the last, which reverses the order.
    So we leave that key to models that order their own outputs, and move the layers once they are loaded.
    """

    def __init__(self) -> None:
        self._placed: dict[str, ZOrder] = {}

    def arrange(self, identifier: str, context: QgsProcessingContext, style: Style, z_order: ZOrder) -> None:
        """Style and place the output `identifier` once QGIS has loaded it."""
        details = context.layerToLoadOnCompletionDetails(identifier)
        project = details.project

        def finish(layer: QgsMapLayer, final_context: QgsProcessingContext) -> None:
            style(layer)
            ordered_by_model = getattr(final_context.layerToLoadOnCompletionDetails(identifier), "layerSortKey", 0)
            node = (project or final_context.project()).layerTreeRoot().findLayer(layer.id())
            if node is not None and not ordered_by_model:
                self.place(node, z_order)

        details.setPostProcessor(_PostProcessor(finish))

    def place(self, node: QgsLayerTreeLayer, z_order: ZOrder) -> None:
        """Move a layer, if need be, to its place among those placed before it."""
        group = node.parent()
        ids = [child.layerId() if isinstance(child, QgsLayerTreeLayer) else "" for child in group.children()]
        placed = {row: self._placed[layer_id] for row, layer_id in enumerate(ids) if layer_id in self._placed}
        # Row 0 is the top of the panel.
        first_allowed = max((row + 1 for row, other in placed.items() if other > z_order), default=0)
        last_allowed = min((row for row, other in placed.items() if other < z_order), default=len(ids))
        self._placed[node.layerId()] = z_order
        current = ids.index(node.layerId())
        wanted = min(max(current, first_allowed), last_allowed)
        if wanted != current:
            # Insert first: a layer that is left without a node is removed from the project.
            group.insertChildNode(wanted, node.clone())
            group.removeChildNode(node)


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
