"""A new user's first steps in the QGIS desktop. Each builds on those before it."""

import gc
import shlex
import sys
import threading
from pathlib import Path
from urllib.parse import urlparse

import numpy as np
import qgis.utils
from osgeo import gdal
from qgis.core import QgsApplication, QgsVectorLayer
from qgis.PyQt.QtCore import QPointF

from . import hands
from .in_desktop import (
    folder,
    iface,
    load_example,
    menu,
    open_dialog,
    open_workbench,
    project,
    registry,
    run_dialog,
    screenshot,
)

GAUGES = "Gauges (generated)"


def layer(name):
    return project.mapLayersByName(name)[0]


def looks():
    return {
        each.name(): each.renderer() and each.renderer().type()
        for each in project.mapLayers().values()
        if each.isValid()
    }


def cells(path):
    return np.frombuffer(gdal.Open(str(path)).ReadRaster(), dtype=np.float32)


def value_of(dialog, name):
    return dialog.mainWidget().wrappers[name].parameterValue()


def drag_the_sill(window):
    plot = window.panel.variogram
    handle = plot.handles()[-1]
    start = plot.to_point(handle.distance, handle.height)
    hands.drag(plot, start, start + QPointF(-40, 25))


def slow_layer():
    xy = np.random.default_rng(0).uniform(0, 1000, (2500, 2))
    np.savetxt(folder / "slow.csv", np.c_[xy, np.sin(xy[:, 0] / 99)], delimiter=",", header="x,y,z", comments="")
    return project.addMapLayer(QgsVectorLayer(str(folder / "slow.csv"), "slow"))


def start_slow_work():
    window, slow = open_workbench(), slow_layer()
    window.layers.setLayer(slow)
    hands.wait_until(lambda: window.session.automatic.busy)
    return window, slow


def no_work_is_left():
    hands.wait_until(lambda: not any(thread.name.startswith("isopleth") for thread in threading.enumerate()), 10)


def step_an_empty_project_says_what_to_do():
    window = open_workbench()
    assert "Example data" in window.panel.verdict.toPlainText()
    assert not window.make.isEnabled()
    window.close()


def step_every_dialog_opens_on_the_samples_with_a_field():
    gauges = load_example(0)
    for algorithm in registry.providerById("isopleth").algorithms():
        dialog = open_dialog(algorithm.name())
        if algorithm.name() == "terrain":  # which may be given only lines
            assert not value_of(dialog, "INPUT")
        elif algorithm.name() != "mapfigure":
            assert value_of(dialog, "INPUT") == gauges.id()
            assert not algorithm.parameterDefinition("FIELD") or value_of(dialog, "FIELD") == "rain"
        page = urlparse(algorithm.helpUrl())
        assert f'id="{page.fragment}"' in Path(page.path).read_text(encoding="utf-8")
        dialog.close()


def step_a_run_arrives_as_a_group_under_the_samples():
    from processing.core.ProcessingResults import resultsList

    files = {"OUTPUT": "rain.tif", "OUTPUT_STD_ERROR": "error.tif", "OUTPUT_CONTOURS": "contours.gpkg"}
    outputs = {name: str(folder / file) for name, file in files.items()}
    run_dialog(open_dialog("ordinarykriging", MASK=layer("Basin (generated)"), **outputs))
    screenshot(iface.mainWindow(), "map")
    order = [each.name() for each in project.layerTreeRoot().layerOrder()]
    assert order[1:5] == [GAUGES, "rain: contours", "rain: Ordinary kriging", "rain: standard error"], order
    assert (
        project.layerTreeRoot().findGroups()[0].name() == resultsList.getResults()[-1].name == "Ordinary kriging: rain"
    )
    assert (looks()["rain: Ordinary kriging"], looks()["rain: contours"]) == ("singlebandpseudocolor", "singleSymbol")


def step_the_next_dialog_does_not_take_the_contours_for_samples():
    iface.setActiveLayer(layer("rain: contours"))
    dialog = open_dialog("idw")
    assert value_of(dialog, "INPUT") == layer(GAUGES).id()
    panel = dialog.mainWidget()
    panel.wrappers["TARGETS"].setParameterValue(layer("Basin (generated)").id(), panel.processing_context)
    run_dialog(dialog)
    assert layer("rain: targets").featureCount() == 1


def step_a_drag_changes_the_model_and_the_map_is_the_algorithms():
    import processing

    window = open_workbench()
    assert window.width() <= 1366 and window.height() <= 768
    before = window.session.model
    drag_the_sill(window)
    hands.settle(window.session)
    screenshot(window, "workbench")
    notation = window.panel.editor.notation.text()
    assert notation == str(window.session.model) != str(before)
    hands.click(window.make)
    hands.wait_until(window.open_report.isVisible)
    made = project.layerTreeRoot().findGroups()[0].findLayers()[1].layer()
    parameters = {
        "INPUT": layer(GAUGES),
        "FIELD": "rain",
        "VARIOGRAM": notation,
        "CLIP": 2,
        "OUTPUT": "TEMPORARY_OUTPUT",
    }
    np.testing.assert_array_equal(
        cells(made.source()), cells(processing.run("isopleth:ordinarykriging", parameters)["OUTPUT"])
    )
    histories = [
        path for path in (folder / "profiles").rglob("*") if path.name.startswith(("processing.log", "user-history"))
    ]
    assert any(notation.encode() in path.read_bytes() for path in histories), histories


def step_the_command_is_copied_and_more_options_keep_the_model():
    window = menu().workbench
    hands.click(window.copy)
    (folder / "command.txt").write_text(QgsApplication.clipboard().text())
    assert f"VARIOGRAM={window.session.model}" in shlex.split(QgsApplication.clipboard().text())
    hands.click(window.more)
    assert value_of(window.dialog, "VARIOGRAM") == str(window.session.model)
    window.dialog.close()


def step_selections_pass_both_ways():
    window, gauges = menu().workbench, layer(GAUGES)
    plot = window.panel.histogram
    hands.click(plot, plot.area().bottomRight() + QPointF(-2, -1))
    rain = sorted(feature["rain"] for feature in gauges.getFeatures())
    selected = sorted(feature["rain"] for feature in gauges.selectedFeatures())
    assert selected and selected == rain[-len(selected) :]
    gauges.selectByIds([3, 4])
    assert sorted(window.session.survey.result.samples.rows[window.panel.selection]) == [3, 4]
    gauges.removeSelection()


def step_the_project_keeps_the_styles_and_the_settings():
    window = menu().workbench
    model = window.session.model
    for temporary in [each for each in project.mapLayers().values() if str(folder) not in each.source()]:
        project.removeMapLayer(temporary)
    before = looks()
    project.write(str(folder / "project.qgz"))
    project.clear()
    hands.settle(window.session)
    window.close()
    project.read(str(folder / "project.qgz"))
    assert looks() == before
    assert open_workbench().session.model == model
    window.close()


def step_a_dialogs_variogram_has_an_editor():
    dialog = open_dialog("robustkriging", FIELD="rain_typed")
    dialog.additions.edit.click()
    editor = dialog.additions.editor
    hands.settle(editor.session)
    drag_the_sill(editor)
    hands.settle(editor.session)
    notation = str(editor.session.model)
    hands.click(editor.use)
    assert value_of(dialog, "VARIOGRAM") == notation
    screenshot(dialog, "dialog")
    assert run_dialog(dialog)["VARIOGRAM_USED"] == notation
    assert looks()["rain_typed: outliers"] == "categorizedSymbol"


def step_other_results_are_styled():
    run_dialog(open_dialog("kernelintensity"))
    run_dialog(open_dialog("autocorrelation"))
    assert looks()[f"{GAUGES}: events per km²"] == "singlebandpseudocolor"
    assert looks()["rain: clusters"] == "categorizedSymbol"


def batch(*fields):
    """Runs a row for each field, where None keeps what is preselected. Gives the files that it made."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    iface.setActiveLayer(layer(GAUGES))
    dialog = BatchAlgorithmDialog(registry.createAlgorithmById("isopleth:idw"), parent=iface.mainWindow())
    dialog.show()
    panel, paths = dialog.mainWidget(), [folder / f"batch-{name}.tif" for name in fields]
    while panel.batchRowCount() < len(fields):
        panel.addRow()
    for row, (name, path) in enumerate(zip(fields, paths)):
        if name is not None:
            panel.wrappers[row][panel.parameter_to_column["FIELD"]].setParameterValue(name, panel.processing_context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(str(path))
    dialog.runAlgorithm()
    # Newer QGIS runs the rows as background tasks, and frees the button after the last.
    hands.wait_until(dialog.runButton().isEnabled)
    dialog.close()
    return [path.exists() for path in paths]


def step_a_batch_starts_with_a_field():
    assert batch(None, "rain_typed") == [True, True]


def step_a_failed_row_of_a_batch_leaves_no_task():
    assert batch("", "rain") == [False, True]
    hands.wait_until(lambda: not QgsApplication.taskManager().countActiveTasks(), 5)


def step_a_second_dialog_leaves_the_first_working():
    def dialogs():
        return [each for each in QgsApplication.topLevelWidgets() if hasattr(each, "runButton") and each.isVisible()]

    for _ in range(2):
        menu().menu.actions()[1].trigger()
    gc.collect()
    assert len(dialogs()) == 2
    for dialog in dialogs():
        dialog.setParameters({"PIXEL_SIZE": 2000})
        assert run_dialog(dialog)["VERDICT"]


def step_closing_the_window_stops_its_work():
    window, slow = start_slow_work()
    window.close()
    no_work_is_left()
    project.removeMapLayer(slow)


def step_removing_the_layer_mid_computation_moves_on_to_another():
    window, slow = start_slow_work()
    project.removeMapLayer(slow)
    hands.settle(window.session)
    assert window.layer is window.layers.currentLayer() is not None
    assert window.session.errors or len(window.session.survey.result.samples) <= 180
    window.close()


def step_reloading_while_a_map_is_made():
    window, slow = start_slow_work()
    hands.enter(window.panel.editor.notation, "0.01 Nug + 1 Sph(500)")
    hands.click(window.make)
    assert window.make.text() == "Cancel"
    qgis.utils.reloadPlugin("isopleth")
    assert [provider.id() for provider in registry.providers()].count("isopleth") == 1
    no_work_is_left()
    project.removeMapLayer(slow)


def step_unloading_mid_computation_leaves_nothing():
    start_slow_work()
    qgis.utils.unloadPlugin("isopleth")
    no_work_is_left()
    assert [name for name in sys.modules if name.startswith("isopleth")] == []
    assert registry.providerById("isopleth") is None
    assert "Isopleth" not in [action.text() for action in iface.pluginMenu().actions()]
