"""A model that QGIS 3.22's modeler saved with Isopleth 0.1.0 (commit 0c7cf67) must keep working.

It uses every algorithm of that version, and stores every parameter. Never save it again: add another beside it.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingModelAlgorithm

from support.data import ROOT
from support.gis import Log, as_layer, column, read_raster

SAVED = Path(__file__).parent / "fixtures" / "every_algorithm_0.1.0.model3"
SUFFIXES = {"rasterDestination": ".tif", "sink": ".gpkg", "fileDestination": ".html"}
KRIGING = ["ordinarykriging", "robustkriging", "simplekriging", "universalkriging", "transformedkriging"]
PREDICTORS = [*KRIGING, "idw", "weightedmedian", "movingaverage", "nonparametrickriging"]


@pytest.fixture(scope="module")
def model():
    loaded = QgsProcessingModelAlgorithm()
    assert loaded.fromFile(str(SAVED))
    return loaded


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    subprocess.run([sys.executable, ROOT / "examples" / "make_data.py", folder], check=True)
    files = {"gauges": "gauges.geojson", "basin": "basin.geojson", "altitude": "altitude.asc"}
    return {name: str(folder / file) for name, file in files.items()}


@pytest.fixture(scope="module")
def results(model, data, tmp_path_factory):
    """Every output and result, by algorithm and name."""
    import processing

    folder = tmp_path_factory.mktemp("outputs")
    outputs = {
        output.name(): str(folder / f"{number}{SUFFIXES[output.type()]}")
        for number, output in enumerate(model.destinationParameterDefinitions())
    }
    return processing.run(model, {**data, "field": "rain", **outputs}, feedback=Log())["CHILD_RESULTS"]


def test_it_validates_and_its_parameters_still_exist(model):
    assert model.validate() == (True, [])
    assert len({child.algorithmId() for child in model.childAlgorithms().values()}) == 19
    for child in model.childAlgorithms().values():
        assert set(child.parameterSources()) <= {each.name() for each in child.algorithm().parameterDefinitions()}


def test_it_holds_no_paths():
    assert not [line for line in SAVED.read_text(encoding="utf-8").splitlines() if 'value="/' in line]


def test_every_output_is_written(model, results):
    for name, child in model.childAlgorithms().items():
        for output in child.modelOutputs().values():
            path = Path(results[name][output.childOutputName()])
            if path.suffix == ".tif":
                assert np.isfinite(read_raster(path).values).mean() > 0.5
            elif path.suffix == ".gpkg":
                assert as_layer(path).featureCount() > 0
            else:
                assert "<img" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", PREDICTORS)
def test_the_predictors_map_the_rain(results, data, name):
    raster, kriged = (read_raster(results[each]["OUTPUT"]) for each in (name, "ordinarykriging"))
    inside = np.isfinite(kriged.values)
    assert raster.transform[1] == 2000
    assert np.corrcoef(raster.values[inside], kriged.values[inside])[0, 1] > 0.85
    assert results[name]["CV_MAE"] < column(data["gauges"], "rain").std()
    assert column(results[name]["OUTPUT_TARGETS"], "prediction") == pytest.approx([raster.values[inside].mean()], 0.01)


def test_the_kriging_settings_keep_their_meaning(results):
    variogram, ordinary = results["fitvariogram"]["VARIOGRAM"], results["ordinarykriging"]
    assert "Exp(" in variogram
    assert len(column(results["fitvariogram"]["OUTPUT_LAGS"], "pairs")) == 10
    assert {results[name]["VARIOGRAM_USED"] for name in ("ordinarykriging", "simplekriging", "simulation")} == {
        variogram
    }
    value, error, upper = (
        read_raster(ordinary[name]).values for name in ("OUTPUT", "OUTPUT_STD_ERROR", "OUTPUT_UPPER")
    )
    np.testing.assert_allclose(upper, value + 1.644854 * error, rtol=1e-5)
    assert set(column(ordinary["OUTPUT_CONTOURS"], "level") % 50) == {0}
    assert column(results["robustkriging"]["OUTPUT_OUTLIERS"], "status")[[20, 75]].tolist() == ["rejected"] * 2
    assert results["universalkriging"]["CV_RMSE"] < ordinary["CV_RMSE"]
    for name, facts in {
        "simplekriging": ("700", "16 nearest", "4 sectors"),
        "transformedkriging": ("Box", "0.5", "median"),
    }.items():
        settings = read_raster(results[name]["OUTPUT"]).dataset.GetMetadataItem("SETTINGS")
        assert [fact for fact in facts if fact not in settings] == []
    above_650, above_750 = np.nanmean(read_raster(results["indicatorkriging"]["OUTPUT"]).bands, axis=(1, 2))
    assert above_650 > above_750
    assert len(read_raster(results["simulation"]["OUTPUT"]).bands) == 4


def test_the_other_settings_keep_their_meaning(results, data):
    assert (results["idw"]["POWER_USED"], results["nonparametrickriging"]["METHOD_USED"]) == (3, "K1S")
    assert results["exploredata"]["MEAN"] == pytest.approx(column(data["gauges"], "rain").mean())
    assert set(column(results["comparemethods"]["OUTPUT"], "method")) == {"ordinarykriging", "idw", "movingaverage"}
    assert results["autocorrelation"]["MORAN"] > 0.3
    assert results["autocorrelation"]["MORAN_P"] == pytest.approx(2 / 100)
    assert column(results["quadratanalysis"]["OUTPUT"], "count").sum() == 180
    assert results["distanceanalysis"]["CLARK_EVANS"] == pytest.approx(1, abs=0.15)
    per_hectare = read_raster(results["kernelintensity"]["OUTPUT"])
    assert per_hectare.dataset.GetMetadataItem("KERNEL") == "epanechnikov"
    assert 400 * np.nansum(per_hectare.values) == pytest.approx(180, rel=0.01)
    assert column(results["intensitymodel"]["OUTPUT_COEFFICIENTS"], "term").tolist() == [
        "intercept",
        "x",
        "y",
        "altitude",
    ]


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.model3")), ids=lambda path: path.name)
def test_the_example_models_are_valid_in_the_modeler(path):
    example = QgsProcessingModelAlgorithm()
    assert example.fromFile(str(path))
    assert example.validate() == (True, [])
