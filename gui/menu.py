"""The toolbar button and the menu, and the windows that they open."""

from __future__ import annotations

import html
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsCoordinateTransform, QgsGeometry, QgsLayerTreeGroup, QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QFileDialog, QMenu

from ..algorithms.base.algorithm import icon_path
from ..algorithms.outputs.runs import run_at
from ..algorithms.support.manual import help_url
from ..core.support.errors import IsoplethError, SettingsError
from ..core.support.messages import tr
from .bench_window import BenchWindow
from .dialog import show_dialog
from .example_data import load_boreholes, load_daily_rain, load_earthquakes, load_rainfall, load_soil, load_valley
from .figure import add_figure
from .keeping import keep
from .running import list_report, stop_all_runs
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
        self.keep = self.menu.addAction(QIcon(icon_path("keep")), tr("Keep this result…"))
        self.keep.triggered.connect(lambda: self._with_run(self._keep))
        self.figure = self.menu.addAction(QIcon(icon_path("results")), tr("Make a figure"))
        self.figure.triggered.connect(lambda: self._with_run(self._make_figure))
        self.menu.addSeparator()
        examples = self.menu.addMenu(tr("Example data"))
        examples.addAction(tr("Rainfall")).triggered.connect(lambda: self._load(load_rainfall))
        examples.addAction(tr("Earthquakes")).triggered.connect(lambda: self._load(load_earthquakes))
        examples.addAction(tr("Daily rain")).triggered.connect(lambda: self._load(load_daily_rain))
        examples.addAction(tr("Contaminated ground")).triggered.connect(lambda: self._load(load_soil))
        examples.addAction(tr("Hill and lake")).triggered.connect(lambda: self._load(load_valley))
        examples.addAction(tr("Boreholes")).triggered.connect(lambda: self._load(load_boreholes))
        self.menu.addAction(tr("Manual")).triggered.connect(lambda: QDesktopServices.openUrl(QUrl(help_url("README"))))
        iface.pluginMenu().addMenu(self.menu)
        for action in (self.open, self.keep, self.figure):
            iface.addToolBarIcon(action)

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
        for action in (self.open, self.keep, self.figure):
            self._iface.removeToolBarIcon(action)
        self._iface.pluginMenu().removeAction(self.menu.menuAction())
        self.menu.deleteLater()

    def _with_run(self, act: Callable[[QgsLayerTreeGroup], None]) -> None:
        """The one that is selected in the layer panel, or else the topmost."""
        group = run_at(self._iface.layerTreeView().currentNode(), QgsProject.instance().layerTreeRoot())
        with self._failures_shown():
            if group is None:
                raise SettingsError(tr("There is no result of Isopleth in the layer panel. Make a map first."))
            act(group)

    @contextmanager
    def _failures_shown(self) -> Iterator[None]:
        try:
            yield
        except IsoplethError as error:
            self._iface.messageBar().pushWarning("Isopleth", html.escape(str(error)))
        except OSError as error:
            message = tr(
                "A file could not be read or written: {error}. Check the path and the free space.", error=error
            )
            self._iface.messageBar().pushWarning("Isopleth", html.escape(message))

    def _keep(self, group: QgsLayerTreeGroup) -> None:
        project, package = QgsProject.instance(), "GeoPackage (*.gpkg)"
        name, kind = QFileDialog.getSaveFileName(
            self._iface.mainWindow(),
            tr("Keep '{name}'", name=group.name()),
            str(Path(project.homePath() or Path.home(), "results.gpkg")),
            f"{package};;{tr('A folder of files')} (*)",
            # An existing GeoPackage is added to.
            options=QFileDialog.Option.DontConfirmOverwrite,
        )
        if not name:
            return
        stem = name[: -len(".gpkg")] if name.lower().endswith(".gpkg") else name
        destination = Path(name if stem != name else f"{stem}.gpkg") if kind == package else Path(stem)
        if report := keep(group, project, destination):
            list_report(self.keep.icon(), group.name(), str(report))
        message = tr(
            "'{name}' is now in {path}. Save the project to keep its place there.", name=group.name(), path=destination
        )
        self._iface.messageBar().pushSuccess("Isopleth", html.escape(message))

    def _make_figure(self, group: QgsLayerTreeGroup) -> None:
        self.designer = self._iface.openLayoutDesigner(
            add_figure(group, self._iface.activeLayer(), QgsProject.instance())
        )

    def _load(self, load: Callable[[], QgsVectorLayer]) -> None:
        with self._failures_shown():
            self._zoom_to(load())

    def _zoom_to(self, layer: QgsVectorLayer) -> None:
        self._iface.setActiveLayer(layer)
        # A layer's own extent spans the world if its points lie on both sides of the antimeridian.
        project = QgsProject.instance()
        move = QgsCoordinateTransform(layer.crs(), project.crs(), project)
        points = [move.transform(feature.geometry().asPoint()) for feature in layer.getFeatures()]
        extent = QgsGeometry.fromMultiPointXY(points).boundingBox()
        extent.scale(1.2)
        self._iface.mapCanvas().setExtent(extent)
        self._iface.mapCanvas().refresh()
