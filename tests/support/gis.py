"""Running algorithms in real QGIS, and making and reading their layers."""

import os
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from osgeo import gdal, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

from .data import ROOT, scattered

UTM = "EPSG:25830"
ORIGIN = np.array([660_000, 4_200_000])
MEMORY = "TEMPORARY_OUTPUT"


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.text, self.warnings = "", ""

    def pushInfo(self, message):
        self.text += message + "\n"

    def pushWarning(self, message):
        self.warnings += message + "\n"

    def reportError(self, message, fatal=False):
        self.text += message + "\n"


class Results(dict):
    log = warnings = ""


def plain_paths(parameters):
    return {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}


def run(algorithm, feedback=None, **parameters):
    import processing

    feedback = feedback or Log()
    results = Results(processing.run(f"isopleth:{algorithm}", plain_paths(parameters), feedback=feedback))
    results.log, results.warnings = feedback.text, feedback.warnings
    return results


def qgis_process(*arguments, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [str(ROOT / "scripts" / "qgis-process"), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env={**environment, **variables}, check=False)


def make_layer(kind, shapes, crs=UTM, name="layer", **columns):
    """A memory layer from well-known text."""
    from isopleth.algorithms.support.compatibility import make_field

    layer = QgsVectorLayer(f"{kind}?crs={crs}" if crs else kind, name, "memory")
    if not crs:
        layer.setCrs(type(layer.crs())())
    columns = {key: [v.item() if isinstance(v, np.generic) else v for v in values] for key, values in columns.items()}
    kinds = {key: str if any(isinstance(v, str) for v in values) else float for key, values in columns.items()}
    layer.dataProvider().addAttributes([make_field(key, kind) for key, kind in kinds.items()])
    layer.updateFields()
    features = []
    for shape, *attributes in zip(shapes, *columns.values()):
        features.append(QgsFeature(layer.fields()))
        features[-1].setAttributes(attributes)
        if shape:
            features[-1].setGeometry(QgsGeometry.fromWkt(shape))
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def point_layer(xy, crs=UTM, name="points", **columns):
    return make_layer("Point", [f"POINT({x!r} {y!r})" for x, y in np.asarray(xy).tolist()], crs, name, **columns)


def ring(west, south, east, north, origin=ORIGIN):
    corners = np.array([(west, south), (east, south), (east, north), (west, north), (west, south)]) + origin
    return "(" + ", ".join(f"{x} {y}" for x, y in corners) + ")"


def rain(count=60, seed=0):
    """Made-up rainfall in a 1 km square."""
    xy, values = scattered(count, seed)
    return xy.round(1) + ORIGIN, (200 + 30 * values).round(1)


def rain_layer(count=60, seed=0):
    xy, values = rain(count, seed)
    return point_layer(xy, rain=values)


def as_layer(result):
    return result if isinstance(result, QgsVectorLayer) else QgsVectorLayer(str(result))


def column(result, name):
    cells = [feature[name] for feature in as_layer(result).getFeatures()]
    return np.array([np.nan if cell is None or isinstance(cell, QVariant) else cell for cell in cells])


def read_raster(path):
    dataset = gdal.Open(str(path))
    shape = dataset.RasterCount, dataset.RasterYSize, dataset.RasterXSize
    bands = np.frombuffer(dataset.ReadRaster(buf_type=gdal.GDT_Float64)).reshape(shape)
    bands = np.where(np.isclose(bands, dataset.GetRasterBand(1).GetNoDataValue()), np.nan, bands)
    west, width, _, north, _, height = transform = dataset.GetGeoTransform()
    x, y = np.meshgrid(west + (np.arange(shape[2]) + 0.5) * width, north + (np.arange(shape[1]) + 0.5) * height)
    centres = np.column_stack([x.ravel(), y.ravel()])
    return SimpleNamespace(values=bands[0], bands=bands, transform=transform, centres=centres, dataset=dataset)


def write_raster(path, values, west, north, cell, crs=UTM, nodata=-9999.0):
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape[::-1], 1, gdal.GDT_Float64)
    dataset.SetGeoTransform((west, cell, 0, north, 0, -cell))
    reference = osr.SpatialReference()
    reference.SetFromUserInput(crs)
    dataset.SetProjection(reference.ExportToWkt())
    dataset.GetRasterBand(1).SetNoDataValue(nodata)
    dataset.WriteRaster(0, 0, *values.shape[::-1], np.nan_to_num(values.astype(float), nan=nodata).tobytes())
    return str(path)


MODEL = "40 Nug + 900 Exp(200)"


HOLED = f"MULTIPOLYGON(({ring(0, 0, 600, 1000)}, {ring(200, 200, 400, 500)}), ({ring(800, 0, 1000, 300)}))"


def krige(**parameters):
    return run("ordinarykriging", **{"INPUT": rain_layer(), "FIELD": "rain", "VARIOGRAM": MODEL, **parameters})


def reprojected(xy, source, target):
    move = QgsCoordinateTransform(*map(QgsCoordinateReferenceSystem, (source, target)), QgsProject.instance())
    return np.array([tuple(move.transform(QgsPointXY(*point))) for point in xy])
