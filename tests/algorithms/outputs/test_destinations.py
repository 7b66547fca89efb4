"""Outputs arrive where they were sent, and nothing else on the disk is lost."""

import errno
import os
import re
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QTimer

from isopleth.algorithms.outputs import databases
from isopleth.algorithms.outputs.locations import server_table, source_locations

from support.gis import MEMORY, ORIGIN, UTM, Log, column, point_layer, rain, rain_layer, read_raster, run, write_raster

XY, RAIN = rain()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    QgsProject.instance().clear()
    assert not list(tmp_path.glob(".isopleth*"))


def settings(add=0, **parameters):
    return {"INPUT": point_layer(XY, rain=RAIN + add), "FIELD": "rain", "PIXEL_SIZE": 50, "POWER": 2, **parameters}


def idw(add=0, feedback=None, **parameters):
    return run("idw", feedback, **settings(add, **parameters))


@pytest.fixture(scope="module")
def expected():
    return read_raster(idw(OUTPUT=MEMORY)["OUTPUT"]).values


def table(name, path="m.gpkg"):
    return f"ogr:dbname='{os.path.abspath(path)}' table=\"{name}\" (geom)"


def save(path, name=None, driver="GPKG", options=()):
    how = QgsVectorFileWriter.SaveVectorOptions()
    how.driverName, how.layerName, how.datasourceOptions = driver, name or Path(path).stem, list(options)
    if os.path.exists(path):
        how.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    transforms = QgsProject.instance().transformContext()
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(rain_layer(), path, transforms, how)[0]
    return os.path.abspath(path)


def old_raster(path="old.tif"):
    return write_raster(os.path.abspath(path), np.ones((20, 20)), ORIGIN[0], ORIGIN[1] + 1000, 50)


def on_disk():
    return {path.name: path.read_bytes() for path in Path().iterdir() if not path.name.endswith(("-wal", "-shm"))}


def contents(path="m.gpkg"):
    with closing(sqlite3.connect(path)) as database:
        names = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
        return {name: database.execute(f'SELECT * FROM "{name}"').fetchall() for name in names}


def break_replace(monkeypatch, name):
    """As Windows does while the file is open."""
    real = os.replace

    def replace(source, target):
        if os.path.abspath(name) in (str(source), str(target)):
            raise PermissionError(errno.EACCES, "in use by another process")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)


def when_working(action):
    log = Log()
    log.progressChanged.connect(lambda _: action(log))
    return log


@pytest.mark.parametrize("existing", [False, True])
def test_any_mix_shares_a_geopackage(expected, existing):
    if existing:
        save("m.gpkg", "own")
    before = contents() if existing else {}
    outputs = {
        "OUTPUT_CONTOURS": table("contours"),
        "OUTPUT_BANDS": "m.gpkg",
        "OUTPUT_VALIDATION": "m.gpkg|layername=v",
    }
    for add in (0, 100):
        results = idw(add, OUTPUT="m.gpkg", **outputs)
        np.testing.assert_allclose(read_raster(results["OUTPUT"]).values, expected + add, rtol=1e-6)
        np.testing.assert_allclose(column(results["OUTPUT_VALIDATION"], "observed"), RAIN + add)
        assert 200 + add in column(results["OUTPUT_CONTOURS"], "level")
        assert 200 + add in column(results["OUTPUT_BANDS"], "level_min")
        assert QgsVectorLayer(results["OUTPUT_CONTOURS"]).crs().authid() == UTM
        assert set(contents()) == {"m", "contours", "m_bands", "v", *before}
    assert before.items() <= contents().items()


def test_a_geopackage_made_during_the_run_is_kept():
    log = when_working(lambda _: os.path.exists("m.gpkg") or save("m.gpkg", "own"))
    idw(0, log, OUTPUT_CONTOURS=table("c"), OUTPUT_VALIDATION="m.db|layername=v")
    assert set(contents()) == {"own", "c"}
    np.testing.assert_allclose(column("m.db|layername=v", "observed"), RAIN)


def test_two_rasters_share_a_geopackage():
    common = {"INPUT": rain_layer(), "FIELD": "rain", "PIXEL_SIZE": 50, "VARIOGRAM": "900 Exp(200)"}
    apart = run("ordinarykriging", OUTPUT="a.tif", OUTPUT_STD_ERROR="b.tif", **common)
    together = run("ordinarykriging", OUTPUT="m.gpkg", OUTPUT_STD_ERROR="m.gpkg", **common)
    for name in ("OUTPUT", "OUTPUT_STD_ERROR"):
        np.testing.assert_array_equal(read_raster(together[name]).values, read_raster(apart[name]).values)


@pytest.mark.parametrize("options", [None, [], ["SPATIALITE=YES"]])
def test_tables_share_an_sqlite_file(options):
    if options is not None:
        save("m.sqlite", "own", "SQLite", options)
    for add in (0, 100):
        results = idw(add, OUTPUT_CONTOURS=table("c", "m.sqlite"), OUTPUT_VALIDATION=table("V", "m.sqlite"))
    np.testing.assert_allclose(column(results["OUTPUT_VALIDATION"], "observed"), RAIN + 100)
    assert 300 in column(results["OUTPUT_CONTOURS"], "level")
    assert options is None or column("m.sqlite|layername=own", "rain").tolist() == RAIN.tolist()
    assert QgsVectorLayer(results["OUTPUT_CONTOURS"]).crs() == rain_layer().crs()


def test_a_plain_sqlite_file_is_not_given_a_table_without_its_geometry():
    with closing(sqlite3.connect("m.sqlite")) as database:
        database.execute("CREATE TABLE own (a)")
    with pytest.raises(QgsProcessingException, match=r"lose its geometry.*m-new\.sqlite"):
        idw(OUTPUT_CONTOURS=table("c", "m.sqlite"))
    assert QgsVectorLayer("m-new.sqlite").isSpatial()


@pytest.mark.parametrize("raster", ["m.gpkg", "m.tif"])
def test_a_shared_geopackage_gets_all_or_nothing(monkeypatch, raster):
    outputs = {"OUTPUT": raster, "OUTPUT_CONTOURS": table("c"), "OUTPUT_VALIDATION": table("v")}
    idw(**outputs)
    before, old_map, real = contents(), read_raster(raster).values, databases._copy_features
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        idw(100, when_working(Log.cancel), **outputs)
    with pytest.raises(QgsProcessingException, match="Two outputs"):
        idw(100, **outputs, OUTPUT_BANDS="m.gpkg|layername=C")

    def fill_up(database, new):
        real(database, new)
        if new.name == "v" and ".isopleth" not in database.GetDescription():
            raise RuntimeError("disk full")

    monkeypatch.setattr(databases, "_copy_features", fill_up)
    with pytest.raises(QgsProcessingException, match=r"disk full.*m-new2?\.gpkg") as error:
        idw(100, **outputs)
    assert contents() == before
    np.testing.assert_array_equal(read_raster(raster).values, old_map)
    np.testing.assert_allclose(column(str(error.value).split()[-1] + "|layername=v", "observed"), RAIN + 100)


def owned(layer):
    """QGIS never frees a failed run's parameters, and a layer that outlives QGIS crashes Python as it exits."""
    return QgsProject.instance().addMapLayer(layer)


def delimited_text():
    Path("a b.csv").write_text("x,y,rain\n" + "".join(f"{x},{y},{z}\n" for (x, y), z in zip(XY, RAIN)))
    uri = f"{Path('a b.csv').absolute().as_uri()}?xField=x&yField=y&crs={UTM}"
    return {"INPUT": QgsVectorLayer(uri, "a", "delimitedtext"), "OUTPUT_VALIDATION": "a b.csv"}


def raster_table(output="m.gpkg"):
    gdal.Translate("m.gpkg", old_raster(), outputType=gdal.GDT_Float32, creationOptions=["RASTER_TABLE=t"])
    return {"TEMPLATE": owned(QgsRasterLayer(f"GPKG:{os.path.abspath('m.gpkg')}:t")), "OUTPUT_CONTOURS": output}


def raster_table_in_vrt():
    gdal.Translate("a.vrt", raster_table()["TEMPLATE"].source())
    return {"TEMPLATE": os.path.abspath("a.vrt"), "OUTPUT_CONTOURS": table("t")}


def spatialite(output="m.sqlite"):
    path = save("m.sqlite", "t", "SQLite", ["SPATIALITE=YES"])
    layer = QgsVectorLayer(f"dbname='{path}' table=\"t\" (geometry)", "t", "spatialite")
    return {"INPUT": owned(layer), "OUTPUT_VALIDATION": output}


def nested_vrt():
    gdal.BuildVRT("a.vrt", [old_raster()]).FlushCache()
    gdal.BuildVRT("b.vrt", [os.path.abspath("a.vrt")]).FlushCache()
    return {"TEMPLATE": os.path.abspath("b.vrt"), "OUTPUT": "old.tif"}


def vector_vrt():
    source = f"<SrcDataSource>{save('m.gpkg')}</SrcDataSource>"
    Path("a.vrt").write_text(f'<OGRVRTDataSource><OGRVRTLayer name="m">{source}</OGRVRTLayer></OGRVRTDataSource>')
    return {"INPUT": os.path.abspath("a.vrt"), "OUTPUT_VALIDATION": "m.gpkg"}


def link():
    os.symlink(save("m.gpkg"), "link.gpkg")
    return {"INPUT": os.path.abspath("link.gpkg"), "OUTPUT_VALIDATION": table("m")}


def virtual_layer():
    QgsProject.instance().addMapLayer(QgsVectorLayer(save("m.gpkg"), "gauges"))
    return {"INPUT": QgsVectorLayer("?query=SELECT * FROM gauges", "v", "virtual"), "OUTPUT_VALIDATION": "m.gpkg"}


def netcdf():
    gdal.Translate("a.nc", old_raster())
    return {"TEMPLATE": owned(QgsRasterLayer(f'NETCDF:"{os.path.abspath("a.nc")}":Band1')), "OUTPUT": "a.nc"}


OVERWRITES = {
    **{each.__name__: each for each in (delimited_text, raster_table, raster_table_in_vrt, spatialite, nested_vrt)},
    **{each.__name__: each for each in (vector_vrt, link, virtual_layer, netcdf)},
    "raster_table_by_name": lambda: raster_table(table("T")),
    "spatialite_table": lambda: spatialite(table("t", "m.sqlite")),
    "table": lambda: {"INPUT": save("m.gpkg", "t") + "|layername=t", "OUTPUT_VALIDATION": table("T")},
    "shapefile_part": lambda: {"INPUT": save("a.shp", driver="ESRI Shapefile"), "OUTPUT_VALIDATION": "a.dbf"},
    "added_extension": lambda: {"INPUT": save("a.json.geojson", driver="GeoJSON"), "OUTPUT_VALIDATION": "a.json"},
}


@pytest.mark.parametrize("case", OVERWRITES)
def test_no_input_is_overwritten(case):
    parameters = OVERWRITES[case]()
    if str(parameters.get("TEMPLATE")).endswith(".vrt"):
        # Newer GDAL saves the sources' statistics when QGIS first opens one.
        assert QgsRasterLayer(parameters["TEMPLATE"]).isValid()
    before, log = on_disk(), Log()
    with pytest.raises(QgsProcessingException, match="would destroy the input"):
        idw(0, log, **parameters)
    assert (on_disk(), log.progress()) == (before, 0)


def test_a_table_on_a_server_is_known_however_it_is_spelt():
    (read,) = source_locations("postgres", "dbname='d' port=5432 key='id' table=\"public\".\"t\" (geom)")
    assert read.overlaps(server_table("postgres", "dbname='d' table=\"t\" (geom)"))
    assert not read.overlaps(server_table("postgres", "dbname='d' table=\"u\" (geom)"))


def test_another_table_of_the_inputs_geopackage_may_be_written():
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(save("m.gpkg", "t")))
    results = idw(INPUT=layer, OUTPUT_VALIDATION=table("v"), OUTPUT="m.gpkg")
    assert column(results["OUTPUT_VALIDATION"], "observed").tolist() == column(layer, "rain").tolist() == RAIN.tolist()


def raster_with_companions():
    gdal.SetConfigOption("USE_RRD", "YES")
    try:
        gdal.Open(old_raster("m.tif")).BuildOverviews("NEAREST", [2])
    finally:
        gdal.SetConfigOption("USE_RRD", None)
    for name in ("m.tif.msk", "m.tif.ovr", "m.prj", "m.tfw", "m.wld"):
        Path(name).write_text("old")
    assert Path("m.aux").exists()


def test_all_of_an_old_raster_goes(expected):
    raster_with_companions()
    Path("m.qml").write_text("style")
    np.testing.assert_array_equal(read_raster(idw(OUTPUT="m.tif")["OUTPUT"]).values, expected)
    assert set(on_disk()) == {"m.tif", "m.qml"}


def test_a_table_replaces_all_of_a_shapefile():
    save("m.shp", driver="ESRI Shapefile")
    path = run("fitvariogram", INPUT=rain_layer(), FIELD="rain", OUTPUT_LAGS="m.shp")["OUTPUT_LAGS"]
    assert os.path.exists(path) and column(path, "pairs").min() > 0
    assert set(on_disk()) <= {"m.dbf", "m.cpg"}


def test_another_data_set_of_the_same_stem_is_intact():
    raster_with_companions()
    os.remove("m.prj")
    save("m.shp", driver="ESRI Shapefile")
    before = on_disk()
    for _ in range(2):
        idw(OUTPUT="m.img")
    assert all(on_disk()[name] == data for name, data in before.items() if name != "m.wld")
    idw(OUTPUT="m.tif")
    idw(OUTPUT="m.asc")
    with pytest.raises(QgsProcessingException, match=r"m\.prj is part of another data set.*m-new\.asc"):
        idw(OUTPUT="m.asc", TARGET_CRS="EPSG:3857")
    assert all(on_disk()[name] == before[name] for name in ("m.shp", "m.shx", "m.dbf", "m.prj"))


@pytest.mark.parametrize("sink", ["v.shp", "v.gpkg", "v.geojson", "v.gpkg|layername=t"])
def test_a_loaded_output_shows_the_new_result(sink):
    outputs = {"OUTPUT": os.path.abspath("m.tif"), "OUTPUT_VALIDATION": os.path.abspath(sink)}
    first = idw(**outputs)
    layers = QgsRasterLayer(first["OUTPUT"]), QgsVectorLayer(first["OUTPUT_VALIDATION"])
    raster, points = map(QgsProject.instance().addMapLayer, layers)
    assert raster.dataProvider().bandStatistics(1).maximumValue < 500 and column(points, "observed").max() < 500
    idw(INPUT=point_layer(XY[:40], rain=RAIN[:40] + 1000), PIXEL_SIZE=25, **outputs)
    np.testing.assert_array_equal(shown(raster), read_raster("m.tif").values.ravel())
    np.testing.assert_allclose(column(points, "observed"), RAIN[:40] + 1000)
    assert points.featureCount() == 40
    assert raster.dataProvider().bandStatistics(1).minimumValue > 1000
    assert raster.renderer().classificationMin() > 1000


def test_a_format_that_is_a_folder():
    if not QgsVectorFileWriter.driverForExtension("gdb"):
        pytest.skip("this GDAL cannot write a File Geodatabase")
    np.testing.assert_allclose(column(idw(OUTPUT_VALIDATION="v.gdb")["OUTPUT_VALIDATION"], "observed"), RAIN)


def shown(layer):
    block = layer.dataProvider().block(1, layer.extent(), layer.width(), layer.height())
    return np.frombuffer(bytes(block.data()), np.float32)


@pytest.mark.parametrize("in_model", [False, True])
def test_a_task_refreshes_a_loaded_output(expected, in_model):
    path = os.path.abspath("m.gpkg")
    outputs = {"OUTPUT": path, "OUTPUT_VALIDATION": table("v")}
    first, project = idw(**outputs), QgsProject.instance()
    raster, points = map(project.addMapLayer, (QgsRasterLayer(path), QgsVectorLayer(first["OUTPUT_VALIDATION"])))
    assert shown(raster).max() < 500 and column(points, "observed").max() < 500
    values = settings(1000, **outputs)
    values["INPUT"] = project.addMapLayer(values["INPUT"]).id()
    algorithm = QgsApplication.processingRegistry().algorithmById("isopleth:idw")
    if in_model:
        child, algorithm = QgsProcessingModelChildAlgorithm("isopleth:idw"), QgsProcessingModelAlgorithm("m", "tests")
        for name, value in values.items():
            child.addParameterSources(name, [QgsProcessingModelChildParameterSource.fromStaticValue(value)])
        algorithm.addChildAlgorithm(child)
    context, log, loop = QgsProcessingContext(), Log(), QEventLoop()
    context.setProject(project)
    task = QgsProcessingAlgRunnerTask(algorithm, values, context, log)
    task.executed.connect(lambda *_: QTimer.singleShot(0, loop.quit))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert column(points, "observed").min() > 1000, log.text
    np.testing.assert_allclose(shown(raster), expected.ravel() + 1000, rtol=1e-6)


@pytest.mark.parametrize("name", ["x.json", "x.SHP", "x", "x.tab", "x.gml"])
def test_a_vector_file_is_named_as_by_qgis(name):
    path = idw(OUTPUT_VALIDATION=name)["OUTPUT_VALIDATION"]
    assert path == {"x.json": "x.json.geojson", "x.SHP": "x.shp", "x": "x.gpkg"}.get(name, name)
    np.testing.assert_allclose(column(path, "observed"), RAIN)


@pytest.mark.parametrize("name", ["m.ers", "m.bil", "m.sdat", "/vsimem/m.tif", "/vsimem/a/m.gpkg"])
def test_raster_formats_and_virtual_files(expected, name):
    for add in (0, 100):
        sink = "/vsimem/a/m.gpkg|layername=v" if name.endswith("gpkg") else "/vsimem/v.shp"
        results = idw(add, OUTPUT=name, OUTPUT_VALIDATION=sink)
        assert results["OUTPUT"] == name
        assert bool(read_raster(name).dataset.GetProjection()) != ("cannot record this CRS" in results.warnings)
        np.testing.assert_allclose(read_raster(name).values, expected + add, rtol=1e-6)
        np.testing.assert_allclose(column(results["OUTPUT_VALIDATION"], "observed"), RAIN + add)


@pytest.mark.skipif(not hasattr(QgsProcessingContext, "temporaryFolder"), reason="needs QGIS 3.32")
def test_the_contexts_temporary_folder(tmp_path):
    import processing

    context = QgsProcessingContext()
    context.setTemporaryFolder(str(tmp_path))
    path = Path(processing.run("isopleth:idw", settings(OUTPUT=MEMORY), context=context)["OUTPUT"])
    assert path.exists() and tmp_path in path.parents


def test_folders_are_made_once_and_not_private(monkeypatch):
    modes, real = [], os.mkdir
    monkeypatch.delattr(tempfile, "mkdtemp")
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: (modes.append(mode), real(path, mode)))
    idw(OUTPUT="m.asc")
    assert set(modes) == {0o777}

    def refuse(path):
        modes.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    modes.clear()
    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(QgsProcessingException, match=r"Cannot write m\.asc: Access is denied"):
        idw(OUTPUT="m.asc")
    assert len(modes) == 1


@pytest.mark.parametrize("locked", ["m.tif", "m.aux"])
def test_an_open_file_is_found_before_the_work(monkeypatch, locked):
    raster_with_companions()
    before, log = on_disk(), Log()
    break_replace(monkeypatch, locked)
    with pytest.raises(QgsProcessingException, match=f"Cannot replace .*{locked}: in use"):
        idw(0, log, OUTPUT="m.tif")
    assert (on_disk(), log.progress()) == (before, 0)


@pytest.mark.slow
def test_a_locked_database_is_found_before_the_work(monkeypatch):
    monkeypatch.setenv("SQLITE_BUSY_TIMEOUT", "10")
    log = Log()
    with closing(sqlite3.connect(save("m.gpkg"))) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(QgsProcessingException, match=r"Cannot add a table.*locked"):
            idw(0, log, OUTPUT_CONTOURS=table("c"))
    assert (set(contents()), log.progress()) == ({"m"}, 0)


def test_a_result_that_cannot_replace_its_file_is_kept(monkeypatch, expected):
    raster_with_companions()
    save("v.shp", driver="ESRI Shapefile")
    Path("m-new.tif").write_text("precious")
    before, log = on_disk(), when_working(lambda _: break_replace(monkeypatch, "v.shx"))
    with pytest.raises(QgsProcessingException, match=r"Cannot replace v\.shp") as error:
        idw(0, log, OUTPUT="m.tif", OUTPUT_VALIDATION="v.shp")
    assert before.items() <= on_disk().items()
    kept = {Path(path).suffix: path for path in re.search("kept as (.*)", str(error.value))[1].split(", ")}
    np.testing.assert_array_equal(read_raster(kept[".tif"]).values, expected)
    np.testing.assert_allclose(column(kept[".shp"], "observed"), RAIN)
