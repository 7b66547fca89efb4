from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsProcessingException

from support.data import coordinates, public, public_path, rmse
from support.gis import MEMORY, ORIGIN, UTM, as_layer, column, make_layer, point_layer, read_raster, reprojected, run

ANGLES = np.linspace(0, 2 * np.pi, 91)
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
LEVELS = [10.0, 20.0, 30.0, 40.0]


def text(table):
    return "(" + ", ".join(" ".join(map(repr, row)) for row in np.asarray(table).tolist()) + ")"


def cone(crs=UTM, labels=LEVELS):
    """Its height is 50 less a tenth of the distance from its centre."""
    circles = [reprojected(ORIGIN + 10 * (50 - level) * CIRCLE, UTM, crs) for level in LEVELS]
    return make_layer("LineString", [f"LINESTRING{text(each)}" for each in circles], crs, height=labels)


def at(places, **parameters):
    results = run("terrain", TARGETS=point_layer(ORIGIN + places), OUTPUT_TARGETS=MEMORY, **parameters)
    return column(results["OUTPUT_TARGETS"], "prediction")


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857"])
def test_contours_in_any_crs_mix_with_one_spot_height(crs):
    places, summit = np.array([(250, 0), (0, -150), (0, 0)]), point_layer([ORIGIN], z=[49.0])
    assert at(places[:2], LINES=cone(crs), LINE_FIELD="height") == pytest.approx([25, 35], abs=0.4)
    assert at(places, LINES=cone(crs), LINE_FIELD="height", INPUT=summit, FIELD="z") == pytest.approx(
        [25, 35, 49], abs=0.4
    )


def test_curves_parts_and_z():
    def arc(level, side):
        radius = 10 * (50 - level)
        ends = ORIGIN + np.array([(-radius, 0), (0, side * radius), (radius, 0)])
        return f"CIRCULARSTRINGZ{text(np.column_stack([ends, np.full(3, level)]))}"

    shapes = [f"MULTICURVEZ({arc(level, 1)}, {arc(level, -1)})" for level in LEVELS]
    stream = f"MULTICURVEZ(LINESTRINGZ{text(np.add([(210, 0, 28), (290, 0, 20.5)], (*ORIGIN, 0)))})"
    found = at(np.array([(0, 250), (250, 0)]), LINES=make_layer("MultiCurveZ", [*shapes, stream]))
    assert found == pytest.approx([25, 24.25], abs=0.3)


def test_faults_are_named_by_feature():
    results = run("terrain", LINES=cone(labels=[10, 200, 30, None]), LINE_FIELD="height", OUTPUT_VALIDATION=MEMORY)
    assert "line feature 2 (200 beside 10 and 30)" in results["VERDICT"]
    assert "lack a height, and were left out where they do: feature 4." in results["VERDICT"]
    assert results["VERDICT_LEVEL"] > 0
    assert set(column(results["OUTPUT_VALIDATION"], "source_id")) == {1, 2, 3}


def test_what_cannot_be_mapped_is_refused():
    for parameters, message in [
        ({}, "Give points as"),
        ({"LINES": cone()}, "no Z. Choose the .*LINE_FIELD.*: height"),
        ({"LINES": point_layer([ORIGIN])}, "holds points"),
    ]:
        with pytest.raises(QgsProcessingException, match=message):
            run("terrain", **parameters)
    with pytest.raises(QgsProcessingException, match=r"\(terrain\)"):
        run("ordinarykriging", INPUT=cone(), FIELD="height")


@pytest.mark.slow
def test_the_volcano(tmp_path):
    lines, truth = public_path("data/volcano_contours.csv"), public("data/volcano_truth.csv")
    shapes = [(float(each["elevation"]), each.geometry()) for each in as_layer(lines).getFeatures()]
    hull = QgsGeometry.collectGeometry([shape for _, shape in shapes]).convexHull()
    truth = truth[[hull.intersects(QgsGeometry.fromWkt(f"POINT({x} {y})")) for x, y in coordinates(truth)]]
    asked = {"TARGETS": point_layer(coordinates(truth), None), "OUTPUT_TARGETS": MEMORY, "OUTPUT_CONTOURS": MEMORY}
    results = run(
        "terrain", LINES=lines, LINE_FIELD="elevation", CLIP=1, CONTOUR_INTERVAL=10, OUTPUT=tmp_path / "v.tif", **asked
    )
    value, lower, upper = (column(results["OUTPUT_TARGETS"], name) for name in ("prediction", "lower", "upper"))
    assert (error := rmse(value, truth["elevation"])) <= 0.85
    assert 0.90 <= np.mean((lower <= truth["elevation"]) & (truth["elevation"] <= upper)) <= 0.98
    assert 0.8 < results["MAP_RMSE"] / error < 1.4
    assert results["VERDICT_LEVEL"] == 0
    traced, cell = list(results["OUTPUT_CONTOURS"].getFeatures()), read_raster(tmp_path / "v.tif").transform[1]
    near = 0.0
    for level, shape in shapes:
        own = QgsGeometry.collectGeometry([each.geometry() for each in traced if each["level"] == level])
        near += shape.intersection(own.buffer(cell, 4)).length() if shape.length() else 0
    assert near > 0.98 * sum(shape.length() for _, shape in shapes)


@pytest.mark.slow
def test_long_lake_and_the_bowl(tmp_path):
    shore = make_layer(
        "Polygon", [Path(public_path("data/longlake_shore.csv")).read_text().split('"')[3]], "EPSG:26920"
    )
    lake = {"INPUT": public_path("data/longlake_soundings.csv"), "SHORE": shore}
    assert run("terrain", FIELD="depth", SOURCE_CRS="EPSG:26920", **lake)["CV_RMSE"] <= 0.20
    bowl = {"INPUT": public_path("inputs/hard/bowl.csv"), "SHORE": public_path("inputs/hard/bowl_lake.geojson")}
    outputs = {"OUTPUT": tmp_path / "bowl.tif", "OUTPUT_REPORT": tmp_path / "bowl.html"}
    results = run("terrain", FIELD="value", SOURCE_CRS=UTM, UNITS="m", **bowl, **outputs)
    depths = read_raster(tmp_path / "bowl.tif").values
    assert np.nanmean(depths) == pytest.approx(5, rel=0.03) == results["MEAN_DEPTH"]
    assert 0 <= np.nanmin(depths) < 0.1
    assert np.isfinite(depths).mean() == pytest.approx(np.pi / 4, abs=0.01)
    assert results["VOLUME"] == pytest.approx(5 * np.pi * 500**2, rel=0.03)
    assert "Area against depth" in (tmp_path / "bowl.html").read_text(encoding="utf-8")
