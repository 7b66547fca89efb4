"""Follows the tutorials in the QGIS desktop, and takes the manual's pictures on the way."""

import base64
import re
import shutil
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsLayoutExporter,
    QgsMapRendererSequentialJob,
    QgsPointXY,
    QgsProcessingModelAlgorithm,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QPointF
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

from . import hands
from .in_desktop import (
    folder,
    iface,
    keep_result,
    load_example,
    menu,
    open_dialog,
    open_workbench,
    project,
    run_dialog,
    screenshot,
)

BASIN = "Basin (generated)"


def layer(name):
    """The topmost of that name."""
    return next(each for each in project.layerTreeRoot().layerOrder() if each.name() == name)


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


def assert_visible_and_whole(name):
    """Wherever the raster has a colour, in each quarter of it, the canvas shows that colour; and no other map shows."""
    hands.pause(0.2)
    raster, settings = layer(name), iface.mapCanvas().mapSettings()
    settings.setFlag(settings.Flag.DrawLabeling, False)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image, box, shader = job.renderedImage(), raster.extent(), raster.renderer().shader()
    move, matches = QgsCoordinateTransform(raster.crs(), project.crs(), project), {}
    for across, up in np.random.default_rng(0).uniform(size=(6000, 2)):
        place = QgsPointXY(box.xMinimum() + across * box.width(), box.yMinimum() + up * box.height())
        value, known = raster.dataProvider().sample(place, raster.renderer().band())
        *colour, alpha = shader.shade(value)[1:]
        if known and alpha == 255:
            pixel = settings.mapToPixel().transform(move.transform(place))
            seen = QColor(image.pixel(int(pixel.x()), int(pixel.y()))).getRgb()[:3]
            matches.setdefault((across > 0.55, up > 0.5), []).append(np.abs(np.subtract(seen, colour)).max() < 20)
    shares = [np.mean(each) for each in matches.values() if len(each) > 30]
    assert len(shares) > 1 and min(shares) > 0.4, shares
    assert {each.id() for each in settings.layers() if isinstance(each, QgsRasterLayer)} <= set(
        project.layerTreeRoot().findLayer(raster.id()).parent().findLayerIds()
    )


def keep_and_move(name, destination, shown):
    """The project is saved and closed, its folder is moved, and it opens as it was."""
    home = folder / name
    home.mkdir()
    group = project.layerTreeRoot().findLayer(layer(shown).id()).parent()
    for other in [each for each in project.layerTreeRoot().findGroups() if each is not group]:
        project.removeMapLayers(other.findLayerIds())
    keep_result(home / destination)
    before = {each.id(): each.renderer().type() for each in project.mapLayers().values()}
    assert "is now in" in iface.messageBar().currentItem().text(), iface.messageBar().currentItem().text()
    assert not (left := [each.source() for each in project.mapLayers().values() if str(home) not in each.source()]), (
        left
    )
    assert list(home.rglob("*.html"))
    view = QgsRectangle(iface.mapCanvas().extent())
    project.write(str(home / "project.qgz"))
    project.clear()
    moved = shutil.move(home, folder / f"{name} moved")
    project.read(f"{moved}/project.qgz")
    assert {each.id(): each.isValid() and each.renderer().type() for each in project.mapLayers().values()} == before
    iface.mapCanvas().setExtent(view)
    assert_visible_and_whole(shown)


def export_figure(name):
    (layout,) = project.layoutManager().printLayouts()
    settings = QgsLayoutExporter.ImageExportSettings()
    settings.dpi, settings.cropToContents = 90, True
    assert not QgsLayoutExporter(layout).exportToImage(str(folder / f"{name}.png"), settings)
    return layout


def step_rainfall_makes_the_readmes_picture():
    main_window("empty")
    load_example(0)
    dialog = open_dialog("adaptivekriging", MASK=layer(BASIN), UNITS="mm")
    dialog.resize(860, 560)
    screenshot(dialog, "dialog")
    assert " mm, which is" in run_dialog(dialog)["VERDICT"]
    main_window("rainfall")
    assert_visible_and_whole("rain: Adaptive kriging")
    order = [each.name() for each in project.layerTreeRoot().layerOrder()]
    assert order.index(BASIN) < order.index("rain: Adaptive kriging")
    view = iface.layerTreeView().layerTreeModel()
    legend = [node.data(0) for node in view.layerLegendNodes(project.layerTreeRoot().findLayer(layer(order[3]).id()))]
    assert legend[0] == "rain (mm)" and all(int(tick) % 50 == 0 for tick in legend[1:]), legend


def step_rainfall_in_the_workbench():
    window = open_workbench()
    plot = window.panel.variogram
    start = plot.to_point(0, plot.handles()[0].height)
    hands.drag(plot, start, start + QPointF(0, -4))
    hands.settle(window.session)
    hands.click(window.panel.prediction)
    hands.settle(window.session)
    screenshot(window, "workbench")
    hands.click(window.more)
    wrappers, context = window.dialog.mainWidget().wrappers, window.dialog.mainWidget().processing_context
    wrappers["MASK"].setParameterValue(layer(BASIN).id(), context)
    assert wrappers["CLIP"].parameterValue() == 0
    window.dialog.close()
    window.close()


def step_a_threshold_gives_a_probability_and_the_rerun_replaces_the_map():
    dialog = open_dialog("adaptivekriging")
    dialog.mainWidget().wrappers["THRESHOLD"].setParameterValue(800, dialog.mainWidget().processing_context)
    run_dialog(dialog)
    main_window("probability")
    assert_visible_and_whole("rain: P(> 800)")
    groups = [(group.name(), group.isVisible()) for group in project.layerTreeRoot().findGroups()]
    assert groups == [("Adaptive kriging: rain", True), ("Adaptive kriging: rain (earlier, 1)", False)]


def step_rainfall_ends_with_a_kept_figure():
    run_dialog(open_dialog("robustkriging", FIELD="rain_typed", MASK=layer(BASIN)))
    run_dialog(open_dialog("universalkriging", FIELD="rain", TREND=0, DRIFT=[layer("Altitude (generated)")]))
    run_dialog(open_dialog("ordinarykriging", FIELD="rain", UNITS="mm", MASK=layer(BASIN), TARGETS=layer(BASIN)))
    main_window("basin")
    menu().figure.trigger()
    menu().designer.close()
    # The steps never return to the event loop, which would delete the designer.
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    keep_and_move("rainfall", "results.gpkg", "rain: Ordinary kriging")
    layout = export_figure("figure")
    assert " mm." in layout.itemById("caption").text()
    assert [each.isValid() for each in layout.itemById("map").layers()] == [True] * 4


def step_daily_rain():
    project.clear()
    load_example(2)
    run_dialog(open_dialog("serieskriging", MASK=layer(BASIN), TARGETS=layer(BASIN), UNITS="mm"))
    main_window("daily-rain")
    assert_visible_and_whole("rain: Series kriging")
    keep_and_move("daily", "results", "rain: Series kriging")


def step_earthquakes():
    project.clear()
    events = load_example(1)
    run_dialog(open_dialog("distanceanalysis"))
    run_dialog(open_dialog("kernelintensity"))
    project.layerTreeRoot().findLayer(events.id()).setItemVisibilityChecked(False)
    main_window("earthquakes")
    assert_visible_and_whole("Earthquakes (generated): events per km²")
    run_dialog(open_dialog("kernelintensity", INPUT=events, BANDWIDTH=100_000, ADAPTIVE=True))
    main_window("earthquakes-adaptive")
    keep_and_move("earthquakes", "results.gpkg", "Earthquakes (generated): events per km²")


def step_the_earthquake_model():
    import processing

    project.clear()
    events, model = load_example(1), QgsProcessingModelAlgorithm()
    assert model.fromFile(str(Path(__file__).parents[2] / "examples" / "earthquake_intensity.model3"))
    processing.runAndLoadResults(model, {"events": events, "intensity:map": "TEMPORARY_OUTPUT"})
    project.layerTreeRoot().findLayer(events.id()).setItemVisibilityChecked(False)
    main_window("model")
    (raster,) = (each for each in project.mapLayers().values() if isinstance(each, QgsRasterLayer))
    assert_visible_and_whole(raster.name())


def step_contaminated_ground():
    project.clear()
    load_example(3)
    dialog = open_dialog("totals", FIELD="lead", ZONES=layer("Site (generated)"), THRESHOLDS="100")
    assert "The area above 100 mg/kg is" in run_dialog(dialog)["VERDICT"]
    main_window("contaminated-ground")
    project.layerTreeRoot().findLayer(layer("lead: classes").id()).setItemVisibilityChecked(False)
    menu().figure.trigger()
    menu().designer.close()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    keep_and_move("ground", "results.gpkg", "lead: map")
    assert " mg/kg." in export_figure("ground-figure").itemById("caption").text()


def step_terrain():
    project.clear()
    soundings = load_example(4)
    run_dialog(open_dialog("terrain", LINES=layer("Contours (generated)"), LINE_FIELD="height", UNITS="m"))
    dialog = open_dialog("terrain", INPUT=soundings, FIELD="depth", SHORE=layer("Lake (generated)"), UNITS="m")
    assert "Within the shore the volume is" in run_dialog(dialog)["VERDICT"]
    main_window("terrain")
    project.layerTreeRoot().findLayer(layer("height: Terrain and lake beds").id()).parent().setItemVisibilityChecked(
        False
    )
    assert_visible_and_whole("depth: Terrain and lake beds")
    keep_and_move("terrain", "results.gpkg", "depth: Terrain and lake beds")


def step_boreholes():
    project.clear()
    load_example(5)
    fields = {"FIELD": "chloride", "DEPTH_FIELD": "top", "BOTTOM_FIELD": "bottom", "HOLE_FIELD": "hole"}
    dialog = open_dialog("depthkriging", **fields, LEVELS="10; 20; 0:40", SECTION=layer("Section line (generated)"))
    results = run_dialog(dialog)
    assert "better than by the mean profile" in results["VERDICT"]
    main_window("boreholes")
    page = Path(results["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    (folder / "section.png").write_bytes(base64.b64decode(re.search(r'base64,([^"]+)" alt="The section', page)[1]))
    assert_visible_and_whole("chloride: Kriging in depth")
    keep_and_move("boreholes", "results.gpkg", "chloride: Kriging in depth")
