import numpy as np
import pytest
from qgis.core import QgsProject, QgsVectorLayer

from isopleth.core import SettingsError
from isopleth.gui.keeping import keep

from support.gis import MEMORY, column, make_layer, rain_layer, read_raster, ring


@pytest.fixture
def group(layer_panel):
    import processing

    project, samples = QgsProject.instance(), rain_layer()
    parcels = make_layer("Polygon", [f"POLYGON({ring(0, 0, 500, 500)})"] * 2, name="parcels", fid=[1.0, 1.0])
    project.addMapLayers([samples, parcels])
    outputs = dict.fromkeys(("OUTPUT", "OUTPUT_CONTOURS", "OUTPUT_TARGETS"), MEMORY)
    settings = {"INPUT": samples, "FIELD": "rain", "MASK": parcels, "TARGETS": parcels, "PIXEL_SIZE": 25}
    processing.runAndLoadResults("isopleth:idw", {**settings, **outputs})
    return project.layerTreeRoot().findGroups()[0]


def named(name):
    return QgsProject.instance().mapLayersByName(name)[0]


def test_a_filled_mask_gets_an_outline_on_top(group):
    assert {node.name() for node in group.findLayers()[:2]} == {"parcels: outline", "rain: targets"}


@pytest.mark.parametrize("name", ["kept.gpkg", "folder"])
def test_keeping_twice_replaces_nothing_and_loses_nothing(group, tmp_path, name):
    raster, lines = group.findLayers()[-1].layer(), named("rain: contours")
    values, levels = read_raster(raster.source()).values, column(lines, "level")
    lines.setSubsetString(f"level > {np.median(levels)}")
    keep(group, QgsProject.instance(), tmp_path / name)
    first = raster.source()
    keep(group, QgsProject.instance(), tmp_path / name)
    assert first != raster.source()
    for source in (first, raster.source()):
        np.testing.assert_array_equal(read_raster(source).values, values)
    assert column(lines, "level").min() > np.median(levels)
    alone = QgsVectorLayer(lines.source().partition("|subset")[0])
    np.testing.assert_array_equal(column(alone, "level"), levels)
    assert alone.labelsEnabled()
    assert str(tmp_path) in named("points").source()
    assert column(named("rain: targets"), "fid").tolist() == [1, 1]


def test_a_failure_leaves_the_project_and_the_folder_as_they_were(group, tmp_path):
    (tmp_path / "kept.gpkg").mkdir()
    sources = [node.layer().source() for node in group.findLayers()]
    with pytest.raises(SettingsError, match="Cannot write"):
        keep(group, QgsProject.instance(), tmp_path / "kept.gpkg")
    assert [node.layer().source() for node in group.findLayers()] == sources
    assert [path.name for path in tmp_path.iterdir()] == ["kept.gpkg"]
