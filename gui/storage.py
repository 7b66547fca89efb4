"""The workbench's settings in the project. They are a property of their layer, and so go wherever it goes."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer

from ..core.workbench.setup import Setup

_PROPERTY, _VERSION = "isopleth/workbench", 1
_SCOPE, _LAST_LAYER = "isopleth", "workbenchLayer"


def last_layer() -> QgsVectorLayer | None:
    project = QgsProject.instance()
    return project.mapLayer(project.readEntry(_SCOPE, _LAST_LAYER)[0])


def last_field(layer: QgsVectorLayer) -> str | None:
    field = _stored(layer).get("field")
    return field if isinstance(field, str) else None


def load(layer: QgsVectorLayer, field: str) -> tuple[Setup, str]:
    """The field's setup and its no-data values; the defaults if it has none that can be read."""
    try:
        entry = _stored(layer)["fields"][field]
        return Setup.restored(entry["setup"]), str(entry.get("missing", ""))
    except (KeyError, TypeError, ValueError):
        return Setup(), ""


def table_options(layer: QgsVectorLayer, field: str) -> dict[str, object]:
    try:
        return dict(_stored(layer)["fields"][field]["table"])
    except (KeyError, TypeError, ValueError):
        return {}


def save(layer: QgsVectorLayer, field: str, setup: Setup, missing: str, table: dict[str, object] | None = None) -> None:
    fields, entry = _stored(layer).get("fields"), {"setup": setup.stored(), "missing": missing, "table": table or {}}
    fields = {**(fields if isinstance(fields, dict) else {}), field: entry}
    layer.setCustomProperty(_PROPERTY, json.dumps({"version": _VERSION, "field": field, "fields": fields}))
    QgsProject.instance().writeEntry(_SCOPE, _LAST_LAYER, layer.id())
    QgsProject.instance().setDirty(True)


def _stored(layer: QgsVectorLayer) -> dict[str, Any]:
    try:
        stored = json.loads(layer.customProperty(_PROPERTY, "{}"))
    except (TypeError, ValueError):
        return {}
    return stored if isinstance(stored, dict) else {}
