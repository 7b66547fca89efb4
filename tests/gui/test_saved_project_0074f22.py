"""The workbench's settings in a project that QGIS 3.22 saved with Isopleth at commit 0074f22 must keep working.

A script stored them with that commit's `storage.save`, on a table of 60 generated samples, and wrote the project.
Between them, its three fields change every setting of that version. Never save it again: add another beside it.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProject

import isopleth
from isopleth.core import Term, Variogram, parse_variogram
from isopleth.gui import storage
from isopleth.gui.recipe import recipe_for

from support.gis import Log, column, read_raster

SAVED = Path(__file__).parent / "fixtures" / "workbench_0074f22.qgs"
UNCHANGED = {
    "model": None,
    "held": set(),
    "estimator": "matheron",
    "cutoff": None,
    "width": None,
    "directions": "axes",
    "transform": "none",
    "power": None,
    "trend": 0,
    "robust": False,
    "max_points": None,
    "min_points": None,
    "radius": None,
    "sectors": 1,
    "lower_bound": None,
    "clip": "outline",
}
CHANGED = {
    "zinc": {
        "model": Variogram(
            (
                Term(2, "Nug"),
                Term(20, "Sph", 200, angle=40, ratio=0.5),
                Term(35, "Mat", 250, nu=1.5, angle=40, ratio=0.5),
            )
        ),
        "held": {"nugget", "angle", "ratio", "sill 0", "range 1"},
        "estimator": "cressie",
        "cutoff": 600,
        "width": 50,
        "directions": "four",
        "transform": "boxcox",
        "power": 0.5,
        "max_points": 16,
        "min_points": 3,
        "radius": 450,
        "sectors": 4,
        "clip": "hull",
    },
    "rain": {
        "model": Variogram((Term(40, "Nug"), Term(900, "Exp", 300))),
        "held": {"range 0"},
        "estimator": "huber",
        "robust": True,
        "max_points": 24,
        "sectors": 8,
    },
    "level": {"directions": "all", "trend": 1, "lower_bound": 48, "clip": "none"},
}
MISSING = {"zinc": "-9999; -1", "rain": "", "level": "999"}


@pytest.fixture(scope="module", autouse=True)
def plugin(qgis_app, qgis_processing):
    if QgsApplication.processingRegistry().providerById("isopleth"):
        # The algorithms' tests keep it loaded for the whole session.
        yield
        return
    loaded = isopleth.classFactory(None)
    loaded.initProcessing()
    yield
    loaded.unload()


@pytest.fixture
def layer(tmp_path):
    """From a copy, so that the project must find its data after a move, and nothing is written beside the fixture."""
    for path in (SAVED, SAVED.with_suffix(".csv")):
        shutil.copy(path, tmp_path)
    assert QgsProject.instance().read(str(tmp_path / SAVED.name))
    yield storage.last_layer()
    QgsProject.instance().clear()


def make_map(layer, field, folder):
    import processing

    setup, missing = storage.load(layer, field)
    recipe = recipe_for(setup, {"FIELD": field, "MISSING": missing})
    suffixes = {"OUTPUT": ".tif", "OUTPUT_STD_ERROR": ".tif", "OUTPUT_REPORT": ".html"}
    outputs = {name: str(folder / (name + suffixes.get(name, ".gpkg"))) for name in recipe.outputs}
    parameters = {"INPUT": layer.id(), **recipe.parameters, **outputs, "PIXEL_SIZE": 25}
    results = processing.run(recipe.algorithm, parameters, feedback=Log())
    assert [name for name in outputs if not Path(results[name]).is_file()] == []
    raster = read_raster(results["OUTPUT"])
    assert np.isfinite(raster.values).mean() > 0.5
    return recipe.algorithm, results, raster


def test_it_holds_no_paths_or_names():
    text = SAVED.read_text(encoding="utf-8")
    assert [mark for mark in ('="/', ">/", "file:/", "../", "saveUser") if mark in text] == []
    assert "<author></author>" in text


def test_it_opens_at_the_last_layer_and_field(layer):
    assert (layer.name(), layer.featureCount()) == ("Generated samples", 60)
    assert storage.last_field(layer) == "level"


@pytest.mark.parametrize("field", CHANGED)
def test_every_setting_comes_back(layer, field):
    setup, missing = storage.load(layer, field)
    assert {name: getattr(setup, name) for name in UNCHANGED} == {**UNCHANGED, **CHANGED[field]}
    assert missing == MISSING[field]


def test_the_transformed_field_is_mapped_with_its_model_and_search(layer, tmp_path):
    algorithm, results, raster = make_map(layer, "zinc", tmp_path)
    assert algorithm == "isopleth:transformedkriging"
    assert parse_variogram(results["VARIOGRAM_USED"]) == CHANGED["zinc"]["model"]
    settings = raster.dataset.GetMetadataItem("SETTINGS")
    assert [fact for fact in ("Box", "0.5", "16 nearest", "450", "4 sectors") if fact not in settings] == []
    assert 30 < np.nanmin(raster.values) < np.nanmax(raster.values) < column(layer, "zinc").max()


@pytest.mark.slow
def test_the_robust_field_is_mapped_without_its_gross_errors(layer, tmp_path):
    algorithm, results, raster = make_map(layer, "rain", tmp_path)
    assert algorithm == "isopleth:robustkriging"
    assert parse_variogram(results["VARIOGRAM_USED"]) == CHANGED["rain"]["model"]
    assert column(results["OUTPUT_OUTLIERS"], "status")[[10, 30]].tolist() == ["rejected"] * 2
    assert 100 < np.nanmin(raster.values) < np.nanmax(raster.values) < 300


def test_the_field_with_a_trend_is_fitted_and_mapped_whole_above_its_bound(layer, tmp_path):
    algorithm, _, raster = make_map(layer, "level", tmp_path)
    assert algorithm == "isopleth:universalkriging"
    assert np.isfinite(raster.values).all()
    assert raster.values.min() == 48
    assert raster.values.max() < 80
