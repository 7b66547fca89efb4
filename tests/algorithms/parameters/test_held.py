"""Layers are read as QGIS shows them when the run starts, whatever happens to them afterwards."""

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop

from isopleth.algorithms.inputs.drift import Covariates
from isopleth.algorithms.inputs.rasters import RasterSource

from support.gis import (
    HOLED,
    MEMORY,
    MODEL,
    ORIGIN,
    UTM,
    Log,
    column,
    krige,
    make_layer,
    point_layer,
    rain,
    rain_layer,
    read_raster,
    run,
    write_raster,
)

WEST, SOUTH = ORIGIN.tolist()
CELLS = np.random.default_rng(0).integers(1, 50, (10, 10)).astype(float)


@pytest.fixture
def project():
    yield QgsProject.instance()
    QgsProject.instance().clear()


def saved(layer, path):
    QgsVectorFileWriter.writeAsVectorFormatV2(
        layer, str(path), layer.transformContext(), QgsVectorFileWriter.SaveVectorOptions()
    )
    return QgsVectorLayer(str(path))


@pytest.mark.parametrize("on_disk", [False, True])
@pytest.mark.parametrize("harm", ["remove", "edit"])
def test_removing_or_editing_the_inputs_mid_run(project, tmp_path, on_disk, harm):
    vectors = {
        "INPUT": rain_layer(),
        "TARGETS": point_layer(rain(7, 5)[0]),
        "MASK": make_layer("MultiPolygon", [HOLED]),
    }
    if on_disk:
        vectors = {name: saved(layer, tmp_path / f"{name}.gpkg") for name, layer in vectors.items()}
    raster = QgsRasterLayer(write_raster(tmp_path / "drift.tif", CELLS, WEST, SOUTH + 1000, 100))
    project.addMapLayers([*vectors.values(), raster])
    parameters = {name: layer.id() for name, layer in vectors.items()}
    parameters.update(FIELD="rain", VARIOGRAM=MODEL, DRIFT=[raster.id()], TEMPLATE=raster.id())
    expected = run("universalkriging", **parameters, OUTPUT=MEMORY, OUTPUT_TARGETS=MEMORY)

    context, log, loop, outcome = QgsProcessingContext(), Log(), QEventLoop(), []
    context.setProject(project)
    parameters.update(OUTPUT=str(tmp_path / "map.tif"), OUTPUT_TARGETS=str(tmp_path / "predicted.gpkg"))
    algorithm = QgsApplication.processingRegistry().algorithmById("isopleth:universalkriging")
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, log)
    task.executed.connect(lambda succeeded, _: (outcome.append(succeeded), loop.quit()))
    # The task is prepared but has read nothing yet, which is the worst moment.
    if harm == "remove":
        project.removeAllMapLayers()
    else:
        raster.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0, 99)])
        for layer in vectors.values():
            layer.startEditing()
            assert layer.deleteFeatures(layer.allFeatureIds())
    QgsApplication.taskManager().addTask(task)
    loop.exec()

    assert outcome == [True], log.text
    np.testing.assert_array_equal(read_raster(tmp_path / "map.tif").values, read_raster(expected["OUTPUT"]).values)
    np.testing.assert_array_equal(
        *(column(each, "prediction") for each in (tmp_path / "predicted.gpkg", expected["OUTPUT_TARGETS"]))
    )


BOX = QgsRectangle(WEST, SOUTH, WEST + 600, SOUTH + 400)


@pytest.mark.parametrize(
    "extent",
    [
        lambda: QgsGeometry.fromRect(BOX),
        lambda: QgsProperty.fromExpression(f"'{WEST},{WEST + 600},{SOUTH},{SOUTH + 400}'"),
        lambda: QgsProperty.fromExpression(f"geom_from_wkt('{BOX.asWktPolygon()}')"),
        lambda: QgsReferencedRectangle(BOX, QgsCoordinateReferenceSystem()),
        lambda: QgsReferencedRectangle(BOX, QgsCoordinateReferenceSystem(UTM)),
    ],
)
def test_an_extent_without_a_crs_is_not_in_the_projects(project, extent):
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    raster = read_raster(krige(EXTENT=extent(), PIXEL_SIZE=100, OUTPUT=MEMORY)["OUTPUT"])
    assert (raster.transform, raster.values.shape) == ((WEST, 100, 0, SOUTH + 400, 0, -100), (4, 6))


def with_control_points(path):
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), 10, 10, 1, gdal.GDT_Float64)
    dataset.WriteRaster(0, 0, 10, 10, CELLS.tobytes())
    reference = osr.SpatialReference()
    reference.SetFromUserInput(UTM)
    corners = [gdal.GCP(WEST + 100 * c, SOUTH + 1000 - 100 * r, 0, c, r) for c in (0, 10) for r in (0, 10)]
    dataset.SetGCPs(corners, reference.ExportToWkt())
    del dataset
    return QgsRasterLayer(str(path))


def with_open_options(path):
    write_raster(path, CELLS, WEST + 5000, SOUTH, 10)
    path.with_suffix(".tfw").write_text(f"100\n0\n0\n-100\n{WEST + 50}\n{SOUTH + 950}\n")
    layer = QgsRasterLayer(f"{path}|option:GEOREF_SOURCES=WORLDFILE")
    layer.setCrs(QgsCoordinateReferenceSystem(UTM))
    return layer


def with_nodata_unticked(path):
    layer = QgsRasterLayer(write_raster(path, CELLS, WEST, SOUTH + 1000, 100, nodata=CELLS[0, 0]))
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    return layer


def with_nodata_set(path):
    layer = QgsRasterLayer(write_raster(path, CELLS, WEST, SOUTH + 1000, 100))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(7, 7), QgsRasterRange(45, float("nan"))])
    return layer


@pytest.mark.parametrize("make", [with_control_points, with_open_options, with_nodata_unticked, with_nodata_set])
def test_a_raster_is_read_as_qgis_shows_it(tmp_path, make):
    layer = make(tmp_path / "raster.tif")
    grid = read_raster(krige(TEMPLATE=layer, OUTPUT=MEMORY)["OUTPUT"])
    assert grid.transform == pytest.approx((WEST, 100, 0, SOUTH + 1000, 0, -100), abs=1e-6)

    block = layer.dataProvider().block(1, layer.extent(), 10, 10)
    shown = np.array([np.nan if block.isNoData(cell) else block.value(cell) for cell in range(100)])
    found = Covariates([RasterSource(layer)], layer.crs(), QgsProject.instance().transformContext())(grid.centres)
    np.testing.assert_array_equal(found[:, 0], shown)

    # Values that are a multiple of the drift must come back as that multiple everywhere.
    known = np.flatnonzero(np.isfinite(shown))[::2]
    samples = point_layer(grid.centres[known], z=3 * shown[known])
    results = run(
        "universalkriging",
        INPUT=samples,
        FIELD="z",
        VARIOGRAM=MODEL,
        TREND=0,
        DRIFT=[layer],
        DRIFT_RESAMPLING=1,
        TEMPLATE=layer,
        OUTPUT=MEMORY,
    )
    np.testing.assert_allclose(read_raster(results["OUTPUT"]).values.ravel(), 3 * shown, rtol=1e-5)
