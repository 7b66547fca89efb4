"""The point pattern algorithms, through Processing."""

import re

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

from support.data import public_path
from support.gis import MEMORY, ORIGIN, UTM, column, make_layer, point_layer, read_raster, ring, run, write_raster

XY = np.random.default_rng(0).uniform(0, 1000, (300, 2))
EXTENT = f"660000,661000,4200000,4201000 [{UTM}]"


def total(path):
    raster = read_raster(path)
    return np.nansum(raster.values) * raster.transform[1] ** 2


@pytest.mark.parametrize(
    ("name", "extent", "verdict", "clark_evans", "chi_squared"),
    [
        ("cells", "0,1,0,1", "regular", 1.67168, 4.285714),
        ("japanesepines", "0,1,0,1", "random", 1.064002, 15.16923),
        ("redwood", "0,1,-1,0", "clustered", 0.6186502, 22.77419),
    ],
)
@pytest.mark.slow
def test_the_classic_patterns(tmp_path, name, extent, verdict, clark_evans, chi_squared):
    parameters = {"INPUT": public_path(f"data/{name}.csv"), "EXTENT": extent, "OUTPUT": MEMORY}
    assert run("quadratanalysis", **parameters, COLUMNS=3, ROWS=3)["CHI_SQUARED"] == pytest.approx(
        chi_squared, rel=1e-6
    )
    for algorithm in ("quadratanalysis", "distanceanalysis"):
        results = run(algorithm, **parameters, OUTPUT_REPORT=tmp_path / "r.html")
        assert results["PATTERN"] == verdict
        assert verdict in (tmp_path / "r.html").read_text().split("</h1>")[1].split("</p>")[0]
    assert results["CLARK_EVANS"] == pytest.approx(clark_evans, rel=1e-6)
    np.testing.assert_allclose(column(results["OUTPUT"], "L") ** 2 * np.pi, column(results["OUTPUT"], "K"))


@pytest.mark.parametrize("bandwidth", [None, 0.1, 1.5])
def test_chorley_integrates_to_its_cases(bandwidth):
    window = QgsVectorLayer(public_path("data/chorley_window.csv"))
    results = run(
        "kernelintensity",
        INPUT=public_path("data/chorley.csv"),
        MASK=window,
        PIXEL_SIZE=0.1,
        BANDWIDTH=bandwidth,
        OUTPUT=MEMORY,
    )
    assert total(results["OUTPUT"]) == pytest.approx(1036, rel=0.005)
    assert "315.1553" in results.log
    assert "per square layer unit" in results.log


@pytest.mark.parametrize(
    ("crs", "unit", "square_units"), [(UTM, 0, 1e6), (UTM, 1, 1e4), (UTM, 2, 1), ("EPSG:2263", 2, 10.763867)]
)
@pytest.mark.slow
def test_units_and_weights(crs, unit, square_units):
    results = run(
        "kernelintensity",
        INPUT=point_layer(XY + ORIGIN, crs, n=[2] * 300),
        WEIGHT_FIELD="n",
        AREA_UNIT=unit,
        PIXEL_SIZE=10,
        OUTPUT=MEMORY,
    )
    assert total(results["OUTPUT"]) / square_units == pytest.approx(600, rel=1e-4)


def test_a_mask_with_parts_and_holes_and_a_smaller_extent(tmp_path):
    mask = make_layer(
        "MultiPolygon",
        [f"MULTIPOLYGON(({ring(0, 0, 600, 1000)}, {ring(200, 200, 400, 500)}), ({ring(800, 0, 1000, 300)}))"],
    )
    x, y = XY.T
    inside = (((x < 600) & ~((abs(x - 300) < 100) & (abs(y - 350) < 150))) | ((x > 800) & (y < 300))).sum()
    parameters = {"INPUT": point_layer(XY + ORIGIN), "MASK": mask, "BANDWIDTH": 150, "PIXEL_SIZE": 10, "OUTPUT": MEMORY}
    whole = run("kernelintensity", **parameters, OUTPUT_CONTOURS=MEMORY, OUTPUT_REPORT=tmp_path / "r.html")
    assert total(whole["OUTPUT"]) / 1e6 == pytest.approx(inside)
    assert f"{300 - inside} events lie outside" in whole.log
    assert whole["OUTPUT_CONTOURS"].featureCount() > 3
    part = run("kernelintensity", **parameters, EXTENT="660100,660500,4200300,4200900")
    np.testing.assert_allclose(
        read_raster(part["OUTPUT"]).values, read_raster(whole["OUTPUT"]).values[10:70, 10:50], rtol=1e-6
    )
    quadrats = run("quadratanalysis", **parameters, COLUMNS=7, ROWS=7)["OUTPUT"]
    assert column(quadrats, "count").sum() == inside
    np.testing.assert_allclose(column(quadrats, "area"), [f.geometry().area() / 1e6 for f in quadrats.getFeatures()])


@pytest.mark.slow
def test_earthquakes_on_degrees_and_on_an_equal_area_grid():
    quakes = {"INPUT": public_path("data/fiji_quakes.csv"), "BANDWIDTH": 150_000, "OUTPUT": MEMORY}
    raster = read_raster(run("kernelintensity", **quakes, PIXEL_SIZE=0.1)["OUTPUT"])
    areas = 11.1**2 * np.cos(np.radians(raster.centres[:, 1]))
    assert raster.values.ravel() @ areas == pytest.approx(1000, rel=0.005)
    projected = run(
        "kernelintensity", **quakes, TARGET_CRS="PROJ:+proj=laea +lon_0=178 +lat_0=-24 +datum=WGS84", PIXEL_SIZE=10_000
    )
    assert total(projected["OUTPUT"]) / 1e6 == pytest.approx(1000, rel=0.005)
    assert "outside" not in projected.log
    assert np.nanmax(read_raster(projected["OUTPUT"]).values) == pytest.approx(raster.values.max(), rel=0.02)
    assert (
        run("distanceanalysis", **quakes, SIMULATIONS=39)["PATTERN"]
        == run("quadratanalysis", **quakes)["PATTERN"]
        == "clustered"
    )


def test_web_mercator_gets_a_warning():
    assert (
        "factor of up to 4"
        in run("quadratanalysis", INPUT=point_layer(XY + np.array([0, 8.41e6]), "EPSG:3857")).warnings
    )
    assert not run("quadratanalysis", INPUT=point_layer(XY + ORIGIN)).warnings


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"INPUT": point_layer(XY[:0])}, "empty"),
        (lambda: {"INPUT": point_layer(XY[:1])}, "no area"),
        (lambda: {"INPUT": point_layer(XY[:3], w=[1, -1, 2]), "WEIGHT_FIELD": "w"}, "negative"),
        (lambda: {"INPUT": point_layer(XY), "MASK": make_layer("Polygon", [])}, "mask is empty"),
        (lambda: {"INPUT": point_layer(XY), "EXTENT": EXTENT}, "No events lie inside"),
        (lambda: {"INPUT": point_layer(XY), "PIXEL_SIZE": 0.1}, "limit is 25,000,000"),
    ],
)
def test_clear_messages(make, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("kernelintensity", **make(), OUTPUT=MEMORY)


def test_a_model_on_a_binary_covariate_has_a_closed_form(tmp_path):
    forest = write_raster(tmp_path / "forest.tif", np.array([[1, 0, 0, np.nan]] * 4), 660_000, 4_201_000, 250)
    outputs = {"OUTPUT": MEMORY, "OUTPUT_COEFFICIENTS": MEMORY, "OUTPUT_REPORT": tmp_path / "r.html"}
    results = run(
        "intensitymodel", INPUT=point_layer(XY + ORIGIN), EXTENT=EXTENT, COVARIATES=[forest], PIXEL_SIZE=250, **outputs
    )
    west, middle = (XY[:, 0] < 250).sum(), (abs(XY[:, 0] - 500) < 250).sum()
    np.testing.assert_allclose(
        read_raster(results["OUTPUT"]).values[0], [4 * west, 2 * middle, 2 * middle, np.nan], rtol=1e-6
    )
    assert column(results["OUTPUT_COEFFICIENTS"], "term").tolist() == ["intercept", "forest"]
    np.testing.assert_allclose(
        column(results["OUTPUT_COEFFICIENTS"], "std_error") ** 2, [1 / middle, 1 / west + 1 / middle], rtol=1e-5
    )
    assert "25% of the window" in results.warnings


def test_the_models_verdict_allows_for_clustering(tmp_path):
    rng = np.random.default_rng(1)
    clusters = rng.normal(np.repeat(rng.uniform(0, 1000, (25, 2)), 30, axis=0), 15)
    outputs = {"OUTPUT_COEFFICIENTS": MEMORY, "OUTPUT_REPORT": tmp_path / "r.html"}
    results = run("intensitymodel", INPUT=point_layer(clusters + ORIGIN), EXTENT=EXTENT, TREND=1, **outputs)
    assert results["POISSON_P_VALUE"] < 0.05 < results["P_VALUE"]
    table = results["OUTPUT_COEFFICIENTS"]
    assert (column(table, "cluster_std_error") > 3 * column(table, "std_error")).all()
    assert (column(table, "cluster_p_value")[1:] > 0.05).all()
    assert "clustering alone could give" in (tmp_path / "r.html").read_text()


def test_distance_analysis_says_at_what_distance(tmp_path):
    rng = np.random.default_rng(0)
    events = rng.uniform(100, 900, (25, 2)).repeat(8, axis=0) + rng.normal(0, 12, (200, 2))
    run("distanceanalysis", INPUT=point_layer(events + ORIGIN), SIMULATIONS=39, OUTPUT_REPORT=tmp_path / "r.html")
    lead = re.search(r'class="lead">(.*?)</p>', (tmp_path / "r.html").read_text())[1]
    assert 20 < float(re.search(r"a distance of about (\S+) m", lead)[1]) < 70
    assert not re.search(r"p = 0\b(?!\.)", lead)


@pytest.mark.slow
def test_an_automatic_trend_of_intensity_and_the_poisson_frequencies():
    rng = np.random.default_rng(1)
    even, rising = (
        rng.uniform(0, 1000, (400, 2)),
        np.column_stack([1000 * np.log(rng.uniform(1, 20, 400)) / 3, rng.uniform(0, 1000, 400)]),
    )
    for events, terms in ((even, 1), (rising, 3)):
        layer = point_layer(events + ORIGIN)
        assert (
            len(
                column(
                    run("intensitymodel", INPUT=layer, TREND=3, OUTPUT_COEFFICIENTS=MEMORY)["OUTPUT_COEFFICIENTS"],
                    "term",
                )
            )
            == terms
        )
        assert (run("quadratanalysis", INPUT=layer)["POISSON_P_VALUE"] < 0.01) == (events is rising)
