"""What the steps that run inside the QGIS desktop share. `desktop.py` starts them."""

import faulthandler
import json
import os
import sys
import traceback
from pathlib import Path
from unittest.mock import patch

import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QFileDialog

from . import hands

folder = Path(os.environ["ISOPLETH_DESKTOP"])
iface, registry, project = qgis.utils.iface, QgsApplication.processingRegistry(), QgsProject.instance()


def start(module):
    """Install the plugin and take the module's `step_…` functions in turn. An error in a slot fails its step."""

    def main():
        import pyplugin_installer

        faulthandler.enable(sys.__stderr__)
        outcomes, errors = {}, []
        sys.excepthook = lambda *error: errors.extend(traceback.format_exception(*error))
        pyplugin_installer.instance().installFromZipFile(str(folder / "isopleth.zip"))
        iface.messageBar().clearWidgets()
        for name in [name for name in vars(module) if name.startswith("step_")]:
            try:
                getattr(module, name)()
                hands.pause(0.05)
            except Exception:
                errors.append(traceback.format_exc())
            outcomes[name] = "".join(errors)
            errors.clear()
            (folder / "steps.json").write_text(json.dumps(outcomes))
        os._exit(0)

    QTimer.singleShot(500, main)


def screenshot(widget, name):
    hands.pause(0.2)
    iface.mapCanvas().waitWhileRendering()
    widget.grab().save(str(folder / f"{name}.png"))


def menu():
    return qgis.utils.plugins["isopleth"].menu


def load_example(position):
    next(action.menu() for action in menu().menu.actions() if action.menu()).actions()[position].trigger()
    return iface.activeLayer()


def open_workbench():
    iface.pluginToolBar().widgetForAction(menu().open).click()
    hands.settle(menu().workbench.session)
    return menu().workbench


def open_dialog(name, **parameters):
    import processing

    dialog = processing.createAlgorithmDialog(f"isopleth:{name}", parameters)
    dialog.resize(900, 740)
    dialog.show()
    return dialog


def keep_result(path):
    """Answers the file dialog as a user would."""
    kind = "GeoPackage (*.gpkg)" if path.suffix == ".gpkg" else "folder"
    with patch.object(QFileDialog, "getSaveFileName", return_value=(str(path), kind)):
        menu().keep.trigger()


def run_dialog(dialog):
    dialog.runButton().click()
    hands.wait_until(lambda: dialog.wasExecuted() and dialog.runButton().isEnabled())
    results = dialog.results()
    dialog.close()
    return results
