"""Isopleth: geostatistics for QGIS. `isopleth.core` also works without QGIS."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls; nothing of QGIS is imported before it."""
    from .plugin import IsoplethPlugin

    return IsoplethPlugin(iface)
