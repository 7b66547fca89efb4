"""What goes wrong only on some systems, builds and versions, provoked here."""

import importlib
import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from isopleth.algorithms.support.crs import as_wkt, spatial_reference
from isopleth.core import DataError, IsoplethError
from isopleth.core.support.scipy_modules import require_scipy

from support.data import ROOT
from support.gis import MEMORY, ORIGIN, Log, column, krige, point_layer, rain, rain_layer, read_raster, run

XY, RAIN = rain(30)


def stored(folder, code):
    """A layer whose CRS QGIS has never built from its code, as after opening a project."""
    path, reference = str(folder / f"{code}.gpkg"), osr.SpatialReference()
    (folder / "points.csv").write_text("x,y,rain\n" + "".join(f"{x},{y},{z}\n" for (x, y), z in zip(XY, RAIN)))
    reference.ImportFromEPSG(code)
    points = gdal.OpenEx(
        str(folder / "points.csv"), gdal.OF_VECTOR, open_options=["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y"]
    )
    gdal.VectorTranslate(path, points, dstSRS=reference.ExportToWkt(), reproject=False)
    return QgsVectorLayer(path)


def on_a_pooled_thread(function, code):
    """As a task: its thread lingers while the main one uses the CRS, and then expires."""
    finished, expired = threading.Event(), threading.Event()
    thread = threading.Thread(target=lambda: (function(), finished.set(), expired.wait()))
    thread.start()
    finished.wait(60)
    spatial_reference(QgsCoordinateReferenceSystem(code))
    expired.set()
    thread.join()
    # Its PROJ context is destroyed a moment later.
    time.sleep(0.2)


def test_a_temporary_output_on_a_tasks_thread_does_not_lose_the_crs(tmp_path):
    algorithm, context = QgsApplication.processingRegistry().createAlgorithmById("isopleth:idw"), QgsProcessingContext()
    parameters, log = {"INPUT": stored(tmp_path, 32611), "FIELD": "rain", "OUTPUT_CONTOURS": MEMORY}, Log()
    assert algorithm.prepare(parameters, context, log)
    on_a_pooled_thread(lambda: algorithm.runPrepared(parameters, context, log), "EPSG:32611")
    assert "UTM zone 11N" in QgsCoordinateReferenceSystem("EPSG:32611").toWkt()


def test_a_crs_that_something_else_lost_is_built_again_and_never_written_empty(tmp_path):
    on_a_pooled_thread(lambda: QgsCoordinateReferenceSystem("EPSG:32612"), "EPSG:32612")
    lost = QgsCoordinateReferenceSystem("EPSG:32612")
    if lost.toWkt():
        pytest.skip("this QGIS keeps the definition")
    with pytest.raises(DataError, match="lost the definition"):
        as_wkt(lost)
    results = run("idw", INPUT=point_layer(XY, "EPSG:32612", rain=RAIN), FIELD="rain", OUTPUT=tmp_path / "map.tif")
    assert "UTM zone 12N" in read_raster(results["OUTPUT"]).dataset.GetProjection()


@pytest.mark.parametrize("code", [2056, 5514, 23700, 25830])
@pytest.mark.parametrize("algorithm", ["idw", "serieskriging", "simulation"])
def test_netcdf_holds_a_projection_that_cf_cannot_name(algorithm, code, tmp_path):
    layer = point_layer(XY, f"EPSG:{code}", **{"2020": RAIN, "2021": RAIN[::-1]})
    fields = {
        "idw": {"FIELD": "2020"},
        "serieskriging": {"FIELDS": ["2020", "2021"], "VARIOGRAM": "1 Exp(200)"},
        "simulation": {"FIELD": "2020", "REALISATIONS": 3, "VARIOGRAM": "1 Exp(200)"},
    }[algorithm]
    ours, plain = (
        read_raster(run(algorithm, INPUT=layer, PIXEL_SIZE=50, OUTPUT=tmp_path / name, **fields)["OUTPUT"])
        for name in ("map.nc", "map.tif")
    )
    np.testing.assert_array_equal(ours.bands, plain.bands)
    np.testing.assert_allclose(ours.transform, plain.transform)
    assert QgsCoordinateReferenceSystem.fromWkt(ours.dataset.GetProjection()).authid() == f"EPSG:{code}"


def test_features_in_such_a_projection_are_refused_as_netcdf(tmp_path):
    if not QgsVectorFileWriter.driverForExtension("nc"):
        pytest.skip("this QGIS writes no features as NetCDF")
    with pytest.raises(QgsProcessingException, match="NetCDF cannot hold"):
        run("idw", INPUT=point_layer(XY, "EPSG:2056", z=RAIN), FIELD="z", OUTPUT_VALIDATION=tmp_path / "v.nc")


def test_a_drive_whose_inodes_are_all_0_tells_its_files_apart(tmp_path, monkeypatch):
    layer, outputs = (
        stored(tmp_path, 25830),
        {"OUTPUT_CONTOURS": "c.gpkg", "OUTPUT_VALIDATION": "v.gpkg", "OUTPUT": "m.tif"},
    )
    given = {
        "INPUT": layer,
        "FIELD": "rain",
        "PIXEL_SIZE": 50,
        **{key: tmp_path / name for key, name in outputs.items()},
    }
    run("idw", **given)
    stat = os.stat
    monkeypatch.setattr(os, "stat", lambda *a, **k: os.stat_result((stat(*a, **k)[0], 0, *stat(*a, **k)[2:])))
    results = run("idw", **given)
    assert len(column(results["OUTPUT_VALIDATION"], "observed")) == 30
    assert results["OUTPUT_VALIDATION"] == str(tmp_path / "v.gpkg")
    with pytest.raises(QgsProcessingException, match="would destroy the input"):
        run("idw", **{**given, "OUTPUT_CONTOURS": layer.source()})


@pytest.mark.parametrize("name", ["serieskriging", "simulation", "indicatorkriging"])
def test_too_many_bands_of_too_many_cells_are_refused_before_the_fit(name):
    years = {str(year): RAIN + year for year in range(2000, 2030)}
    bands = {"FIELDS": list(years)}, {"REALISATIONS": 30}, {"THRESHOLDS": ";".join(map(str, range(180, 210)))}
    own, log = bands[["serieskriging", "simulation", "indicatorkriging"].index(name)], Log()
    field = {} if name == "serieskriging" else {"FIELD": "z"}
    with pytest.raises(QgsProcessingException, match=r"30 bands of .* Use a .*PIXEL_SIZE"):
        run(name, log, INPUT=point_layer(XY, z=RAIN, **years), PIXEL_SIZE=0.05, OUTPUT=MEMORY, **field, **own)
    assert "Fitted" not in log.text


def test_rasters_that_would_fill_the_drive_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=10**9, free=30_000))
    krige(PIXEL_SIZE=10, OUTPUT=tmp_path / "map.tif")
    with pytest.raises(QgsProcessingException, match="GB free"):
        krige(PIXEL_SIZE=10, OUTPUT=tmp_path / "a.tif", OUTPUT_STD_ERROR=tmp_path / "b.tif")
    with pytest.raises(QgsProcessingException, match="GB free"):
        krige(PIXEL_SIZE=20, OUTPUT=tmp_path / "text.xyz")
    assert [path.name for path in tmp_path.iterdir()] == ["map.tif"]


@pytest.mark.parametrize("asked", ["COG", "GTiff", "HFA"])
def test_a_request_for_a_cog_is_honoured(asked, tmp_path):
    class AsInQgis4(QgsProcessingOutputLayerDefinition):
        def format(self):
            return asked

    # QGIS 3 would copy the definition and lose its format, so the algorithm is called as QGIS calls it.
    algorithm, context = QgsApplication.processingRegistry().createAlgorithmById("isopleth:idw"), QgsProcessingContext()
    parameters = {
        "INPUT": rain_layer(),
        "FIELD": "rain",
        "PIXEL_SIZE": 1.5,
        "OUTPUT": AsInQgis4(str(tmp_path / "map.tif")),
    }
    algorithm.prepareAlgorithm(parameters, context, Log())
    dataset = read_raster(algorithm.processAlgorithm(parameters, context, Log())["OUTPUT"]).dataset
    assert (dataset.GetDriver().ShortName, dataset.GetRasterBand(1).GetOverviewCount()) == ("GTiff", asked == "COG")
    assert dataset.GetMetadataItem("METHOD") == "idw"


@pytest.mark.parametrize("error", [ImportError("dlopen: _fblas.so"), ValueError("numpy.dtype size changed")])
def test_a_broken_scipy_is_not_called_absent(error, monkeypatch):
    def fail(name):
        raise error

    monkeypatch.setattr(importlib, "import_module", fail)
    with pytest.raises(IsoplethError, match=f"has it, but scipy.linalg fails to load .*{error}") as raised:
        require_scipy("scipy.linalg")
    assert "pip" not in str(raised.value)


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="lists the open files through /proc")
@pytest.mark.parametrize("raster", ["map.tif", "map.asc"])
@pytest.mark.slow
def test_a_cancel_at_any_moment_closes_its_files_before_it_removes_them(raster, tmp_path, monkeypatch):
    from isopleth.algorithms.parameters.feedback import ProcessingFeedback

    left_open, asked, remove = [], [], shutil.rmtree

    def checked(folder, **options):
        links = (os.path.realpath(link) for link in Path("/proc/self/fd").iterdir())
        left_open.extend(path for path in links if path.startswith(str(folder)))
        remove(folder, **options)

    def attempt(limit):
        asked.clear()
        monkeypatch.setattr(ProcessingFeedback, "cancelled", lambda self: asked.append(1) or len(asked) > limit)
        outputs = {"OUTPUT": raster, "OUTPUT_CONTOURS": "lines.gpkg", "OUTPUT_BANDS": "bands.shp"}
        krige(PIXEL_SIZE=100, **{name: tmp_path / file for name, file in outputs.items()})

    monkeypatch.setattr(shutil, "rmtree", checked)
    attempt(np.inf)
    for limit in range(0, len(asked) - 1, 3):
        with pytest.raises(QgsProcessingException):
            attempt(limit)
    assert left_open == []


@pytest.mark.slow
def test_runs_survive_the_small_stacks_of_macos_with_blas_threads_on(tmp_path):
    xy, values = rain(150)
    table = np.column_stack([xy - ORIGIN, values, values + rain(150, 1)[1]])
    np.savetxt(tmp_path / "points.csv", table, "%.6g", ",", header="x,y,z,other", comments="")
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "2"}
    done = subprocess.run(
        [sys.executable, ROOT / "tests" / "support" / "small_stack.py", tmp_path],
        capture_output=True,
        text=True,
        env=environment,
        check=False,
    )
    assert (done.returncode, done.stdout.strip()) == (0, "5"), done.stderr
