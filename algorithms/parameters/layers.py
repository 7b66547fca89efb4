"""The layer behind a parameter's value."""

from __future__ import annotations

from typing import Any

import qgis.core
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorLayer,
)

from ..support.compatibility import is_null

# QGIS 4 has one for rasters too.
_DEFINITIONS: Any = (QgsProcessingFeatureSourceDefinition, getattr(qgis.core, "QgsProcessingRasterLayerDefinition", ()))


def is_blank(value: object) -> bool:
    return is_null(value) or (isinstance(value, (str, list)) and not value)


def unwrap(value: object, context: QgsProcessingContext) -> object:
    """A layer, or the text that names it."""
    if isinstance(value, _DEFINITIONS):
        value = value.source
    return value.value(context.expressionContext())[0] if isinstance(value, QgsProperty) else value


def layer_of(value: object, context: QgsProcessingContext) -> QgsVectorLayer | None:
    """The vector layer that a value names, or None."""
    value = unwrap(value, context)
    if isinstance(value, str):
        value = QgsProcessingUtils.mapLayerFromString(value, context, True, QgsProcessingUtils.LayerHint.Vector)
    return value if isinstance(value, QgsVectorLayer) and value.isValid() else None
