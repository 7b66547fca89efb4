"""A model that QGIS 3.22's modeler saved with Isopleth at commit 0074f22 must keep working.

A script set up its steps, passed each through the modeler's own dialog, which stores every parameter, and called
`toFile`. It uses every algorithm of that version, with other than the defaults for what 0.1.0 lacked. Never save it
again: add another beside it.
"""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from scipy.spatial import Delaunay

from isopleth.core import parse_variogram

from support.gis import as_layer, column, make_layer, point_layer, read_raster, write_raster
from support.saved_models import (
    algorithm_ids,
    assert_outputs_written,
    assert_valid,
    example_data,
    lines_with_paths,
    open_model,
    run_model,
)

SAVED = Path(__file__).parent / "fixtures" / "every_algorithm_0074f22.model3"
ALGORITHMS = [
    *("adaptivekriging", "serieskriging", "cokriging", "barrierkriging", "ordinarykriging", "robustkriging"),
    *("simplekriging", "universalkriging", "transformedkriging", "indicatorkriging", "simulation", "fitvariogram"),
    *("idw", "weightedmedian", "movingaverage", "nonparametrickriging", "exploredata", "autocorrelation"),
    *("comparemethods", "quadratanalysis", "distanceanalysis", "kernelintensity", "intensitymodel"),
]
GROSS_ERRORS = [20, 75]
FAULT_X = 440_000


def places(layer):
    return np.array([tuple(feature.geometry().asPoint()) for feature in as_layer(layer).getFeatures()])


def settings(result):
    return read_raster(result["OUTPUT"]).dataset.GetMetadataItem("SETTINGS").lower()


pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def model():
    return open_model(SAVED)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """The example data, and what the newer parameters need besides. The events are the gauges and a row of codes."""
    folder = tmp_path_factory.mktemp("data")
    files = example_data(folder)
    xy, rain = places(files["gauges"]), column(files["gauges"], "rain")
    altitude = np.loadtxt(files["altitude"], skiprows=5)
    west, cell, _, north, _, _ = gdal.Open(files["altitude"]).GetGeoTransform()
    height = altitude[((north - xy[:, 1]) // cell).astype(int), ((xy[:, 0] - west) // cell).astype(int)]
    number = np.arange(len(xy))
    stations = point_layer(
        xy, rain=rain, height=height, error=np.where(number % 2, 5.0, 60.0), costly=np.where(number % 3, -9999, rain)
    )
    return {
        **files,
        "field": "rain",
        "daily": str(folder / "daily_rain.csv"),
        "stations": stations,
        "events": make_layer("None", [None] * 181, None, x=[*xy[:, 0], -9999], y=[*xy[:, 1], -9999]),
        "fault": make_layer("LineString", [f"LINESTRING({FAULT_X} 4400000, {FAULT_X} 4560000)"]),
        "normal": write_raster(folder / "normal.tif", 350 + altitude / 3, west, north, cell),
    }


@pytest.fixture(scope="module")
def results(model, data, tmp_path_factory):
    return run_model(model, data, tmp_path_factory.mktemp("outputs"))


def test_it_validates_and_its_parameters_still_exist(model):
    assert_valid(model)


def test_it_uses_all_23_algorithms(model):
    assert algorithm_ids(model) == {f"isopleth:{name}" for name in ALGORITHMS}
    assert len(algorithm_ids(model)) == 23


def test_it_holds_no_paths():
    assert not lines_with_paths(SAVED)


def test_every_output_is_written(model, results):
    assert_outputs_written(model, results)


@pytest.mark.parametrize(
    "name",
    [
        *("adaptivekriging", "cokriging", "barrierkriging", "simplekriging", "universalkriging"),
        *("transformedkriging_blocks", "nonparametrickriging"),
    ],
)
def test_the_predictors_map_the_rain(results, name):
    raster, kriged = (read_raster(results[each]["OUTPUT"]) for each in (name, "transformedkriging"))
    inside = np.isfinite(raster.values)
    assert raster.transform[1] == 4000
    assert np.abs(raster.values - kriged.values)[inside].mean() < 30


def test_adaptive_kriging_leaves_the_outliers_out(results):
    """That is the meaning of position 2 of OUTLIERS."""
    assert column(results["adaptivekriging"]["OUTPUT_OUTLIERS"], "status")[GROSS_ERRORS].tolist() == ["rejected"] * 2


def test_adaptive_kriging_keeps_its_threshold_bound_and_drift(results):
    adaptive = results["adaptivekriging"]
    value, chance, lower, upper = (
        read_raster(adaptive[f"OUTPUT{name}"]).values for name in ("", "_PROBABILITY", "_LOWER", "_UPPER")
    )
    assert np.nanmax(value) == 950
    # The limits are those of 80%, and the threshold is 800.
    assert chance[lower > 805].min() > 0.89
    assert chance[upper < 795].max() < 0.11
    with_drift, without = (
        read_raster(results[name]["OUTPUT"]).values for name in ("universalkriging", "transformedkriging")
    )
    assert np.nanmean(np.abs(value - with_drift)) < np.nanmean(np.abs(value - without))


def test_series_kriging_maps_and_fills_every_date(results, data):
    series = results["serieskriging"]
    raster, filled = read_raster(series["OUTPUT"]), column(series["OUTPUT_FILLED"], "filled")
    assert (len(raster.bands), raster.transform[1]) == (60, 8000)
    assert raster.dataset.GetRasterBand(1).GetDescription() == "2024-10-01"
    assert (len(filled), (filled == 0).sum()) == (50 * 60, as_layer(data["daily"]).featureCount())
    assert as_layer(series["OUTPUT_TARGETS"]).featureCount() == 60
    assert set(column(series["OUTPUT_CONTOURS"], "level")) == {10}
    model = parse_variogram(series["VARIOGRAM_USED"])
    assert {term.family for term in model.terms} - {"Nug"} == {"Sph"}
    # That of the square roots: the values' own is many times as high.
    assert model.semivariance([30_000])[0] < 1


def test_cokriging_keeps_its_matrices_and_its_secondary(results):
    joint = results["cokriging"]
    assert joint["VARIOGRAM_USED"] == "[0.0003 0; 0 0.0001] Nug + [0.04 0.04; 0.04 0.09] Exp(25000)"
    assert as_layer(joint["OUTPUT_VALIDATION"]).featureCount() == 60
    assert "height" in settings(joint)
    # Only the median of a logarithm is the geometric mean of its limits.
    value, lower, upper = (read_raster(joint[f"OUTPUT{name}"]).values for name in ("", "_LOWER", "_UPPER"))
    np.testing.assert_allclose(value, np.sqrt(lower * upper), rtol=1e-5)


def test_barrier_kriging_keeps_its_model_and_its_fault(results):
    barrier = results["barrierkriging"]
    assert [barrier[f"{name}_USED"] for name in ("RANGE", "SILL", "NUGGET")] == [40_000, 20_000, 400]
    raster = read_raster(barrier["OUTPUT"])
    assert np.nanmin(raster.values) == 550
    steps, east = np.abs(np.diff(raster.values)), np.searchsorted(raster.centres[: raster.values.shape[1], 0], FAULT_X)
    assert np.nanmean(steps[:, east - 1]) > 1.5 * np.nanmean(steps)
    # With the nugget filtered, the error can fall below its root.
    assert np.nanmin(read_raster(barrier["OUTPUT_STD_ERROR"]).values) < 20


def test_known_errors_keep_their_meaning(results, data):
    at_stations, errors = results["ordinarykriging"]["OUTPUT_TARGETS"], column(data["stations"], "error")
    moved = np.abs(column(at_stations, "prediction") - column(at_stations, "rain"))
    assert 0 < 5 * moved[errors == 5].mean() < moved[errors == 60].mean()
    assert 5 < np.median(column(results["robustkriging"]["OUTPUT_TARGETS"], "std_error")) < 10
    assert column(results["robustkriging"]["OUTPUT_OUTLIERS"], "status")[GROSS_ERRORS].tolist() == ["rejected"] * 2


def test_drift_fields_and_the_mean_raster_keep_their_meaning(results):
    universal = results["universalkriging"]
    assert universal["VARIOGRAM_USED"] == results["fitvariogram"]["VARIOGRAM"]
    assert len(column(results["fitvariogram"]["OUTPUT_LAGS"], "pairs")) == 8
    assert "height" in settings(universal)
    for name in ("universalkriging", "simplekriging"):
        assert results[name]["CV_RMSE"] < 0.7 * results["transformedkriging"]["CV_RMSE"]


def test_the_clips_keep_their_meaning(results, data):
    rasters = {
        name: read_raster(results[name]["OUTPUT"])
        for name in ("idw", "robustkriging", "simulation", "ordinarykriging", "weightedmedian", "movingaverage")
    }
    mapped = {name: np.isfinite(raster.values).ravel() for name, raster in rasters.items()}
    hull = Delaunay(places(data["gauges"])).find_simplex(rasters["idw"].centres) >= 0
    for name in ("idw", "robustkriging", "simulation"):
        assert (mapped[name] == hull).mean() > 0.98, name
    # The outline has a margin.
    for name in ("ordinarykriging", "weightedmedian"):
        assert 1.1 * hull.sum() < mapped[name].sum() < 0.9 * hull.size, name
    assert mapped["movingaverage"].all()


@pytest.mark.parametrize(
    ("name", "levels"), [("ordinarykriging", {600, 725, 850}), ("idw", {700, 800}), ("kernelintensity", {0.02, 0.03})]
)
def test_the_contour_levels_keep_their_meaning(results, name, levels):
    assert set(column(results[name]["OUTPUT_CONTOURS"], "level")) == levels


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("indicatorkriging", ["probability kriging"]),
        ("indicatorkriging_simple", ["simple"]),
        ("indicatorkriging_disjunctive", ["disjunctive"]),
        ("transformedkriging", ["logarithm", "cressie"]),
        ("transformedkriging_blocks", ["square root", "4000"]),
    ],
)
def test_the_rasters_name_the_stored_methods(results, name, facts):
    assert [fact for fact in facts if fact not in settings(results[name])] == []


@pytest.mark.parametrize("name", ["indicatorkriging", "indicatorkriging_simple", "indicatorkriging_disjunctive"])
def test_the_indicators_give_the_chance_of_exceeding(results, name):
    rain = read_raster(results["transformedkriging"]["OUTPUT"]).values
    for threshold, chance in zip((650, 750), read_raster(results[name]["OUTPUT"]).bands):
        assert chance[rain < threshold].mean() < 0.5 < chance[rain > threshold].mean()


def test_the_analyses_keep_their_meaning(results, data):
    xy, rain = places(data["gauges"]), column(data["gauges"], "rain")
    weights = column(results["exploredata"]["OUTPUT"], "weight")
    assert weights.max() > 2 * weights.min()
    assert results["exploredata"]["MEAN"] == pytest.approx(np.average(rain, weights=weights))
    inverse = 1 / (np.linalg.norm(xy[:, None] - xy, axis=2) + np.diag(np.full(len(xy), np.inf)))
    centred = rain - rain.mean()
    moran = centred @ (inverse @ centred / inverse.sum(axis=1)) / (centred @ centred)
    assert results["autocorrelation"]["MORAN"] == pytest.approx(moran)
    assert set(column(results["comparemethods"]["OUTPUT"], "method")) == {"movingaverage", "adaptivekriging"}
    assert len(read_raster(results["simulation"]["OUTPUT"]).bands) == 3


def test_the_patterns_read_a_table_of_events(results):
    assert column(results["quadratanalysis"]["OUTPUT"], "count").sum() == 180
    assert results["distanceanalysis"]["CLARK_EVANS"] == pytest.approx(1, abs=0.15)
    for name in ("kernelintensity", "intensitymodel"):
        assert 16 * np.nansum(read_raster(results[name]["OUTPUT"]).values) == pytest.approx(180, rel=0.03)
    assert column(results["intensitymodel"]["OUTPUT_COEFFICIENTS"], "term").tolist() == ["intercept", "altitude"]
