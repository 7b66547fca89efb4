"""Styles a run's results as QGIS loads them, and stacks them so that lines and points lie over rasters."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingLayerPostProcessorInterface

from .styles import Style


class Loading:
    """The layers of one run. One of a greater `height` is drawn on top."""

    def __init__(self) -> None:
        self._heights: dict[str, int] = {}

    def arrange(self, details: Any, style: Style, height: int) -> None:
        sorts_itself = hasattr(details, "layerSortKey")  # from QGIS 3.32
        if sorts_itself:
            details.layerSortKey = height
        project = details.project

        def finish(layer: Any) -> None:
            style(layer)
            if not sorts_itself:
                self._lower(project.layerTreeRoot().findLayer(layer.id()), height)

        details.setPostProcessor(_PostProcessor(finish))

    def _lower(self, node: Any, height: int) -> None:
        """Older QGIS puts each new layer on top, in no useful order."""
        if node is None:
            return
        self._heights[node.layerId()], group = height, node.parent()
        siblings = [child.layerId() if hasattr(child, "layerId") else None for child in group.children()]
        higher = [row for row, other in enumerate(siblings) if self._heights.get(other or "", height) > height]
        if higher:
            group.insertChildNode(higher[-1] + 1, node.clone())
            group.removeChildNode(node)


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, finish: Style) -> None:
        super().__init__()
        self._finish = finish
        _waiting.add(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._finish(layer)
        layer.triggerRepaint()
        _waiting.discard(self)


# Without a Python reference, a post-processor loses its Python half before QGIS calls it.
_waiting: set[_PostProcessor] = set()
