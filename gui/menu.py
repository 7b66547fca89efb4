"""The toolbar button and the menu, and the windows that they open."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication, QgsCoordinateTransform, QgsGeometry, QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QMenu

from ..algorithms.base.algorithm import icon_path
from ..algorithms.support.manual import help_url
from ..core.support.messages import tr
from .bench_window import BenchWindow
from .dialog import show_dialog
from .example_data import load_daily_rain, load_earthquakes, load_rainfall
from .running import stop_all_runs
from .workbench import Workbench


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.workbench: Workbench | None = None
        self.menu = QMenu("Isopleth", iface.mainWindow())
        self.menu.setIcon(QIcon(icon_path("isopleth")))
        self.open = self.menu.addAction(QIcon(icon_path("workbench")), tr("Workbench…"))
        self.open.setObjectName("isoplethWorkbench")
        self.open.setToolTip(tr("Isopleth workbench"))
        self.open.triggered.connect(lambda: self.show_workbench())
        automatic = self.menu.addAction(QIcon(icon_path("automatic")), tr("Adaptive kriging") + "…")
        automatic.triggered.connect(lambda: show_dialog("isopleth:adaptivekriging", {}))
        self.menu.addSeparator()
        examples = self.menu.addMenu(tr("Example data"))
        examples.addAction(tr("Rainfall")).triggered.connect(lambda: self._load(load_rainfall))
        examples.addAction(tr("Earthquakes")).triggered.connect(lambda: self._load(load_earthquakes))
        examples.addAction(tr("Daily rain")).triggered.connect(lambda: self._load(load_daily_rain))
        self.menu.addAction(tr("Manual")).triggered.connect(lambda: QDesktopServices.openUrl(QUrl(help_url("README"))))
        iface.pluginMenu().addMenu(self.menu)
        iface.addToolBarIcon(self.open)

    def show_workbench(self) -> None:
        if self.workbench is None:
            self.workbench = Workbench(self._iface.mainWindow())
        self.workbench.setWindowState(self.workbench.windowState() & ~Qt.WindowState.WindowMinimized)
        self.workbench.show()
        self.workbench.raise_()
        self.workbench.activateWindow()

    def remove(self) -> None:
        for window in QgsApplication.topLevelWidgets():
            if isinstance(window, BenchWindow):
                window.close()
        stop_all_runs()
        if self.workbench is not None:
            sip.delete(self.workbench)
            self.workbench = None
        self._iface.removeToolBarIcon(self.open)
        self._iface.pluginMenu().removeAction(self.menu.menuAction())
        self.menu.deleteLater()

    def _load(self, load: Callable[[], QgsVectorLayer]) -> None:
        try:
            layer = load()
        except OSError as error:
            message = tr(
                "A file could not be read or written: {error}. Check the path and the free space.", error=error
            )
            self._iface.messageBar().pushWarning("Isopleth", message)
            return
        self._iface.setActiveLayer(layer)
        # A layer's own extent spans the world if its points lie on both sides of the antimeridian.
        project = QgsProject.instance()
        move = QgsCoordinateTransform(layer.crs(), project.crs(), project)
        points = [move.transform(feature.geometry().asPoint()) for feature in layer.getFeatures()]
        extent = QgsGeometry.fromMultiPointXY(points).boundingBox()
        extent.scale(1.2)
        self._iface.mapCanvas().setExtent(extent)
        self._iface.mapCanvas().refresh()
