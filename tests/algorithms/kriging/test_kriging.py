"""Each kriging algorithm's own parameters and outputs, through Processing."""

import re

import numpy as np
import pytest

from support.gis import (
    MEMORY,
    ORIGIN,
    column,
    make_layer,
    point_layer,
    rain,
    rain_layer,
    read_raster,
    ring,
    run,
    write_raster,
)


@pytest.mark.slow
def test_robust_kriging_shows_its_edits(tmp_path):
    xy, values = rain(80)
    values[7] = 2047.5
    outputs = {"OUTPUT_OUTLIERS": MEMORY, "OUTPUT_VALIDATION": MEMORY, "OUTPUT_REPORT": tmp_path / "r.html"}
    results = run("robustkriging", INPUT=point_layer(xy, rain=values), FIELD="rain", **outputs)
    layer = results["OUTPUT_OUTLIERS"]
    assert np.flatnonzero(column(layer, "status") == "rejected").tolist() == [7]
    assert column(layer, "source_id")[7] == 8
    assert column(layer, "edited")[7] < 300
    assert column(results["OUTPUT_VALIDATION"], "residual")[7] > 1700
    assert "2047.5" in (tmp_path / "r.html").read_text()
    lenient = run(
        "robustkriging", INPUT=point_layer(xy, rain=values), FIELD="rain", REJECT=0, WINSOR=1e4, OUTPUT_OUTLIERS=MEMORY
    )
    assert set(column(lenient["OUTPUT_OUTLIERS"], "status")) == {"kept"}


@pytest.fixture
def altitude(tmp_path):
    """A raster in degrees that rises to the east and north, with a hole, and the rainfall that follows it."""
    east, north = np.meshgrid(np.arange(200), np.arange(200, 0, -1))
    cells = (east**2 + north).astype(float)
    path = write_raster(tmp_path / "full.tif", cells, -1.185, 37.952, 1e-4, "EPSG:4326")
    cells[100:110, 90:100] = np.nan
    return path, write_raster(tmp_path / "holed.tif", cells, -1.185, 37.952, 1e-4, "EPSG:4326")


@pytest.mark.parametrize("approach", [0, 1])
@pytest.mark.slow
def test_drift_in_another_crs_and_its_nodata(altitude, approach):
    def sampled(xy, path):
        layer = processing.run(
            "native:rastersampling", {"INPUT": point_layer(xy), "RASTERCOPY": path, "OUTPUT": MEMORY}
        )
        return column(layer["OUTPUT"], "SAMPLE_1")

    import processing

    xy = rain()[0]
    xy = xy[np.isfinite(sampled(xy, altitude[1]))]
    layer = point_layer(xy, rain=5 + 2 * sampled(xy, altitude[0]))
    results = run(
        "universalkriging",
        INPUT=layer,
        FIELD="rain",
        TREND=0,
        DRIFT=[altitude[1]],
        DRIFT_RESAMPLING=1,
        APPROACH=approach,
        PIXEL_SIZE=40,
        OUTPUT=MEMORY,
        OUTPUT_STD_ERROR=MEMORY,
        OUTPUT_REPORT=MEMORY,
    )
    raster = read_raster(results["OUTPUT"])
    assert 0 < np.isnan(raster.values).sum() < 20
    np.testing.assert_allclose(raster.values.ravel(), 5 + 2 * sampled(raster.centres, altitude[1]), rtol=1e-6)
    np.testing.assert_array_equal(np.isnan(read_raster(results["OUTPUT_STD_ERROR"]).values), np.isnan(raster.values))


@pytest.mark.parametrize(
    ("algorithm", "has_error"),
    [
        (name, True)
        for name in ("ordinarykriging", "robustkriging", "simplekriging", "universalkriging", "transformedkriging")
    ]
    + [(name, False) for name in ("idw", "movingaverage")],
)
@pytest.mark.slow
def test_a_polygon_gets_the_mean_of_the_map_inside_it(algorithm, has_error):
    shape = f"MULTIPOLYGON(({ring(100, 100, 500, 600)}, {ring(200, 200, 300, 400)}), ({ring(800, 700, 900, 900)}))"
    parcels = make_layer("MultiPolygon", [None, shape])
    results = run(
        algorithm,
        INPUT=rain_layer(),
        FIELD="rain",
        MASK=parcels,
        PIXEL_SIZE=5,
        TARGETS=parcels,
        OUTPUT=MEMORY,
        OUTPUT_TARGETS=MEMORY,
    )
    layer = results["OUTPUT_TARGETS"]
    np.testing.assert_allclose(
        column(layer, "prediction"), [np.nan, np.nanmean(read_raster(results["OUTPUT"]).values)], rtol=1e-3
    )
    assert ("std_error" in layer.fields().names()) == has_error


@pytest.mark.slow
def test_indicator_outputs_have_a_band_and_a_field_for_each_threshold():
    outputs = dict.fromkeys(
        ["OUTPUT", "OUTPUT_TARGETS", "OUTPUT_CONTOURS", "OUTPUT_BANDS", "OUTPUT_VALIDATION", "OUTPUT_REPORT"], MEMORY
    )
    inputs = {
        "INPUT": rain_layer(),
        "FIELD": "rain",
        "THRESHOLDS": "190, 210",
        "PROBABILITY": 1,
        "TARGETS": rain_layer(),
    }
    results = run("indicatorkriging", **inputs, PIXEL_SIZE=40, **outputs)
    bands = read_raster(results["OUTPUT"]).bands
    assert len(bands) == 2
    assert (bands[0] >= bands[1]).all()
    np.testing.assert_array_equal(column(results["OUTPUT_TARGETS"], "p_2"), rain()[1] > 210)
    assert set(column(results["OUTPUT_CONTOURS"], "band")) == {1, 2}
    assert results["OUTPUT_VALIDATION"].featureCount() == 120
    assert run("indicatorkriging", **inputs, VARIOGRAM=results["VARIOGRAM_USED"])["CV_RMSE"] == results["CV_RMSE"]


@pytest.mark.slow
def test_simulation_outputs():
    outputs = dict.fromkeys(["OUTPUT", "OUTPUT_MEAN", "OUTPUT_STD_DEV", "OUTPUT_REPORT"], MEMORY)
    mask = make_layer("Polygon", [f"POLYGON({ring(0, 0, 1000, 1000)}, {ring(200, 200, 300, 400)})"])
    results = run("simulation", INPUT=rain_layer(), FIELD="rain", REALISATIONS=5, MASK=mask, PIXEL_SIZE=5, **outputs)
    bands = read_raster(results["OUTPUT"]).bands
    assert (len(bands), np.isnan(bands[0]).sum()) == (5, 800)
    np.testing.assert_allclose(read_raster(results["OUTPUT_MEAN"]).values, bands.mean(axis=0), rtol=1e-6)
    np.testing.assert_allclose(read_raster(results["OUTPUT_STD_DEV"]).values, bands.std(axis=0, ddof=1), rtol=1e-4)


@pytest.mark.parametrize(
    ("algorithm", "settings"), [("universalkriging", {"TREND": 2}), ("transformedkriging", {"TRANSFORM": 2})]
)
@pytest.mark.slow
def test_fitvariogram_gives_the_model_that_kriging_would_fit(algorithm, settings):
    inputs = {"INPUT": rain_layer(), "FIELD": "rain", **settings}
    assert (
        run("fitvariogram", **inputs, OUTPUT_REPORT=MEMORY)["VARIOGRAM"]
        == run(algorithm, **inputs, OUTPUT_REPORT=MEMORY)["VARIOGRAM_USED"]
    )


@pytest.mark.slow
def test_an_outlier_neither_tilts_robust_lags_nor_blocks_the_contours():
    xy, values = rain(120)
    spoiled = point_layer(xy, rain=np.r_[1e8, values[1:]])
    clean, dirty = (
        run("fitvariogram", INPUT=layer, FIELD="rain", ESTIMATOR=4, TREND=1, OUTPUT_LAGS=MEMORY)
        for layer in (rain_layer(120), spoiled)
    )
    np.testing.assert_allclose(
        *(column(results["OUTPUT_LAGS"], "semivariance") for results in (dirty, clean)), rtol=0.5
    )
    contours = run(
        "robustkriging", INPUT=spoiled, FIELD="rain", CONTOUR_INTERVAL=10, PIXEL_SIZE=25, OUTPUT_CONTOURS=MEMORY
    )
    assert column(contours["OUTPUT_CONTOURS"], "level").max() < values.max()


def test_indicator_variograms_stay_with_their_thresholds():
    results = run(
        "indicatorkriging", INPUT=rain_layer(), FIELD="rain", THRESHOLDS="210,190", VARIOGRAM="1 Exp(100); 1 Sph(300)"
    )
    assert results["VARIOGRAM_USED"] == "1 Sph(300); 1 Exp(100)"
    assert "read as two numbers" in results.warnings


def test_a_small_radius_gives_no_wild_trend_and_a_far_extent_gets_a_warning():
    results = run("universalkriging", INPUT=rain_layer(), FIELD="rain", RADIUS=130, PIXEL_SIZE=10, OUTPUT=MEMORY)
    assert np.nanmax(np.abs(read_raster(results["OUTPUT"]).values - 200)) < 100
    far = f"{ORIGIN[0]},{ORIGIN[0] + 30_000},{ORIGIN[1]},{ORIGIN[1] + 1000}"
    results = run("universalkriging", INPUT=rain_layer(), FIELD="rain", EXTENT=far, PIXEL_SIZE=500, OUTPUT=MEMORY)
    assert "far beyond the samples" in results.warnings


def test_a_multipoints_error_keeps_its_share_of_the_nugget():
    x, y = ORIGIN + 500
    targets = make_layer("MultiPoint", [f"MULTIPOINT(({x} {y}), ({x + 1} {y}))"])
    results = run(
        "ordinarykriging",
        INPUT=rain_layer(),
        FIELD="rain",
        VARIOGRAM="1 Nug + 0.1 Exp(200)",
        TARGETS=targets,
        OUTPUT_TARGETS=MEMORY,
    )
    assert column(results["OUTPUT_TARGETS"], "std_error") == pytest.approx([0.77], abs=0.02)


def test_a_drifts_coefficient_is_in_the_log_and_the_report(tmp_path):
    xy, values = rain()
    east = write_raster(tmp_path / "east.tif", np.tile(np.arange(1000.0), (1000, 1)), ORIGIN[0], ORIGIN[1] + 1000, 1)
    layer = point_layer(xy, rain=values + 3 * (xy[:, 0] - ORIGIN[0]))
    results = run(
        "universalkriging",
        INPUT=layer,
        FIELD="rain",
        TREND=0,
        DRIFT=[east],
        VARIOGRAM="45 Nug + 900 Exp(200)",
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    value, error = re.search(r"drift 1 \(east.*\): (.*), with a standard error of (.*)", results.log).groups()
    assert float(value) == pytest.approx(3, abs=3 * float(error))
    assert f"{value}, with a standard error" in (tmp_path / "r.html").read_text()


def test_simulation_declusters_on_request():
    xy, values = rain()
    crowd = xy[values.argmax()] + np.random.default_rng(0).normal(0, 10, (60, 2))
    given = {
        "INPUT": point_layer([*xy, *crowd], rain=[*values, *[values.max()] * 60]),
        "FIELD": "rain",
        "PIXEL_SIZE": 50,
    }
    given.update(VARIOGRAM="900 Exp(50)", CONDITIONAL=False, REALISATIONS=30, OUTPUT=MEMORY)
    plain, weighted = (run("simulation", **given, DECLUSTER=flag) for flag in (None, True))
    assert ("DECLUSTER" in plain.warnings, "DECLUSTER" in weighted.warnings) == (True, False)
    assert read_raster(plain["OUTPUT"]).bands.mean() > values.mean() + 20
    assert read_raster(weighted["OUTPUT"]).bands.mean() == pytest.approx(values.mean(), abs=8)


def test_fit_variogram_and_kriging_censor_zeros_alike():
    xy, values = rain()
    given = {"INPUT": point_layer(xy, rain=np.maximum(values - np.median(values), 0)), "FIELD": "rain", "TRANSFORM": 5}
    kriged = run("transformedkriging", **given)
    assert "30 samples share a value" in kriged.log
    assert run("fitvariogram", **given)["VARIOGRAM"] == kriged["VARIOGRAM_USED"]
