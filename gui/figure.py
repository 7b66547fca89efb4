"""Makes a run's figure as a layout of the project, which the user can edit."""

from __future__ import annotations

import itertools

from qgis.core import QgsLayerTreeGroup, QgsMapLayer, QgsPrintLayout, QgsProject, QgsRasterLayer

from ..algorithms.figure.layout import PAGES, make_layout
from ..algorithms.figure.making import FigureParts, make_figure
from ..algorithms.figure.subject import MapBand
from ..algorithms.inputs.rasters import RasterSource
from ..algorithms.inputs.sources import LayerFeatures, whole_layer
from ..algorithms.outputs.runs import MASK, RESULT_PROPERTY, SAMPLES, ZOrder, z_order_of
from ..core.support.errors import SettingsError
from ..core.support.feedback import SILENT
from ..core.support.messages import tr


def add_figure(group: QgsLayerTreeGroup, chosen: QgsMapLayer | None, project: QgsProject) -> QgsPrintLayout:
    """Of the `chosen` layer if it is one of the run's rasters, and otherwise of the one on top."""
    layers = [node.layer() for node in group.findLayers() if z_order_of(node.layer()) != ZOrder.OUTLINES]
    layers = [layer for layer in layers if layer is not None and layer.isValid()]
    rasters = [layer for layer in layers if isinstance(layer, QgsRasterLayer)]
    if not rasters:
        raise SettingsError(tr("'{name}' has no map to make a figure of.", name=group.name()))
    raster = next((each for each in rasters if each is chosen), rasters[0])
    lines = next((layer for layer in layers if z_order_of(layer) == ZOrder.CONTOUR_LINES), None)
    samples, mask = (project.mapLayer(group.customProperty(name, "")) for name in (SAMPLES, MASK))
    parts = FigureParts(
        MapBand(RasterSource(raster), None),
        PAGES[0],
        LayerFeatures(lines) if lines is not None and z_order_of(raster) == ZOrder.MAIN_RASTER else None,
        None if samples is None else whole_layer(samples),
        None if mask is None else LayerFeatures(mask),
    )
    figure = make_figure(parts, SILENT)
    # The figure's own layers join the run, switched off, so that keeping the run keeps them too.
    own = group.addGroup(tr("For the figure"))
    own.setItemVisibilityChecked(False)
    own.setExpanded(False)
    for layer in figure.layers:
        layer.setCustomProperty(RESULT_PROPERTY, int(ZOrder.OUTLINES))
        own.addLayer(project.addMapLayer(layer, False))
    layout = make_layout(project, figure, parts.page)
    names = itertools.chain([figure.title], (f"{figure.title} ({number})" for number in itertools.count(2)))
    layout.setName(next(name for name in names if project.layoutManager().layoutByName(name) is None))
    project.layoutManager().addLayout(layout)
    return layout
