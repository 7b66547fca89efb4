"""The sentences that open a report."""

import html
import re

import numpy as np
import pytest

from support.data import gaussian_field, matern, rmse, scattered
from support.gis import (
    HOLED,
    MEMORY,
    ORIGIN,
    column,
    krige,
    make_layer,
    point_layer,
    rain,
    rain_layer,
    read_raster,
    run,
)


@pytest.mark.parametrize("name", ["ordinarykriging", "idw", "indicatorkriging", "fitvariogram", "robustkriging"])
@pytest.mark.slow
def test_the_report_opens_with_it(name, tmp_path):
    grid = {} if name == "fitvariogram" else {"PIXEL_SIZE": 100}
    results = run(name, INPUT=rain_layer(), FIELD="rain", OUTPUT_REPORT=tmp_path / "r.html", **grid)
    page = html.unescape((tmp_path / "r.html").read_text())
    assert page.partition("</h1>")[2].lstrip().startswith(f'<p class="lead">{results["VERDICT"]}</p>')
    assert ("no intervals" in results["VERDICT"]) == (name == "idw")
    assert "typical error" in results["VERDICT"]
    assert "better than using the mean" in results["VERDICT"]


def root_mean_square(values):
    return np.sqrt(np.nanmean(np.square(values)))


def test_it_leads_with_the_error_of_the_cells_that_were_mapped():
    mask, values = make_layer("MultiPolygon", [HOLED]), rain()[1]
    results = krige(MASK=mask, PIXEL_SIZE=8, OUTPUT=MEMORY, OUTPUT_STD_ERROR=MEMORY)
    expected = root_mean_square(read_raster(results["OUTPUT_STD_ERROR"]).values)
    assert results["MAP_RMSE"] == pytest.approx(expected)
    assert krige(MASK=mask, PIXEL_SIZE=8, OUTPUT=MEMORY)["MAP_RMSE"] == pytest.approx(expected, rel=0.01)
    lead = r"The typical error over the map is (\S+) in the units of rain, which is (\d+)% better"
    error, gain = re.match(lead, results["VERDICT"]).groups()
    by_mean = root_mean_square([value - np.delete(values, n).mean() for n, value in enumerate(values)])
    assert float(error) == pytest.approx(results["MAP_RMSE"], rel=0.005)
    assert int(gain) == round(100 * (1 - results["MAP_RMSE"] / by_mean))
    assert (results["VERDICT_LEVEL"], type(results["VERDICT_LEVEL"])) == (0, int)


@pytest.mark.parametrize(
    "targets", [("Point", ["POINT(660100 4200100)", "POINT(660700 4200400)"]), ("MultiPolygon", [HOLED])], ids=str
)
def test_without_a_map_the_error_is_that_of_the_targets(targets):
    results = krige(TARGETS=make_layer(*targets), OUTPUT_TARGETS=MEMORY)
    assert results["MAP_RMSE"] == pytest.approx(root_mean_square(column(results["OUTPUT_TARGETS"], "std_error")))
    assert results["VERDICT"].startswith("The typical error at the targets")


def test_a_model_that_validation_refutes_is_not_taken_at_its_word():
    right, tiny = (krige(VARIOGRAM=model) for model in ("40 Nug + 900 Exp(200)", "0.4 Nug + 9 Exp(200)"))
    assert tiny["MAP_RMSE"] > 0.75 * right["MAP_RMSE"]
    assert tiny["VERDICT_LEVEL"] == 1


def along_lines(seed):
    """A layer of five survey lines, a layer of places between them, and the truth there."""
    rng = np.random.default_rng(seed)
    xy = np.column_stack([np.tile(np.linspace(0, 1000, 50), 5), np.arange(100, 1000, 200).repeat(50)])
    places = rng.uniform(0, 1000, (300, 2))
    values, related = (gaussian_field(rng, np.vstack([xy, places]), matern(80), 0.001) for _ in range(2))
    layer = point_layer(xy + ORIGIN, z=values[:250], other=values[:250] + 0.2 * related[:250])
    return layer, point_layer(places + ORIGIN), values[250:]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["adaptivekriging", "ordinarykriging", "cokriging", "idw", "movingaverage"])
def test_between_survey_lines_the_error_is_the_real_one(name):
    ratios = []
    for layer, targets, truth in map(along_lines, range(3)):
        more = {"SECONDARY_FIELDS": ["other"]} if name == "cokriging" else {}
        results = run(name, INPUT=layer, FIELD="z", TARGETS=targets, OUTPUT_TARGETS=MEMORY, **more)
        real = rmse(column(results["OUTPUT_TARGETS"], "prediction"), truth)
        assert results["CV_RMSE"] < (1 if name == "movingaverage" else 0.6) * real
        assert "secondaries lower" not in results["VERDICT"]
        ratios.append(results["MAP_RMSE"] / real)
    assert 0.7 < np.median(ratios) < 1.4


def test_extrapolation_is_said():
    results = krige(EXTENT="660000,662000,4200000,4201000 [EPSG:25830]", PIXEL_SIZE=50, OUTPUT=MEMORY)
    share = re.search(r"(\d+)% of the predictions are extrapolated", results["VERDICT"])[1]
    assert 40 < int(share) < 55
    assert results["VERDICT_LEVEL"] == 1


def test_a_bound_that_changed_the_map_is_said():
    results = krige(UPPER_BOUND=225, PIXEL_SIZE=25, OUTPUT=MEMORY)
    share = np.mean(read_raster(results["OUTPUT"]).values == 225)
    assert f"The bound of 225 changed about {share:.0%} of the predictions" in results["VERDICT"]
    assert results["VERDICT_LEVEL"] == 1
    assert "bound" not in krige(LOWER_BOUND=0, PIXEL_SIZE=25, OUTPUT=MEMORY)["VERDICT"]


def test_sampling_in_proportion_to_the_value_is_cautioned_and_random_sampling_is_not():
    said = []
    for seed in range(5):
        xy, field = scattered(1200, seed)
        chances = np.exp(field) / np.exp(field).sum()
        for chosen in (np.random.default_rng(seed).choice(1200, 120, replace=False, p=chances), np.arange(120)):
            layer = point_layer(xy[chosen] + ORIGIN, z=np.exp(field[chosen]))
            said.append(
                "preferential: it is denser where the values are high" in run("idw", INPUT=layer, FIELD="z")["VERDICT"]
            )
    assert sum(said[::2]) >= 3
    assert not any(said[1::2])


def test_an_unused_setting_is_no_caution_but_a_likely_code_is_fatal():
    results = krige(MODEL=1)
    assert ("only guides the fitting" in results.warnings, results["VERDICT_LEVEL"]) == (True, 0)
    xy, values = rain()
    results = krige(INPUT=point_layer(xy, rain=np.r_[-9999, values[1:]]))
    assert results["VERDICT_LEVEL"] == 2
    assert "Do not rely on the map. -9999 looks like a no-data code" in results["VERDICT"]


@pytest.mark.parametrize(
    ("model", "says"),
    [
        ("40 Nug + 900 Exp(200)", "are honest"),
        ("4 Nug + 90 Exp(200)", "too narrow"),
        ("400 Nug + 9000 Exp(200)", "too wide"),
    ],
)
def test_it_judges_the_intervals(model, says):
    assert says in krige(VARIOGRAM=model)["VERDICT"]


def test_noise_is_not_to_be_relied_on():
    noise = point_layer(scattered(80)[0] + ORIGIN, z=np.random.default_rng(4).normal(size=80))
    results = run("ordinarykriging", INPUT=noise, FIELD="z")
    assert ("Do not rely" in results["VERDICT"], results["VERDICT_LEVEL"]) == (True, 2)


@pytest.mark.parametrize("name", ["idw", "ordinarykriging", pytest.param("adaptivekriging", marks=pytest.mark.slow)])
def test_a_suspect_is_named_with_the_map_with_and_without_it(name):
    xy, values = rain(100)
    values[41] *= 10
    grid = {"FIELD": "rain", "EXTENT": "660000,661000,4200000,4201000 [EPSG:25830]", "PIXEL_SIZE": 10, "OUTPUT": MEMORY}
    results = run(name, INPUT=point_layer(xy, rain=values), **grid)
    without = run(name, INPUT=point_layer(np.delete(xy, 41, axis=0), rain=np.delete(values, 41)), **grid)
    for text in (results.warnings, results["VERDICT"]):
        assert f"either an error or a real extreme: feature 42 ({values[41]:g} among" in text
    stated = re.search(r"mean is (\S+) and its maximum (\S+); without them, (\S+) and (\S+)\.", results["VERDICT"])
    maps = (read_raster(each["OUTPUT"]).values for each in (results, without))
    expected = [figure for values in maps for figure in (values.mean(), values.max())]
    assert list(map(float, stated.groups())) == pytest.approx(expected, rel=0.01)
    assert results["VERDICT_LEVEL"] >= 1


@pytest.mark.slow
@pytest.mark.parametrize(("name", "request_"), [("robustkriging", {}), ("adaptivekriging", {"OUTLIERS": 2})])
def test_it_opens_with_the_samples_that_were_left_out_on_request(name, request_):
    xy, values = rain(100)
    values[41] *= 10
    results = run(name, INPUT=point_layer(xy, rain=values), FIELD="rain", PIXEL_SIZE=20, OUTPUT=MEMORY, **request_)
    assert results["VERDICT"].startswith("Samples left out as asked: 1. They are feature 42")
    kept, without = re.search(r"maximum (\S+); without them, \S+ and (\S+)\.", results["VERDICT"]).groups()
    assert float(without) == pytest.approx(np.nanmax(read_raster(results["OUTPUT"]).values), rel=0.01)
    assert float(kept) > 1.2 * float(without)
    assert results["VERDICT_LEVEL"] == 1


def test_the_tail_of_skewed_values_is_no_suspect():
    for seed in range(4):
        xy, gaussian = scattered(100, seed)
        results = run("idw", INPUT=point_layer(xy + ORIGIN, z=np.exp(gaussian)), FIELD="z")
        assert results.warnings == ""


def test_clusters_and_holes_are_no_clean_bill():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 1000, (6, 2)).repeat(20, axis=0) + rng.normal(0, 3, (120, 2))
    clusters = point_layer(xy + ORIGIN, z=rng.normal(0, 3, 6).repeat(20) + rng.normal(0, 0.3, 120))
    results = run("ordinarykriging", INPUT=clusters, FIELD="z")
    assert results["MAP_RMSE"] > 1.5
    assert "The samples are clustered" in results["VERDICT"]
    assert "can be used" not in results["VERDICT"]
    assert "may have holes" in krige(RADIUS=70)["VERDICT"]


def test_a_suspect_sample_does_not_hide_negative_predictions():
    xy, values = rain(100)
    values[41] *= 100
    layer = point_layer(xy, rain=values)
    results = krige(INPUT=layer, VARIOGRAM="1 Nug + 900 Mat(100, nu=1.5)", PIXEL_SIZE=20, OUTPUT=MEMORY)
    assert "feature 42" in results.warnings
    assert "Some predictions are negative" in results.warnings


def test_the_mean_without_a_gross_error_is_that_of_a_run_without_it(tmp_path):
    xy, values = rain()
    spoilt = run("idw", INPUT=point_layer(xy, z=np.r_[1e7, values[1:]]), FIELD="z", OUTPUT=tmp_path / "map.tif")
    without = float(re.search(r"without them, ([\d.]+)", spoilt["VERDICT"])[1])
    assert without == pytest.approx(values[1:].mean(), rel=0.03)
