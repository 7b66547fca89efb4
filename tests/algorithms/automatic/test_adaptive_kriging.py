import csv
import gzip

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProcessingException

from isopleth.core import AdaptiveKriging, Samples

from support.data import public_path, rmse
from support.gis import MEMORY, ORIGIN, column, make_layer, point_layer, rain, read_raster, ring, run


def adaptive(**parameters):
    return run("adaptivekriging", **{"FIELD": "rain", **parameters})


def test_it_comes_first_in_the_toolbox():
    algorithms = QgsApplication.processingRegistry().providerById("isopleth").algorithms()
    assert min(algorithms, key=lambda each: (each.group(), each.displayName())).name() == "adaptivekriging"


@pytest.mark.slow
def test_every_output_is_that_of_core(tmp_path):
    xy, values = rain(70)
    values[11] *= 10
    names = ("OUTPUT", "OUTPUT_STD_ERROR", "OUTPUT_LOWER", "OUTPUT_UPPER", "OUTPUT_PROBABILITY")
    threshold = float(np.median(values))
    results = adaptive(
        INPUT=point_layer(xy, rain=values),
        PIXEL_SIZE=40,
        THRESHOLD=threshold,
        TARGETS=make_layer("Polygon", [f"POLYGON({ring(200, 200, 600, 600)})"]),
        OUTPUT_REPORT=tmp_path / "r.html",
        **{name: tmp_path / f"{name}.tif" for name in names},
        **dict.fromkeys(("OUTPUT_TARGETS", "OUTPUT_OUTLIERS", "OUTPUT_VALIDATION", "OUTPUT_CONTOURS"), MEMORY),
    )
    rasters = [read_raster(results[name]) for name in names]
    filled = np.isfinite(rasters[0].values.ravel())
    expected = AdaptiveKriging(threshold=threshold).fit(Samples(xy, values)).predict(rasters[0].centres[filled])
    for raster, name in zip(rasters, ("value", "std_error", "lower", "upper", "probability")):
        np.testing.assert_allclose(raster.values.ravel()[filled], getattr(expected, name), rtol=1e-5, atol=1e-6)
    within = (np.abs(rasters[0].centres[filled] - ORIGIN - 400) < 200).all(axis=1)
    assert column(results["OUTPUT_TARGETS"], "prediction") == pytest.approx(expected.value[within].mean(), rel=0.01)
    assert 0 <= column(results["OUTPUT_TARGETS"], "probability")[0] <= 1
    assert np.flatnonzero(column(results["OUTPUT_OUTLIERS"], "status") == "suspect").tolist() == [11]
    assert len(column(results["OUTPUT_VALIDATION"], "z_score")) == 70
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for heading in (
        "Which models got the weight",
        "Where the field is rough",
        "Are the intervals honest?",
        "Suspects",
    ):
        assert heading in page


@pytest.mark.parametrize(
    ("algorithm", "parameters", "clipped"),
    [
        ("adaptivekriging", {}, True),
        ("adaptivekriging", {"CLIP": 0}, False),
        ("adaptivekriging", {"EXTENT": f"{ORIGIN[0]},{ORIGIN[0] + 1000},{ORIGIN[1]},{ORIGIN[1] + 1000}"}, False),
        ("ordinarykriging", {}, False),
        ("idw", {"CLIP": 1}, True),
        ("idw", {"CLIP": 2, "TARGET_CRS": "EPSG:3857"}, True),
        ("simulation", {"CLIP": 2, "REALISATIONS": 1}, True),
    ],
)
@pytest.mark.slow
def test_clipping(tmp_path, algorithm, parameters, clipped):
    xy, values = rain(90)
    kept = (xy - ORIGIN).sum(axis=1) < 1000
    layer = point_layer(xy[kept], rain=values[kept])
    cells = read_raster(
        run(algorithm, INPUT=layer, FIELD="rain", PIXEL_SIZE=25, OUTPUT=tmp_path / "m.tif", **parameters)["OUTPUT"]
    ).values
    assert (bool(np.isnan(cells[0, -1])), bool(np.isnan(cells[-8, 8]))) == (clipped, False)


def test_a_threshold_gives_a_probability_map_and_few_samples_are_refused():
    xy, values = rain(20)
    results = adaptive(INPUT=point_layer(xy, rain=values), THRESHOLD=float(np.median(values)), PIXEL_SIZE=100)
    chances = read_raster(results["OUTPUT_PROBABILITY"]).values
    assert 0 <= np.nanmin(chances) < 0.5 < np.nanmax(chances) <= 1
    with pytest.raises(QgsProcessingException, match="at least 10 points"):
        adaptive(INPUT=point_layer(xy[:6], rain=values[:6]))


@pytest.mark.slow
def test_soil_ph_with_two_hundred_covariates(tmp_path):
    with gzip.open(public_path("data/berne_ph.csv.gz"), "rt") as file:
        header, *rows = csv.reader(file)
    with open(tmp_path / "soil.csv", "w", newline="") as file:
        csv.writer(file).writerows([header, *(row for row in rows if row[2] == "0")])
    tested = np.array([row for row in rows if row[2] == "1"], dtype=float)
    results = adaptive(
        INPUT=tmp_path / "soil.csv",
        FIELD="ph",
        SOURCE_CRS="EPSG:21781",
        DRIFT_FIELDS=header[4:],
        TARGETS=point_layer(tested[:, :2], crs="EPSG:21781", **dict(zip(header[4:], tested[:, 4:].T))),
        OUTPUT_TARGETS=MEMORY,
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    assert rmse(column(results["OUTPUT_TARGETS"], "prediction"), tested[:, 3]) < 0.73
    assert "Which covariates matter" in (tmp_path / "r.html").read_text(encoding="utf-8")
