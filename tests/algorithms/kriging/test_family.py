"""Cokriging and the later options of the kriging family, through Processing."""

import html

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProcessingException
from scipy.spatial.distance import cdist

from support.data import coordinates, public, public_path, scattered
from support.gis import (
    MEMORY,
    MODEL,
    ORIGIN,
    UTM,
    column,
    krige,
    make_layer,
    point_layer,
    rain,
    rain_layer,
    read_raster,
    reprojected,
    ring,
    run,
    write_raster,
)

XY, FIELD = scattered(120, seed=4)
XY = XY.round(1) + ORIGIN
CHEAP = 50 + 10 * FIELD + np.random.default_rng(0).normal(0, 2, 120)
COSTLY = [*FIELD[:40], *[None] * 80]


def cokrige(**parameters):
    layer = point_layer(XY, costly=COSTLY, cheap=CHEAP, flat=[1] * 120)
    inputs = {
        "INPUT": layer,
        "FIELD": "costly",
        "SECONDARY_FIELDS": "cheap",
        "TARGETS": point_layer(XY[40:]),
        "OUTPUT_TARGETS": MEMORY,
    }
    return run("cokriging", **{**inputs, **parameters})


def predictions(results):
    return column(results["OUTPUT_TARGETS"], "prediction")


@pytest.mark.slow
def test_cokriging_from_one_layer_says_what_it_gained(tmp_path):
    results = cokrige(
        SECONDARY_FIELDS=["cheap", "flat"], PIXEL_SIZE=25, OUTPUT=MEMORY, OUTPUT_REPORT=tmp_path / "r.html"
    )
    assert np.std(predictions(results) - FIELD[40:]) < 0.25
    page = html.unescape((tmp_path / "r.html").read_text())
    for text in ("The secondaries lower that error by", "primary value only", "cross-variograms", "'flat' is constant"):
        assert text in page
    assert read_raster(results["OUTPUT"]).dataset.GetMetadataItem("VARIOGRAM") == results["VARIOGRAM_USED"]
    again = cokrige(SECONDARY_FIELDS="cheap;flat", VARIOGRAM=results["VARIOGRAM_USED"])
    np.testing.assert_array_equal(predictions(again), predictions(results))


@pytest.mark.slow
def test_the_default_map_of_cokriging_follows_all_the_sites_and_has_no_peak_beyond_them():
    path, table = public_path("data/meuse_undersampled.csv"), public("data/meuse_undersampled.csv")
    given = {"INPUT": path, "FIELD": "log_lead", "SECONDARY_FIELDS": ["log_zinc"], "PIXEL_SIZE": 20, "OUTPUT": MEMORY}
    clipped, whole = (read_raster(run("cokriging", **given, **clip)["OUTPUT"]) for clip in ({}, {"CLIP": 0}))
    apart = cdist(clipped.centres, coordinates(table))
    assert np.isfinite(clipped.values.ravel()[apart.argmin(axis=0)]).all()
    assert apart.min(axis=0).max() < 20
    assert np.isnan(clipped.values).mean() > 0.3
    apart = cdist(whole.centres, coordinates(table))
    assert whole.values.ravel()[apart.min(axis=1) > 150].max() < np.log(public("data/meuse.csv")["lead"].max()) - 0.1


def test_another_layer_in_another_crs_or_a_table_gives_the_same(tmp_path):
    first = cokrige()
    np.savetxt(tmp_path / "cheap.csv", np.column_stack([XY, CHEAP]), delimiter=";", header="x;y;cheap", comments="")
    for other in (point_layer(reprojected(XY, UTM, "EPSG:4326"), "EPSG:4326", cheap=CHEAP), tmp_path / "cheap.csv"):
        again = cokrige(SECONDARY=other, VARIOGRAM=first["VARIOGRAM_USED"])
        np.testing.assert_allclose(predictions(again), predictions(first), atol=1e-6)


def test_secondaries_at_the_same_sites_alone_promise_no_better_map():
    verdict = cokrige(INPUT=point_layer(XY, costly=FIELD, cheap=CHEAP))["VERDICT"]
    assert "The secondaries hardly lower that error" in verdict


def test_a_typing_error_in_a_secondary_is_named():
    assert "In 'cheap', the value 900" in cokrige(SECONDARY=point_layer(XY, cheap=[*CHEAP[:-1], 900])).warnings


@pytest.mark.parametrize(
    ("parameters", "says"),
    [
        ({"SECONDARY_FIELDS": None}, "from 1 to 5 .*SECONDARY_FIELDS"),
        ({"SECONDARY_FIELDS": "zinc"}, "secondary variable 'zinc'.*no field"),
        ({"VARIOGRAM": "[1 2; 2 1] Sph(300)"}, "positive semi-definite"),
        ({"FIELD": "cheap", "SECONDARY_FIELDS": "costly", "TRANSFORM": 1}, "cannot take 'costly'"),
    ],
)
def test_cokrigings_refusals(parameters, says):
    with pytest.raises(QgsProcessingException, match=says):
        cokrige(**parameters)


@pytest.mark.parametrize("name", ["simple indicator", "probability kriging", "disjunctive kriging"])
def test_the_toolbox_finds_the_methods_by_name(name):
    assert name in " ".join(QgsApplication.processingRegistry().algorithmById("isopleth:indicatorkriging").tags())


@pytest.mark.parametrize("method", [1, 2, 3])
@pytest.mark.slow
def test_each_indicator_method_passes_its_variogram_on(method, tmp_path):
    inputs = {
        "INPUT": rain_layer(),
        "FIELD": "rain",
        "THRESHOLDS": "190;215",
        "METHOD": method,
        "PIXEL_SIZE": 50,
        "OUTPUT": MEMORY,
    }
    first = run("indicatorkriging", **inputs, OUTPUT_REPORT=tmp_path / "r.html")
    bands = read_raster(first["OUTPUT"]).bands
    assert 0 <= bands.min() < 0.2 < 0.8 < bands.max() <= 1
    assert (bands[0] <= bands[1]).all()
    np.testing.assert_array_equal(
        read_raster(run("indicatorkriging", **inputs, VARIOGRAM=first["VARIOGRAM_USED"])["OUTPUT"]).bands, bands
    )


def test_an_error_field_is_one_error_for_all_and_a_blank_in_it_is_named():
    xy, values = rain()
    targets = {"TARGETS": point_layer(xy), "OUTPUT_TARGETS": MEMORY}
    by_field = krige(INPUT=point_layer(xy, rain=values, sd=[5] * 60), ERROR_FIELD="sd", **targets)
    np.testing.assert_array_equal(predictions(by_field), predictions(krige(MEASUREMENT_ERROR=5, **targets)))
    assert (
        0
        < np.abs(predictions(by_field) - values).mean()
        < np.abs(predictions(krige(FILTER_NUGGET=True, **targets)) - values).mean()
    )
    with pytest.raises(QgsProcessingException, match="feature 60 is blank"):
        krige(INPUT=point_layer(xy, rain=values, sd=[5] * 59 + [None]), ERROR_FIELD="sd")


def test_a_mean_raster_is_taken_off_and_put_back(tmp_path):
    (xy, values), places = rain(), XY[:20]
    slope = write_raster(
        tmp_path / "mean.tif", np.tile(np.arange(-95.0, 1100, 10), (120, 1)), ORIGIN[0] - 100, ORIGIN[1] + 1100, 10
    )
    shared = {"FIELD": "rain", "VARIOGRAM": MODEL, "TARGETS": point_layer(places), "OUTPUT_TARGETS": MEMORY}
    sloping = run(
        "simplekriging", INPUT=point_layer(xy, rain=values - 200 + xy[:, 0] - ORIGIN[0]), MEAN_RASTER=slope, **shared
    )
    level = run("simplekriging", INPUT=point_layer(xy, rain=values - 200), MEAN=0, **shared)
    np.testing.assert_allclose(predictions(sloping), predictions(level) + places[:, 0] - ORIGIN[0], atol=1e-6)
    assert sloping["CV_RMSE"] == pytest.approx(level["CV_RMSE"])


@pytest.mark.parametrize("name", ["universalkriging", "fitvariogram"])
@pytest.mark.slow
def test_an_automatic_trend(name):
    layer = point_layer(XY, z=FIELD + (XY[:, 0] - ORIGIN[0]) / 100)
    automatic, linear = (run(name, INPUT=layer, FIELD="z", TREND=trend) for trend in (3, 1))
    assert "chosen by likelihood: linear" in automatic.log
    assert automatic["VERDICT"] == linear["VERDICT"]


@pytest.mark.parametrize("transform", [1, 5, 6])
@pytest.mark.slow
def test_transformed_blocks_and_polygons_have_errors(transform):
    inputs = {"INPUT": point_layer(XY, z=np.exp(FIELD)), "FIELD": "z", "TRANSFORM": transform, "OUTPUT_TARGETS": MEMORY}
    square, centre = make_layer("Polygon", [f"POLYGON({ring(400, 400, 550, 550)})"]), point_layer([ORIGIN + 475])
    runs = [{"TARGETS": square}, {"TARGETS": centre, "BLOCK_SIZE": 150}, {"TARGETS": centre}]
    polygon, block, point = (
        [column(results["OUTPUT_TARGETS"], name)[0] for name in ("prediction", "std_error", "lower", "upper")]
        for results in (run("transformedkriging", **inputs, **each) for each in runs)
    )
    assert polygon == pytest.approx(block, rel=0.12)
    assert 0 < polygon[2] < polygon[0] < polygon[3]
    assert polygon[1] / polygon[0] < point[1] / point[0]
