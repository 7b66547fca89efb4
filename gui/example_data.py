"""Loads the generated data of the tutorials."""

from __future__ import annotations

import runpy
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..algorithms.outputs.styles import dots, outlines
from ..core.support.messages import tr


def load_rainfall() -> QgsVectorLayer:
    """Gives the gauges."""
    folder = _generated()
    gauges = _dots(QgsVectorLayer(str(folder / "gauges.geojson"), tr("Gauges (generated)"), "ogr"), 1.6)
    options = QgsRasterLayer.LayerOptions()
    options.skipCrsValidation = True
    altitude = QgsRasterLayer(str(folder / "altitude.asc"), tr("Altitude (generated)"), "gdal", options)
    altitude.setCrs(gauges.crs())
    _add([altitude, _basin(folder), gauges], gauges.crs())
    QgsProject.instance().layerTreeRoot().findLayer(altitude.id()).setItemVisibilityChecked(False)
    return gauges


def load_daily_rain() -> QgsVectorLayer:
    source = (_generated() / "daily_rain.csv").as_uri() + "?type=csv&xField=x&yField=y&crs=EPSG:25830"
    readings = _dots(QgsVectorLayer(source, tr("Daily rain (generated)"), "delimitedtext"), 1.6)
    _add([_basin(_generated()), readings], readings.crs())
    return readings


def _basin(folder: Path) -> QgsVectorLayer:
    return _outlined(folder / "basin.geojson", tr("Basin (generated)"))


def _outlined(path: Path, name: str) -> QgsVectorLayer:
    layer = QgsVectorLayer(str(path), name, "ogr")
    outlines()(layer)
    return layer


def load_earthquakes() -> QgsVectorLayer:
    source = (_generated() / "earthquakes.csv").as_uri() + "?type=csv&xField=lon&yField=lat&crs=EPSG:4326"
    events = _dots(QgsVectorLayer(source, tr("Earthquakes (generated)"), "delimitedtext"), 0.9)
    # Centred on the Pacific, so that the antimeridian does not split them.
    _add([events], QgsCoordinateReferenceSystem("EPSG:3832"))
    return events


def load_soil() -> QgsVectorLayer:
    folder = _generated()
    source = (folder / "soil.csv").as_uri() + "?type=csv&xField=x&yField=y&crs=EPSG:25830"
    samples = _dots(QgsVectorLayer(source, tr("Soil samples (generated)"), "delimitedtext"), 1.6)
    _add([_outlined(folder / "site.geojson", tr("Site (generated)")), samples], samples.crs())
    return samples


def load_boreholes() -> QgsVectorLayer:
    folder = _generated()
    source = (folder / "boreholes.csv").as_uri() + "?type=csv&xField=x&yField=y&crs=EPSG:25830"
    samples = _dots(QgsVectorLayer(source, tr("Boreholes (generated)"), "delimitedtext"), 1.6)
    line = QgsVectorLayer(str(folder / "section.geojson"), tr("Section line (generated)"), "ogr")
    line.renderer().symbol().setColor(QColor("#c8442f"))
    _add([line, samples], samples.crs())
    return samples


def load_valley() -> QgsVectorLayer:
    folder = _generated()
    contours = QgsVectorLayer(str(folder / "contours.geojson"), tr("Contours (generated)"), "ogr")
    contours.renderer().symbol().setColor(QColor("#7a4a21"))
    soundings = _dots(QgsVectorLayer(str(folder / "soundings.geojson"), tr("Soundings (generated)"), "ogr"), 1.0)
    _add([_outlined(folder / "lake.geojson", tr("Lake (generated)")), contours, soundings], soundings.crs())
    return soundings


def example_folder() -> Path:
    """In the profile, so that a saved project finds them again."""
    return Path(QgsApplication.qgisSettingsDirPath()).absolute() / "isopleth" / "example-data"


def _generated() -> Path:
    """They are made once, so edits stay."""
    folder = example_folder()
    script = str(Path(__file__).parents[1] / "examples" / "make_data.py")
    if not (folder / "GENERATED.txt").exists():
        runpy.run_path(script)["generate"](folder)
    # An earlier release may have made the folder.
    for name, maker in (("soil.csv", "soil"), ("lake.geojson", "valley")):
        if not (folder / name).exists():
            runpy.run_path(script)[maker](folder)
    return folder


def _dots(layer: QgsVectorLayer, size: float) -> QgsVectorLayer:
    dots(size)(layer)
    return layer


def _add(layers: list[QgsMapLayer], crs: QgsCoordinateReferenceSystem) -> None:
    """From the bottom up. An empty project takes the `crs`."""
    project = QgsProject.instance()
    empty = not project.mapLayers()
    for layer in layers:
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
    if empty:
        # QGIS gives the project its first layer's CRS once events are next handled.
        QgsApplication.processEvents()
        project.setCrs(crs)
