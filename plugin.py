"""Registers the Processing provider and, in the desktop, the menu."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication

from .algorithms.provider import IsoplethProvider

if TYPE_CHECKING:
    from .gui.menu import Menu


class IsoplethPlugin:
    def __init__(self, iface: Any = None) -> None:
        self._iface = iface
        self._provider: IsoplethProvider | None = None
        self.menu: Menu | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = IsoplethProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        if self._provider is not None and self._iface is not None and self.menu is None:
            from .gui.dialog import standard_dialog
            from .gui.menu import Menu
            from .gui.preselection import preselect_field

            self._provider.make_dialog, self._provider.preselect = standard_dialog, preselect_field
            self.menu = Menu(self._iface)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.remove()
            self.menu = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
        _declare_modules()


def _declare_modules() -> None:
    """QGIS unloads only the modules that it saw imported by name, which leaves out parent packages."""
    for name in [name for name in sys.modules if name.startswith(f"{__package__}.")]:
        __import__(name, fromlist=["__name__"])
