import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.data import public_path, rmse
from support.gis import MEMORY, ORIGIN, UTM, column, make_layer, point_layer, read_raster, reprojected, ring, run
from support.holes import MODEL, soil_survey

pytestmark = pytest.mark.slow
XY, SPANS, VALUES = soil_survey(36)
FIELDS = {"FIELD": "ph", "DEPTH_FIELD": "top", "BOTTOM_FIELD": "bottom"}


def horizons(xy=XY + ORIGIN, spans=SPANS, values=VALUES, crs=UTM, **columns):
    return point_layer(xy, crs, ph=values, top=spans[:, 0], bottom=spans[:, 1], **columns)


def krige(layer=None, **parameters):
    return run("depthkriging", **{"INPUT": layer or horizons(), **FIELDS, "VARIOGRAM": MODEL, **parameters})


def predicted(targets, name="prediction", **parameters):
    return column(krige(TARGETS=targets, OUTPUT_TARGETS=MEMORY, **parameters)["OUTPUT_TARGETS"], name)


def with_z(table, **columns):
    return make_layer("PointZ", ["POINTZ({} {} {})".format(*row) for row in np.asarray(table).tolist()], **columns)


def test_a_geometric_model_equals_gstat():
    """Its answers are those of `krige` with `vgm(30, "Sph", 80, 2, anis = c(40, 0, 0, 0.5, 0.05))`."""
    hole, step = np.divmod(np.arange(40), 4)
    table = np.column_stack([hole * 37 % 101 + step, hole * 59 % 97, step * 1.5 + hole / 10])
    results = run(
        "depthkriging",
        INPUT=with_z(table, v=(10 * np.sin(np.arange(40) ** 2)).round(1)),
        FIELD="v",
        VARIOGRAM="2 Nug + 30 Sph(80, angle=40, ratio=0.5, vertical=4)",
        TARGETS=with_z([(20, 30, 0.7), (55, 70, 3), (90, 10, 6)]),
        OUTPUT_TARGETS=MEMORY,
    )
    assert column(results["OUTPUT_TARGETS"], "prediction") == pytest.approx(
        [5.340091159546, -6.108011889990, 6.106364488612], abs=1e-8
    )
    assert column(results["OUTPUT_TARGETS"], "std_error") ** 2 == pytest.approx(
        [17.24238478842, 19.29104353103, 21.24015437432], abs=1e-8
    )


@pytest.mark.parametrize(
    ("name", "field", "most"),
    [("cookfarm", "ph", 0.415), ("cookfarm", "bulk_density", 0.118), ("babbitt", "cu", 0.286)],
)
def test_the_public_surveys_by_fold(name, field, most):
    kinds = "U20,f8,f8,f8,f8,f8,f8,U20,i8" if name == "cookfarm" else "U20,f8,f8,f8,f8,i8"
    table = np.genfromtxt(public_path(f"data/{name}.csv"), delimiter=",", names=True, dtype=kinds)
    table, found = table[np.isfinite(table[field])], []
    fields = {"DEPTH_FIELD": "elevation", "VERTICAL": 1} if name == "babbitt" else {}
    for fold in np.unique(table["fold"]):
        used, held = (
            point_layer(
                np.column_stack([part["x"], part["y"]]),
                None,
                **{key: part[key] for key in part.dtype.names[3:]},
                hole=part["hole"],
            )
            for part in (table[table["fold"] != fold], table[table["fold"] == fold])
        )
        results = run(
            "depthkriging", INPUT=used, FIELD=field, HOLE_FIELD="hole", TARGETS=held, OUTPUT_TARGETS=MEMORY, **fields
        )
        found.append([column(results["OUTPUT_TARGETS"], each) for each in (field, "prediction", "lower", "upper")])
    truth, value, lower, upper = np.hstack(found)
    assert rmse(value, truth) <= most and 0.92 <= np.mean((lower <= truth) & (truth <= upper)) <= 0.97


def test_bands_targets_and_the_section_agree(tmp_path):
    line = make_layer(
        "LineString", [f"LINESTRING({ORIGIN[0] + 100} {ORIGIN[1] + 550}, {ORIGIN[0] + 868} {ORIGIN[1] + 550})"]
    )
    outputs = {name: tmp_path / f"{name}.tif" for name in ("OUTPUT", "OUTPUT_PROBABILITY", "OUTPUT_SECTION")}
    krige(LEVELS="0.5; 0:0.3", PIXEL_SIZE=100, CLIP=1, THRESHOLD=7, SECTION=line, **outputs)
    levels, chances, section = map(read_raster, outputs.values())
    assert [levels.dataset.GetRasterBand(n).GetDescription() for n in (1, 2)] == ["depth 0.5", "depth 0 to 0.3"]
    known = np.isfinite(levels.values.ravel())
    for band, chance, span in zip(levels.bands, chances.bands, [(0.5, 0.5), (0, 0.3)]):
        cells = horizons(levels.centres[known], np.tile(span, (known.sum(), 1)), np.zeros(known.sum()))
        assert predicted(cells) == pytest.approx(band.ravel()[known], rel=1e-6)
        assert ((chance > 0.5) == (band > 7)).all()
    assert section.transform == pytest.approx((0, 2, 0, 0, 0, -1.5 / 128))
    along, up = section.centres[::977].T
    places = with_z(np.column_stack([ORIGIN[0] + 100 + along, np.full(len(up), ORIGIN[1] + 550), -up]))
    assert predicted(places) == pytest.approx(section.values.ravel()[::977], rel=1e-6)


def test_the_fitted_model_reads_back_and_the_report_has_its_parts(tmp_path):
    outputs = {"OUTPUT": tmp_path / "m.tif", "OUTPUT_REPORT": tmp_path / "r.html", "OUTPUT_VALIDATION": MEMORY}
    results = run("depthkriging", INPUT=horizons(), FIELD="ph", PIXEL_SIZE=50, TRANSFORM=0, **outputs)
    assert "depths are read from: top, bottom" in results.log and "Levels: 0.25; 0.5; 0.75; 1; 1.25" in results.log
    assert "better than by the mean profile" in results["VERDICT"] and results["VERDICT_LEVEL"] == 0
    assert column(results["OUTPUT_VALIDATION"], "bottom") == pytest.approx(SPANS[:, 1])
    assert krige(VARIOGRAM=results["VARIOGRAM_USED"])["CV_RMSE"] == pytest.approx(results["CV_RMSE"])
    page = outputs["OUTPUT_REPORT"].read_text(encoding="utf-8")
    assert all(text in page for text in ("The section, with the holes", "Variograms", "the error by depth"))


def test_elevations_and_degrees_give_the_same_map():
    places, spans = ORIGIN + np.array([(300, 300), (700, 500)]), np.array([(0.2, 0.4), (1, 1)])
    expected = predicted(horizons(places, spans, [0, 0]))
    layer = horizons(reprojected(XY + ORIGIN, UTM, "EPSG:4326"), 50 - SPANS, crs="EPSG:4326")
    assert predicted(horizons(places, 50 - spans, [0, 0]), layer=layer, VERTICAL=1) == pytest.approx(expected, abs=1e-3)


def test_a_polygon_gets_its_mean_over_its_own_layer():
    block = make_layer("Polygon", [f"POLYGON({ring(200, 200, 500, 500)})"], top=[0.0], bottom=[0.5])
    cells = ORIGIN + 210 + 20 * np.indices((15, 15)).reshape(2, -1).T
    within = horizons(cells, np.tile((0, 0.5), (225, 1)), np.zeros(225))
    assert predicted(block)[0] == pytest.approx(predicted(within).mean(), abs=0.005)
    assert 0.2 < predicted(block, "std_error")[0] / predicted(within, "std_error").mean() < 0.7


def test_inclined_holes_are_validated_whole_and_unnamed_ones_are_no_flattery():
    layer = horizons(XY + ORIGIN + 4 * SPANS, name_of_hole=[f"H{row // 5}" for row in range(len(XY))])
    upright = krige()["CV_RMSE"]
    assert krige(layer, HOLE_FIELD="name_of_hole")["CV_RMSE"] == pytest.approx(upright, rel=0.03)
    assert "HOLE_FIELD" in krige(layer).warnings


def test_faults_in_the_intervals_and_levels_below_the_holes_are_named():
    spans, values = SPANS.copy(), VALUES.copy()
    spans[2], spans[8, 1], spans[24, 1], values[52] = spans[2, ::-1], 1.45, 150, 70
    results = krige(horizons(spans=spans, values=values), LEVELS="1; 3", PIXEL_SIZE=100, OUTPUT=MEMORY)
    assert "bottom above their top: feature 3 at" in results.warnings and "overlap: feature 9 at" in results.warnings
    assert "below all the holes: 3." in results.warnings and "real extreme: feature 53 at" in results.warnings
    assert "beyond all the others: feature 25 at" in results.warnings and results["VERDICT_LEVEL"] > 0


def test_a_trend_with_depth_alone_is_no_pattern():
    values = 6 + 2 * SPANS.mean(axis=1) + np.random.default_rng(0).normal(0, 0.1, len(XY))
    assert "hardly better than by the mean profile" in krige(horizons(values=values), VARIOGRAM=None)["VERDICT"]


def test_other_algorithms_point_here():
    with pytest.raises(QgsProcessingException, match="depthkriging"):
        run("idw", INPUT=horizons(), FIELD="ph")
    for layer in (
        with_z(np.column_stack([XY, SPANS[:, 0]]), ph=VALUES),
        point_layer(XY, ph=VALUES, elevation=50 - SPANS[:, 0]),
    ):
        assert "depthkriging" in run("idw", INPUT=layer, FIELD="ph").warnings


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        (lambda: {"LEVELS": "0:1:2"}, "is no level"),
        (lambda: {"VARIOGRAM": "1 Sph(2) down"}, "Down, the family must be"),
        (lambda: {"TARGETS": point_layer(XY + ORIGIN)}, "need the samples' depth fields"),
        (lambda: {"INPUT": point_layer(XY, ph=VALUES), "DEPTH_FIELD": None, "BOTTOM_FIELD": None}, "have no Z"),
        (lambda: {"INPUT": horizons(0 * XY)}, "in one hole"),
    ],
)
def test_bad_input_is_explained(parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        krige(**parameters())
