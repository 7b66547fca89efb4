"""Registers the Processing provider, in the desktop and in qgis_process."""

from __future__ import annotations

import sys

from qgis.core import QgsApplication

from .algorithms.provider import IsoplethProvider


class IsoplethPlugin:
    def __init__(self) -> None:
        self._provider: IsoplethProvider | None = None
        # QGIS unloads only the modules that it saw imported by name, which leaves out parent packages.
        for name in [name for name in sys.modules if name.startswith(f"{__package__}.")]:
            __import__(name, fromlist=["__name__"])

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = IsoplethProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
