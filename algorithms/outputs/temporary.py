"""Destinations for a dialog's previews, which have no Processing run behind them."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qgis.core import QgsMemoryProviderUtils, QgsVectorLayer

from ...core.support.feedback import SILENT
from .destinations import Destinations
from .loading import Appearance
from .sinks import fill_sink
from .vectors import Table


class TemporaryDestinations(Destinations):
    """Rasters go to a `folder` that the caller owns, and tables to memory `layers`. Only `names` are wanted."""

    def __init__(self, folder: Path, names: Iterable[str]) -> None:
        self._folder, self._names = folder, set(names)
        self.layers: dict[str, QgsVectorLayer] = {}
        self.appearances: dict[str, Appearance] = {}

    def wanted(self, *names: str) -> bool:
        return not self._names.isdisjoint(names)

    def path(self, name: str) -> Path:
        return self._folder / f"{name}.{'html' if name == 'OUTPUT_REPORT' else 'tif'}"

    def scratch(self, file_name: str) -> Path:
        return self._folder / f"working-{file_name}"

    def write(self, name: str, table: Table, appearance: Appearance) -> None:
        layer = QgsMemoryProviderUtils.createMemoryLayer(appearance.title, table.fields, table.wkb_type, table.crs)
        fill_sink(layer.dataProvider(), table, name, SILENT)
        self.layers[name], self.appearances[name] = layer, appearance

    def present(self, name: str, appearance: Appearance) -> None:
        self.appearances[name] = appearance
