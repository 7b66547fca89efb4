"""What every predictor algorithm keeps to. They are found in the provider, so a new one needs no listing."""

import html
from functools import cache

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from isopleth.algorithms.provider import ALGORITHMS

from support.data import gaussian_field, matern
from support.gis import MEMORY, ORIGIN, UTM, Log, as_layer, column, point_layer, read_raster, run

DECLARED = {algorithm.ID: algorithm().create() for algorithm in ALGORITHMS}
DECLARED = {name: each for name, each in DECLARED.items() if each.parameterDefinition("OUTPUT_VALIDATION")}
SUFFIXES = {"rasterDestination": ".tif", "sink": ".gpkg", "fileDestination": ".html"}
TARGETS = np.array([(200, 300), (500, 500), (800, 600)])


def having(parameter):
    names = [name for name, each in DECLARED.items() if each.parameterDefinition(parameter)]
    return pytest.mark.parametrize("name", names)


every = having("INPUT")


@cache
def survey():
    rng = np.random.default_rng(5)
    xy = rng.uniform(0, 1000, (40, 2))
    return xy + ORIGIN, 50 + 5 * gaussian_field(rng, xy, matern(120), 0.02)


def run_on(name, xy, values, crs=UTM, feedback=None, **parameters):
    """With no settings but those that an algorithm requires."""
    columns, declared = {"z": values}, DECLARED[name].parameterDefinition
    if declared("SECONDARY_FIELDS"):
        related = values + 0.7 * values.std() * np.sin(7 * values.argsort().argsort())
        columns["related"], parameters["SECONDARY_FIELDS"] = related, ["related"]
    if declared("RANGE") and np.ptp(xy[:, 0]) < 2000:
        parameters["RANGE"] = 600  # searching for it takes seconds, and core's contract does that
    if declared("DEPTH_FIELD"):
        columns["depth"] = np.ones(len(xy))
    if declared("DATE_FIELD"):
        dates = ["2024-01-01"] * len(xy) + ["2024-01-02"] * len(xy)
        xy, columns, parameters["DATE_FIELD"] = np.vstack([xy, xy]), {"z": np.tile(values, 2), "day": dates}, "day"
    return run(name, feedback, INPUT=point_layer(xy, crs, **columns), FIELD="z", **parameters)


def targets():
    return point_layer(ORIGIN + TARGETS)


@cache
def usual(name):
    results = run_on(name, *survey(), TARGETS=targets(), OUTPUT_TARGETS=MEMORY)
    return results["CV_RMSE"], predicted(results)


def predicted(results):
    fields = results["OUTPUT_TARGETS"].fields().names()
    return column(results["OUTPUT_TARGETS"], "prediction" if "prediction" in fields else "p_1")


def test_all_the_predictors_are_found():
    assert {"idw", "adaptivekriging", "serieskriging", "barrierkriging"} <= set(DECLARED)


@every
@pytest.mark.slow
def test_every_declared_output_is_written_and_the_report_opens_with_the_verdict(name, tmp_path):
    outputs = {
        output.name(): tmp_path / f"{output.name()}{SUFFIXES[output.type()]}"
        for output in DECLARED[name].destinationParameterDefinitions()
    }
    # A bound once made the readout drop the probability.
    bound = {"LOWER_BOUND": 0} if DECLARED[name].parameterDefinition("LOWER_BOUND") else {}
    results = run_on(name, *survey(), TARGETS=targets(), PIXEL_SIZE=50, **bound, **outputs)
    blank = {each.name() for each in DECLARED[name].outputDefinitions() if results.get(each.name()) is None}
    assert blank == ({"VOLUME", "MEAN_DEPTH", "MAX_DEPTH"} if name == "terrain" else set())  # it has no shore
    for path in outputs.values():
        if path.suffix == ".tif":
            assert np.isfinite(read_raster(path).bands).mean() > 0.5, path.name
        elif path.suffix == ".gpkg":
            assert as_layer(path).featureCount() > 0, path.name
    page = html.unescape(outputs["OUTPUT_REPORT"].read_text(encoding="utf-8"))
    assert ("can be used" in results["VERDICT"]) == (results["VERDICT_LEVEL"] == 0)
    assert 0.5 < results["MAP_RMSE"] / results["CV_RMSE"] < 2
    assert f'<p class="lead">{results["VERDICT"]}</p>' in page
    assert [line for line in results.warnings.splitlines() if line not in page] == []


@every
@pytest.mark.slow
def test_row_order_and_lon_lat_give_the_same_predictions(name):
    (xy, values), (error, expected) = survey(), usual(name)
    # Not by reprojection, whose slight turn would sort the samples, and so deal any folds, in another way.
    degrees, places = ((each - ORIGIN) / (111_320, 110_574) for each in (xy[::-1], ORIGIN + TARGETS))
    asked = {"TARGETS": point_layer(places, "EPSG:4326"), "OUTPUT_TARGETS": MEMORY}
    results = run_on(name, degrees, values[::-1], "EPSG:4326", **asked)
    assert results["CV_RMSE"] == pytest.approx(error, rel=0.03)
    np.testing.assert_allclose(predicted(results), expected, atol=0.1 * error)


@every
@pytest.mark.slow
def test_revisits_do_not_flatter_the_validation(name):
    (xy, values), rng = survey(), np.random.default_rng(1)
    xy, values = xy.repeat(3, axis=0) + rng.normal(0, 0.5, (120, 2)), values.repeat(3) + rng.normal(0, 0.05, 120)
    assert run_on(name, xy, values)["CV_RMSE"] > 0.6 * usual(name)[0]


@every
@pytest.mark.slow
def test_clusters_are_no_clean_bill(name):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 1000, (6, 2)).repeat(12, axis=0) + rng.normal(0, 5, (72, 2))
    values = 50 + 5 * gaussian_field(rng, xy, lambda h: np.exp(-h / 200))
    assert "can be used" not in run_on(name, xy + ORIGIN, values, PIXEL_SIZE=50, CLIP=1, OUTPUT=MEMORY)["VERDICT"]


@every
@pytest.mark.slow
def test_a_warning_in_reading_reaches_the_verdict(name):
    xy, values = survey()
    results = run_on(name, np.vstack([xy, (500_000, 4_000_000)]), np.r_[values, 50])
    assert "Far from all the other points" in results.warnings
    assert "Far from all the other points" in results["VERDICT"]
    assert "can be used" not in results["VERDICT"]


@pytest.mark.slow
@having("CONFIDENCE")
def test_no_measurement_is_dropped_unasked_and_a_suspect_is_named(name):
    xy, values = survey()
    values = np.r_[10 * values[0], values[1:]]
    results = run_on(name, xy, values, TARGETS=point_layer(xy[:1]), OUTPUT_TARGETS=MEMORY)
    assert "an error or a real extreme" in results["VERDICT"]
    assert results["VERDICT_LEVEL"] > 0
    if not DECLARED[name].parameterDefinition("REJECT"):
        assert predicted(results)[0] == pytest.approx(values[0])


@having("LOWER_BOUND")
@pytest.mark.slow
def test_bounds_hold_in_every_output(name):
    outputs = dict.fromkeys(("OUTPUT", "OUTPUT_LOWER", "OUTPUT_UPPER", "OUTPUT_TARGETS"), MEMORY)
    results = run_on(name, *survey(), TARGETS=targets(), PIXEL_SIZE=50, LOWER_BOUND=48, UPPER_BOUND=52, **outputs)
    rasters = [read_raster(results[each]).bands for each in ("OUTPUT", "OUTPUT_LOWER", "OUTPUT_UPPER")]
    assert (np.nanmin(rasters), np.nanmax(rasters)) == (48, 52)
    assert np.abs(predicted(results) - 50).max() <= 2


@having("MEASUREMENT_ERROR")
@pytest.mark.slow
def test_a_known_error_is_honoured(name):
    xy, values = survey()
    results = run_on(name, xy, values, MEASUREMENT_ERROR=3, TARGETS=point_layer(xy), OUTPUT_TARGETS=MEMORY)
    assert (column(results["OUTPUT_TARGETS"], "std_error") > 0.5).all()


@every
@pytest.mark.slow
def test_a_cancel_during_the_map_leaves_nothing(name, tmp_path):
    feedback = Log()
    feedback.progressChanged.connect(lambda percent: percent > 30 and feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run_on(name, *survey(), feedback=feedback, PIXEL_SIZE=25, OUTPUT=tmp_path / "map.tif")
    assert list(tmp_path.iterdir()) == []
