"""The group that holds one run's layers in the panel, and what it remembers of the run."""

from __future__ import annotations

from enum import IntEnum

from qgis.core import QgsLayerTreeGroup, QgsLayerTreeNode, QgsMapLayer

# Marks a layer as one of our results, with its `ZOrder`.
RESULT_PROPERTY = "isopleth/result"
# Of a group: a token of its run, the ids of the samples and the mask, and the path of the report.
RUN, SAMPLES, MASK, REPORT = (f"isopleth/{name}" for name in ("run", "samples", "mask", "report"))


class ZOrder(IntEnum):
    """From the bottom of the layer panel to the top. Projects store these numbers."""

    OTHER_RASTER = 0
    MAIN_RASTER = 1
    FILLED_CONTOURS = 2
    CONTOUR_LINES = 3
    FEATURES = 4
    OUTLINES = 5


def z_order_of(layer: QgsMapLayer | None) -> int:
    """-1 for a layer that is no result."""
    return -1 if layer is None else int(layer.customProperty(RESULT_PROPERTY, -1))


def run_groups(parent: QgsLayerTreeGroup) -> list[QgsLayerTreeGroup]:
    """From the top of the panel, also within the user's own groups."""
    found = []
    for group in parent.findGroups():
        found += [group] if group.customProperty(RUN) else run_groups(group)
    return found


def run_at(node: QgsLayerTreeNode | None, root: QgsLayerTreeGroup) -> QgsLayerTreeGroup | None:
    """The run that a node of the panel belongs to or, failing that, the topmost that is switched on.

    QGIS leaves a layer current after a later run has hidden it, so that is no choice of the user's.
    """
    if node is not None and not node.customProperty(RUN) and not node.isVisible():
        node = None
    while node is not None and not node.customProperty(RUN):
        node = node.parent()
    groups = sorted(run_groups(root), key=lambda group: not group.isVisible())
    token = None if node is None else node.customProperty(RUN)
    return next((group for group in groups if token in (None, group.customProperty(RUN))), None)
