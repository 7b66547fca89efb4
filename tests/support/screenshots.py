"""The manual's pictures, taken in the QGIS desktop. `scripts/write-screenshots` runs these steps."""

from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

from . import hands
from .in_desktop import iface, load_example, open_dialog, open_workbench, project, run_dialog, screenshot


def main_window(name):
    window = iface.mainWindow()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    for bar in window.findChildren(QToolBar):
        if bar.parent() is window:
            bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar", "mPluginToolBar"))
    window.resize(1200, 640)
    iface.messageBar().clearWidgets()
    hands.pause(0.5)
    screenshot(window, name)


def step_adaptive_kriging():
    main_window("empty")
    load_example(0)
    dialog = open_dialog("adaptivekriging", MASK=project.mapLayersByName("Basin (generated)")[0])
    dialog.resize(860, 560)
    screenshot(dialog, "dialog")
    run_dialog(dialog)
    main_window("rainfall")


def step_workbench():
    window = open_workbench()
    plot = window.panel.variogram
    start = plot.to_point(0, plot.handles()[0].height)
    hands.drag(plot, start, start + QPointF(0, -4))
    hands.settle(window.session)
    hands.click(window.panel.prediction)
    hands.settle(window.session)
    screenshot(window, "workbench")
    window.close()


def step_earthquakes():
    project.clear()
    events = load_example(1)
    run_dialog(
        open_dialog("kernelintensity", BANDWIDTH=100_000, ADAPTIVE=True, TARGET_CRS="EPSG:3832", PIXEL_SIZE=10_000)
    )
    project.layerTreeRoot().findLayer(events.id()).setItemVisibilityChecked(False)
    main_window("earthquakes")
