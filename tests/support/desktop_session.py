"""Runs inside the QGIS desktop (`qgis --code`): a new user's first steps, with screenshots and what was found.

ISOPLETH_DESKTOP names a folder that holds isopleth.zip and the example data.
"""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer

folder, found = Path(os.environ["ISOPLETH_DESKTOP"]), {}
iface, registry, project = qgis.utils.iface, QgsApplication.processingRegistry(), QgsProject.instance()


def wait_until(done, seconds=120):
    deadline = time.monotonic() + seconds
    while not done() and time.monotonic() < deadline:
        QgsApplication.processEvents()
        time.sleep(0.01)


def screenshot(widget, name):
    wait_until(lambda: False, 0.2)
    widget.grab().save(str(folder / f"{name}.png"))


def looks():
    return {
        layer.name(): layer.renderer() and layer.renderer().type()
        for layer in project.mapLayers().values()
        if layer.isValid()
    }


def open_dialog(name, parameters):
    import processing

    dialog = processing.createAlgorithmDialog(f"isopleth:{name}", parameters)
    dialog.resize(900, 800)
    dialog.show()
    return dialog


def run_from_dialog(name, **parameters):
    dialog = open_dialog(name, parameters)
    dialog.runButton().click()
    wait_until(lambda: dialog.wasExecuted() and dialog.runButton().isEnabled())
    screenshot(dialog, f"log-{name}")
    found.setdefault("results", {})[name] = sorted(dialog.results())
    dialog.close()


def run_batch(layer):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(registry.createAlgorithmById("isopleth:idw"), parent=iface.mainWindow())
    dialog.show()
    panel = dialog.mainWidget()
    while panel.batchRowCount() < 2:
        panel.addRow()
    for row, name in enumerate(("rain", "rain_typed")):
        for parameter, value in (("INPUT", layer.id()), ("FIELD", name)):
            panel.wrappers[row][panel.parameter_to_column[parameter]].setParameterValue(value, panel.processing_context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(
            str(folder / f"batch-{name}.tif")
        )
    dialog.runAlgorithm()
    # Newer QGIS runs the rows as background tasks, and frees the button after the last.
    wait_until(dialog.runButton().isEnabled)
    screenshot(dialog, "batch")
    found["batch"] = sorted(path.name for path in folder.glob("batch-*.tif"))
    dialog.close()


def session():
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(str(folder / "isopleth.zip"))
    gauges, basin = (project.addMapLayer(QgsVectorLayer(str(folder / f"{n}.geojson"), n)) for n in ("gauges", "basin"))
    names = found["algorithms"] = sorted(
        algorithm.name() for algorithm in registry.providerById("isopleth").algorithms()
    )
    for name in names:
        dialog = open_dialog(name, {"INPUT": gauges})
        screenshot(dialog, f"dialog-{name}")
        dialog.close()

    files = {"OUTPUT": "rain.tif", "OUTPUT_STD_ERROR": "error.tif", "OUTPUT_CONTOURS": "contours.gpkg"}
    run_from_dialog(
        "ordinarykriging", INPUT=gauges, FIELD="rain", MASK=basin, **{n: str(folder / f) for n, f in files.items()}
    )
    iface.mapCanvas().setExtent(basin.extent())
    iface.mapCanvas().refresh()
    iface.mapCanvas().waitWhileRendering()
    screenshot(iface.mainWindow(), "map")
    found["loaded"], found["order"] = looks(), [layer.name() for layer in project.layerTreeRoot().layerOrder()]
    project.write(str(folder / "project.qgz"))
    project.clear()
    project.read(str(folder / "project.qgz"))
    found["reopened"] = looks()

    gauges = project.mapLayersByName("gauges")[0]
    run_from_dialog("robustkriging", INPUT=gauges, FIELD="rain_typed")
    run_from_dialog("kernelintensity", INPUT=gauges)
    run_from_dialog("autocorrelation", INPUT=gauges, FIELD="rain")
    found["later"] = looks()
    screenshot(iface.mainWindow(), "later")
    run_batch(gauges)

    qgis.utils.reloadPlugin("isopleth")
    found["reloaded"] = [provider.id() for provider in registry.providers()].count("isopleth")
    qgis.utils.unloadPlugin("isopleth")
    found["left"] = [name for name in sys.modules if name.startswith("isopleth")] + [
        p.id() for p in registry.providers() if p.id() == "isopleth"
    ]


def main():
    try:
        session()
    except Exception:
        found["error"] = traceback.format_exc()
    (folder / "found.json").write_text(json.dumps(found))
    os._exit(0)


QTimer.singleShot(500, main)
