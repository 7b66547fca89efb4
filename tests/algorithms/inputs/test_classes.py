"""Classes from rasters and from fields of words."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.gis import MEMORY, MODEL, ORIGIN, UTM, column, point_layer, rain, read_raster, run, write_raster

WORDS, EFFECTS = np.array(["crop", "<b>Forest</b>", "urban", "marsh"]), np.array([0, 300, 120, 900])
CELLS = (np.indices((50, 50))[::-1, ::-1].reshape(2, -1).T + 0.5) * 20 + ORIGIN


def kind(xy):
    east, north = (xy - ORIGIN).T
    return np.where((east > 800) & (north > 800), 3, (east // 200 + north // 200) % 3).astype(int)


XY, RAIN = (each[kind(rain(90)[0]) < 3] for each in rain(90))
VALUES = RAIN + EFFECTS[kind(XY)]


def legend(folder, codes):
    values = np.array(codes)[kind(CELLS)].reshape(50, 50)
    return [write_raster(folder / f"use{codes[0]}.tif", values, ORIGIN[0], ORIGIN[1] + 1000, 20)]


def krige(algorithm="universalkriging", **parameters):
    layer = point_layer(XY, rain=VALUES, use=WORDS[kind(XY)].tolist(), code=kind(XY) + 1)
    settings = {"TREND": 0, "VARIOGRAM": MODEL} if algorithm == "universalkriging" else {}
    return run(algorithm, **{"INPUT": layer, "FIELD": "rain", "PIXEL_SIZE": 20, **settings, **parameters})


@pytest.mark.parametrize("algorithm", ["universalkriging", pytest.param("adaptivekriging", marks=pytest.mark.slow)])
def test_a_raster_in_any_legend_and_a_field_of_words_give_one_map(algorithm, tmp_path):
    extent = f"{ORIGIN[0]},{ORIGIN[0] + 1000},{ORIGIN[1]},{ORIGIN[1] + 1000} [{UTM}]"
    maps = []
    for drift in (
        {"DRIFT": legend(tmp_path, [1, 2, 3, 4])},
        {"DRIFT": legend(tmp_path, [311, 12, 500, 7])},
        {"DRIFT": legend(tmp_path, [9, 8, 7, 6]), "DRIFT_FIELDS": ["use"]},
    ):
        results = krige(algorithm, EXTENT=extent, OUTPUT=tmp_path / f"{len(maps)}.tif", **drift)
        maps.append(read_raster(results["OUTPUT"]).values.ravel())
        assert "No sample lies in these classes" in results["VERDICT"]
        assert "in 4% of the predictions" in results.warnings
        assert "differs widely" not in results.warnings
    np.testing.assert_array_equal(maps[1:], maps[:1] * 2)
    seen = kind(CELLS) < 3
    assert np.abs(maps[0] - 200 - EFFECTS[kind(CELLS)])[seen].mean() < 30


def test_words_match_in_a_table_and_at_targets_whatever_their_case(tmp_path):
    rows = (f"{x},{y},{value},{word}\n" for (x, y), value, word in zip(XY, VALUES, WORDS[kind(XY)]))
    (tmp_path / "samples.csv").write_text("x,y,rain,use\n" + "".join(rows))
    targets = point_layer([ORIGIN + 500] * 4, use=[" CROP", "<b>forest</b>", "Glacier", None])
    given = {"DRIFT_FIELDS": ["use"], "TARGETS": targets, "OUTPUT_TARGETS": MEMORY}
    results = krige(INPUT=tmp_path / "samples.csv", SOURCE_CRS=UTM, OUTPUT_REPORT=tmp_path / "report.html", **given)
    crop, forest, unseen, blank = found = column(results["OUTPUT_TARGETS"], "prediction")
    assert (forest - crop, unseen - crop) == pytest.approx((300, 140), abs=20)
    assert np.isnan(blank)
    assert "Glacier" in results["VERDICT"]
    assert "&lt;b&gt;Forest" in (tmp_path / "report.html").read_text()
    np.testing.assert_array_equal(column(krige(**given)["OUTPUT_TARGETS"], "prediction"), found)


def test_numbers_in_a_field_are_classes_on_request_and_a_raster_a_quantity(tmp_path):
    by_words = krige(DRIFT_FIELDS=["use"])["CV_RMSE"]
    assert krige(DRIFT_FIELDS=["code"], DRIFT_CLASSES="1")["CV_RMSE"] == pytest.approx(by_words)
    as_quantity = krige(DRIFT_FIELDS=["code"])["CV_RMSE"]
    assert as_quantity > 2 * by_words
    assert krige(DRIFT=legend(tmp_path, [1, 2, 3, 4]), DRIFT_CLASSES="0")["CV_RMSE"] == pytest.approx(as_quantity)
    with pytest.raises(QgsProcessingException, match="which has 1"):
        krige(DRIFT_FIELDS=["code"], DRIFT_CLASSES="2")


def test_a_word_among_numbers_is_still_a_mistake():
    layer = point_layer(XY, rain=VALUES, height=["high", *map(str, XY[1:, 0])])
    with pytest.raises(QgsProcessingException, match=r"'high' in 'height' .* is not a number"):
        krige(INPUT=layer, DRIFT_FIELDS=["height"])
