import numpy as np
import pytest
from qgis.core import QgsDistanceArea, QgsProcessingException, QgsProject

from support.gis import (
    MEMORY,
    ORIGIN,
    as_layer,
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

pytestmark = pytest.mark.slow
SQUARE = f"POLYGON({ring(0, 0, 1000, 1000)})"


def zones(*shapes, **columns):
    return make_layer("MultiPolygon", shapes or [SQUARE], **columns)


def totals(**parameters):
    return run("totals", **{"INPUT": rain_layer(), "FIELD": "rain", "PIXEL_SIZE": 25, "OUTPUT": MEMORY, **parameters})


def slope(seed, rise=0.0, count=80):
    """A plane that is level along y, give or take a little."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (count, 2))
    return xy + ORIGIN, 50 + np.sin(xy[:, 1] / 200) + rise * (xy[:, 0] - 400) / 100 + rng.normal(0, 0.05, count)


def test_each_zone_and_threshold_has_its_figures(tmp_path):
    holed = f"POLYGON({ring(0, 0, 510, 1000)}, {ring(100, 100, 200, 300)})"
    parts = f"MULTIPOLYGON(({ring(510, 0, 1000, 1000)}), ({ring(100, 100, 200, 300)}))"
    layer = zones(holed, parts, "MULTIPOLYGON EMPTY", name_of=["<b>west", "east", "none"])
    outputs = {"OUTPUT_MAP": MEMORY, "OUTPUT_CLASSES": MEMORY, "OUTPUT_REPORT": tmp_path / "r.html"}
    results = totals(ZONES=layer, THRESHOLDS="220; 190", FACTOR=0.001, **outputs)

    def figures(name):
        return column(results["OUTPUT"], name).reshape(3, 2)

    assert figures("threshold").tolist() == [[190, 220]] * 3
    assert figures("area")[:, 0] == pytest.approx([490_000, 510_000, np.nan], nan_ok=True)
    assert results["TOTAL"] == pytest.approx(figures("total")[:2, 0].sum())
    assert results["TOTAL"] == pytest.approx(1000 * read_raster(results["OUTPUT_MAP"]).values.mean())
    for name in ("mean", "total", "area_above", "area_below", "excess", "deficit"):
        assert ((figures(f"{name}_lower") <= figures(name)) & (figures(name) <= figures(f"{name}_upper")))[:2].all()
    areas = {
        (f["threshold"], f["class"]): f.geometry().area() for f in as_layer(results["OUTPUT_CLASSES"]).getFeatures()
    }
    # No ground is surely below 190, and GDAL 3.6 mislabels the lowest shape of such a band.
    assert areas[190, "above"] + areas[190, "uncertain"] == pytest.approx(1e6, rel=1e-4)
    assert areas[190, "above"] < figures("area_above")[:2, 0].sum()
    assert figures("area_above")[:2, 1].sum() < 1e6 - areas[220, "below"]
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Read off the map, the area above 190" in page
    assert "&lt;b&gt;west" in page


def test_the_seed_decides_the_limits_alone_whatever_the_outputs():
    first, same, other = totals(), totals(OUTPUT=None), totals(SEED=2)
    assert first["TOTAL_UPPER"] == same["TOTAL_UPPER"] != other["TOTAL_UPPER"]
    assert first["TOTAL"] == other["TOTAL"]
    assert column(first["OUTPUT"], "area") == pytest.approx(
        [next(as_layer(first["OUTPUT"]).getFeatures()).geometry().area()]
    )


@pytest.mark.parametrize(("crs", "corner", "unit"), [("EPSG:4326", (179.5, 60), 1e-3), ("EPSG:3857", (1e6, 9e6), 10)])
def test_areas_are_true(crs, corner, unit):
    xy, values = rain()
    zone = make_layer("Polygon", [f"POLYGON({ring(0, 0, 1000 * unit, 1000 * unit, np.array(corner))})"], crs)
    places = (xy - ORIGIN) * unit + corner
    places[:, 0] -= 360 * (places[:, 0] > 180) * (unit < 1)
    results = totals(INPUT=point_layer(places, crs, rain=values), ZONES=zone, PIXEL_SIZE=25 * unit)
    measure = QgsDistanceArea()
    measure.setSourceCrs(zone.crs(), QgsProject.instance().transformContext())
    measure.setEllipsoid("WGS84")
    area = measure.measureArea(next(zone.getFeatures()).geometry().densifyByCount(50))
    assert column(results["OUTPUT"], "area") == pytest.approx([area], rel=1e-3)


@pytest.mark.parametrize("subtracted", ["base", "shared sites", "independent"])
def test_cut_and_fill(tmp_path, subtracted):
    xy, later = slope(0, 1.0)
    if subtracted == "base":
        levels = 50 + np.sin((1005 - 10 * np.arange(102)) / 200)
        write_raster(tmp_path / "b.tif", np.tile(levels[:, None], 102), ORIGIN[0] - 10, ORIGIN[1] + 1010, 10)
        settings = {"BASE": tmp_path / "b.tif"}
    else:
        places, earlier = slope(0 if subtracted == "shared sites" else 1)
        settings = {"EARLIER": point_layer(places, level=earlier + np.random.default_rng(5).normal(0, 0.03, 80))}
    results = totals(
        INPUT=point_layer(xy, level=later), FIELD="level", UNITS="m", ZONES=zones(), OUTPUT_CLASSES=MEMORY, **settings
    )
    for name, truth in {"excess": 1.8e6, "deficit": 0.8e6, "total": 1e6, "area_above": 6e5}.items():
        assert column(results["OUTPUT"], name) == pytest.approx([truth], rel=0.04)
    assert "m³" in results["VERDICT"]
    assert subtracted == "base" or subtracted in results["VERDICT"]
    sure = {f["class"]: f.geometry().boundingBox() for f in as_layer(results["OUTPUT_CLASSES"]).getFeatures()}
    assert sure["below"].xMaximum() < ORIGIN[0] + 410
    assert sure["above"].xMinimum() > ORIGIN[0] + 390


def test_a_covariate_is_used_and_its_gap_is_named(tmp_path):
    rng = np.random.default_rng(0)
    heights, cells = rng.normal(size=(20, 20)), rng.choice(360, 90, replace=False)
    values, heights[18:] = 10 + 3 * heights.ravel(), -9999
    write_raster(tmp_path / "h.tif", heights, ORIGIN[0], ORIGIN[1] + 1000, 50)
    xy = np.column_stack([25 + 50 * (cells % 20), 975 - 50 * (cells // 20)]) + ORIGIN
    layer = point_layer(xy, rain=values[cells] + rng.normal(0, 0.1, 90))
    results = totals(INPUT=layer, ZONES=zones(), DRIFT=[str(tmp_path / "h.tif")], DRIFT_RESAMPLING=1)
    assert column(results["OUTPUT"], "area") == pytest.approx([9e5])
    assert results["TOTAL"] == pytest.approx(2500 * values[:360].sum(), rel=0.005)
    assert "10.0% of all" in results["VERDICT"]


def test_a_zone_far_from_the_samples_is_named():
    layer = zones(SQUARE, f"POLYGON({ring(1300, 0, 1500, 200)})", parcel=["near", "yonder"])
    results = totals(ZONES=layer)
    assert "Much of 'yonder' lies far from any sample" in results["VERDICT"]
    assert results["VERDICT_LEVEL"] == 1


def test_a_threshold_that_no_sample_can_judge_is_cautioned():
    xy, values = rain()
    layer = point_layer(xy, rain=["<210" if value < 210 else f"{value}" for value in values])
    verdict = totals(INPUT=layer, THRESHOLDS="200; 900")["VERDICT"]
    assert "No sample lies above 900" in verdict
    assert "on either side of 200" in verdict


def test_shares_that_rest_on_both_bounds_keep_those_areas():
    def share(xy):
        return np.clip(60 + 70 * np.sin(xy[:, 0] / 130) * np.cos(xy[:, 1] / 170) + 30 * np.sin(xy[:, 1] / 90), 0, 100)

    xy, everywhere = np.split(np.random.default_rng(0).uniform(0, 1000, (20_120, 2)), [120])
    results = totals(INPUT=point_layer(xy + ORIGIN, rain=share(xy)), ZONES=zones(), THRESHOLDS="0; 99")
    truth = [1e6 * np.mean(share(everywhere) > threshold) for threshold in (0, 99)]
    assert column(results["OUTPUT"], "area_above") == pytest.approx(truth, abs=4e4)
    assert (column(results["OUTPUT"], "area_above_lower") > 0.6 * np.array(truth)).all()


def test_constant_values_give_exact_figures():
    results = totals(
        INPUT=point_layer(rain()[0], rain=np.full(60, 3.0)), ZONES=zones(), THRESHOLDS="2", OUTPUT_REPORT=MEMORY
    )
    assert [results[name] for name in ("TOTAL", "TOTAL_LOWER", "TOTAL_UPPER")] == pytest.approx([3e6] * 3)
    assert column(results["OUTPUT"], "excess") == pytest.approx([1e6])


@pytest.mark.parametrize(
    ("settings", "message"), [({"FACTOR": 0}, "FACTOR"), ({"EARLIER_FIELD": "rain"}, "the value field itself")]
)
def test_refusals(settings, message):
    with pytest.raises(QgsProcessingException, match=message):
        totals(**settings)
