from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsProcessingException

from support.data import public_path
from support.gis import (
    MEMORY,
    ORIGIN,
    UTM,
    as_layer,
    column,
    make_layer,
    point_layer,
    read_raster,
    reprojected,
    ring,
    run,
)

GIVEN = {"RANGE": 5000, "SILL": 100, "NUGGET": 0.01, "PIXEL_SIZE": 10}
FAULT = np.array([(0, 0), (1000, 1000)]) + ORIGIN


def wells(*extra):
    xy = np.vstack([np.random.default_rng(0).uniform(0, 1000, (120, 2)), *extra])
    return point_layer(xy + ORIGIN, head=20.0 * (xy[:, 1] > xy[:, 0]) + xy[:, 0] / 200)


def text(xy):
    return ",".join(f"{x!r} {y!r}" for x, y in np.asarray(xy).tolist())


def barrier(kind, crs):
    def placed(xy):
        return text(reprojected(np.linspace(*xy, 20) if len(xy) == 2 else xy, UTM, crs))

    if kind == "LineString":
        middle = FAULT.mean(axis=0)
        return make_layer(kind, [f"LINESTRING({placed([end, middle])})" for end in FAULT], crs)
    strip = FAULT[[0, 1, 1, 0, 0]] + np.array([(-19.8, -20), (20.2, 20), (20.7, 20), (-19.3, -20), (-19.8, -20)])
    return make_layer(kind, [f"POLYGON(({placed(strip)}))"], crs)


@pytest.mark.parametrize(("kind", "crs"), [("LineString", UTM), ("LineString", "EPSG:4326"), ("Polygon", "EPSG:3857")])
@pytest.mark.slow
def test_the_map_keeps_a_step_and_the_contours_stop_at_it(tmp_path, kind, crs):
    found = run(
        "barrierkriging",
        INPUT=wells(),
        FIELD="head",
        BARRIERS=barrier(kind, crs),
        MASK=make_layer("Polygon", [f"POLYGON({ring(0, 0, 1000, 1000)})"]),
        OUTPUT=tmp_path / "map.tif",
        OUTPUT_CONTOURS=MEMORY,
        CONTOUR_INTERVAL=1,
        **GIVEN,
    )
    raster = read_raster(tmp_path / "map.tif")
    x, y = (raster.centres - ORIGIN).T
    assert np.abs(raster.values.ravel() - 20 * (y > x) - x / 200)[x != y].max() < 1.5
    lines = [feature.geometry() for feature in as_layer(found["OUTPUT_CONTOURS"]).getFeatures()]
    assert min(line.distance(QgsGeometry.fromWkt(f"LINESTRING({text(FAULT)})")) for line in lines) > 5
    assert sum(line.length() for line in lines) > 3000
    assert (found["RANGE_USED"], found["SILL_USED"], found["NUGGET_USED"]) == (5000, 100, 0.01)


@pytest.mark.slow
def test_the_pixel_size_does_not_change_the_model_and_the_report_compares(tmp_path):
    common = {"INPUT": wells(), "FIELD": "head", "BARRIERS": barrier("LineString", UTM), "OUTPUT": MEMORY}
    coarse = run(
        "barrierkriging", **common, PIXEL_SIZE=200, OUTPUT_REPORT=tmp_path / "report.html", OUTPUT_VALIDATION=MEMORY
    )
    again = {name: coarse[f"{name}_USED"] for name in ("RANGE", "SILL", "NUGGET")}
    assert run("barrierkriging", **common, **again, PIXEL_SIZE=20)["CV_RMSE"] == pytest.approx(coarse["CV_RMSE"])
    assert np.sqrt(np.mean(column(coarse["OUTPUT_VALIDATION"], "residual") ** 2)) == pytest.approx(coarse["CV_RMSE"])
    assert "The barriers lower the error at the samples by 9" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_targets_islands_and_stray_samples(tmp_path):
    lake = make_layer("Polygon", [f"POLYGON({ring(0, 0, 1000, 1000)},{ring(1, 990, 4, 995)})"])
    common = {
        "INPUT": wells((1005, 500), (1400, 500)),
        "FIELD": "head",
        "MASK": lake,
        "OUTPUT_TARGETS": MEMORY,
        **GIVEN,
    }
    places = point_layer(np.array([(0, 0), (1000, 300), (2.5, 999), (1200, 500)]) + ORIGIN)
    found = run("barrierkriging", **common, TARGETS=places, OUTPUT=tmp_path / "map.tif")
    assert np.isfinite(column(found["OUTPUT_TARGETS"], "std_error")).tolist() == [True, True, True, False]
    assert "Moved 1 samples" in found.log
    assert "Left out 1 samples" in found.warnings
    assert "122" in found.warnings
    half_dry = make_layer("Polygon", [f"POLYGON({ring(800, 100, 1200, 400)})"])
    mean, raster = (
        run("barrierkriging", **common, TARGETS=half_dry)["OUTPUT_TARGETS"],
        read_raster(tmp_path / "map.tif"),
    )
    assert column(mean, "prediction") == pytest.approx(raster.values[60:90, 80:].mean(), abs=0.05)
    assert 0 < column(mean, "std_error")[0] < 1


def test_every_touched_cell_gets_a_value(tmp_path):
    lake = make_layer("Polygon", [f"POLYGON({ring(0, 0, 1010, 1010)})"])
    settings = {**GIVEN, "PIXEL_SIZE": 200, "ALL_TOUCHED": True}
    run("barrierkriging", INPUT=wells(), FIELD="head", MASK=lake, OUTPUT=tmp_path / "map.tif", **settings)
    assert np.isfinite(read_raster(tmp_path / "map.tif").values).all()


@pytest.mark.slow
def test_nothing_leaks_across_the_aral_peninsula():
    shore = make_layer("Polygon", [Path(public_path("data/aral_outline.csv")).read_text().split('"')[1]], "EPSG:4326")
    found = run(
        "barrierkriging",
        INPUT=public_path("data/aral.csv"),
        X_FIELD="lon",
        Y_FIELD="lat",
        SOURCE_CRS="EPSG:4326",
        FIELD="chlorophyll",
        MASK=shore,
        TARGETS=point_layer([(58.72, 44.55), (58.99, 44.55)], "EPSG:4326"),
        OUTPUT_TARGETS=MEMORY,
    )
    west, east = column(found["OUTPUT_TARGETS"], "prediction")
    assert west < 5 < 11 < east


def test_an_empty_layer_of_barriers_is_refused():
    with pytest.raises(QgsProcessingException, match="no line or polygon"):
        run("barrierkriging", INPUT=wells(), FIELD="head", BARRIERS=make_layer("LineString", []), OUTPUT=MEMORY)


def test_a_polygon_far_larger_than_the_lake_gets_the_mean_of_the_lake(tmp_path):
    lake = make_layer("Polygon", [f"POLYGON({ring(0, 0, 1000, 1000)})"])
    boxes = make_layer(
        "Polygon", [f"POLYGON({ring(-9000, -7000, 30_000, 30_000)})", f"POLYGON({ring(2000, 0, 3000, 9)})"]
    )
    common = {"INPUT": wells(), "FIELD": "head", "MASK": lake, "BARRIERS": barrier("LineString", UTM), **GIVEN}
    whole, dry = column(
        run("barrierkriging", **common, TARGETS=boxes, OUTPUT_TARGETS=MEMORY)["OUTPUT_TARGETS"], "prediction"
    )
    assert whole == pytest.approx(12.5, abs=0.2)
    assert np.isnan(dry)


@pytest.mark.parametrize(("gap", "is_wall"), [(0.001, False), (0.8, True)])
@pytest.mark.slow
def test_a_sliver_between_two_polygons_is_closed_and_a_thin_gap_is_named(tmp_path, gap, is_wall):
    mask = make_layer("Polygon", [f"POLYGON({ring(0, 0, 500, 1000)})", f"POLYGON({ring(500 + gap, 0, 1000, 1000)})"])
    xy = np.random.default_rng(0).uniform(0, 1000, (40, 2))
    layer = point_layer(xy + ORIGIN, head=xy[:, 0] / 50)
    found = run("barrierkriging", INPUT=layer, FIELD="head", MASK=mask, OUTPUT=tmp_path / "map.tif", **GIVEN)
    step = np.abs(np.diff(read_raster(found["OUTPUT"]).values[:, 49:51])).max()
    assert (step > 1, "gap only 0.8 wide near (660500" in found.warnings) == (is_wall, is_wall)


@pytest.mark.slow
def test_filled_contours_meet_at_a_barrier_without_slivers(tmp_path):
    given = {"BARRIERS": barrier("LineString", UTM), "OUTPUT": tmp_path / "map.tif", "CONTOUR_INTERVAL": 2, **GIVEN}
    found = run("barrierkriging", INPUT=wells(), FIELD="head", OUTPUT_BANDS=MEMORY, **given)
    shapes = [feature.geometry() for feature in as_layer(found["OUTPUT_BANDS"]).getFeatures()]
    assert not [level for level in column(found["OUTPUT_BANDS"], "level_min") if 5 < level < 17]
    area = 100 * np.isfinite(read_raster(found["OUTPUT"]).values).sum()
    assert [sum(shape.area() for shape in shapes), QgsGeometry.unaryUnion(shapes).area()] == pytest.approx([area] * 2)
