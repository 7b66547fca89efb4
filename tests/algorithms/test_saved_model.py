"""A model that QGIS 3.22's modeler saved with Isopleth 0.1.0 (commit 0c7cf67) must keep working.

It uses every algorithm of that version, and stores every parameter. Never save it again: add another beside it.
"""

from pathlib import Path

import numpy as np
import pytest

from support.data import ROOT
from support.gis import column, read_raster
from support.saved_models import (
    algorithm_ids,
    assert_outputs_written,
    assert_valid,
    example_data,
    lines_with_paths,
    open_model,
    run_model,
)

SAVED = Path(__file__).parent / "fixtures" / "every_algorithm_0.1.0.model3"
KRIGING = ["ordinarykriging", "robustkriging", "simplekriging", "universalkriging", "transformedkriging"]
PREDICTORS = [*KRIGING, "idw", "weightedmedian", "movingaverage", "nonparametrickriging"]
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def model():
    return open_model(SAVED)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return example_data(tmp_path_factory.mktemp("data"))


@pytest.fixture(scope="module")
def results(model, data, tmp_path_factory):
    return run_model(model, {**data, "field": "rain"}, tmp_path_factory.mktemp("outputs"))


def test_it_validates_and_its_parameters_still_exist(model):
    assert_valid(model)
    assert len(algorithm_ids(model)) == 19


def test_it_holds_no_paths():
    assert not lines_with_paths(SAVED)


def test_every_output_is_written(model, results):
    assert_outputs_written(model, results)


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
    assert open_model(path).validate() == (True, [])
