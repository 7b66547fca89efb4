"""Samples are named as the user names them."""

import csv
import html

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.gis import MEMORY, UTM, column, point_layer, rain, run

NAMES = ["007", "=1+1", "<b>ñ</b>", "", "-5", "of:=1", *(f"P{number}" for number in range(6, 60))]


def survey():
    """The eighth row, which is gauge 7, is ten times too large."""
    xy, values = rain()
    values[7] *= 10
    return xy, values


def table(folder, **columns):
    xy, values = survey()
    with open(folder / "rain.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([[*columns, "x", "y", "rain"], *zip(*columns.values(), *xy.T, values)])
    return {"INPUT": folder / "rain.csv", "SOURCE_CRS": UTM, "FIELD": "rain"}


def test_the_column_that_names_the_places_is_found_in_layers_and_tables(tmp_path):
    (xy, values), columns = survey(), {"site": ["Farm"] * 60, "fid": range(1, 61), "gauge": range(60)}
    for source in ({"INPUT": point_layer(xy, rain=values, **columns), "FIELD": "rain"}, table(tmp_path, **columns)):
        results = run("idw", **source, OUTPUT_VALIDATION=MEMORY)
        assert "extreme: gauge 7 (" in results["VERDICT"]
        assert column(results["OUTPUT_VALIDATION"], "sample").tolist() == list(map(str, range(60)))
        assert "at gauge 7." in run("exploredata", **source)["ADVICE"]


def test_without_one_the_row_names_the_sample(tmp_path):
    results = run("idw", **table(tmp_path, depth=range(60)), OUTPUT_VALIDATION=MEMORY)
    assert "extreme: line 9 (" in results["VERDICT"]
    assert column(results["OUTPUT_VALIDATION"], "sample")[7] == "line 9"


def test_id_field_overrides_the_guess_and_must_exist(tmp_path):
    source = table(tmp_path, gauge=range(60), village=NAMES)
    assert "extreme: 'P7' (" in run("idw", **source, ID_FIELD="village")["VERDICT"]
    with pytest.raises(QgsProcessingException, match="no field 'town'"):
        run("idw", **source, ID_FIELD="town")


def test_names_stay_text_in_reports_and_spreadsheets(tmp_path):
    source = table(tmp_path, name=np.roll(NAMES, 5))
    run("robustkriging", **source, OUTPUT_OUTLIERS=tmp_path / "outliers.csv", OUTPUT_REPORT=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>ñ" not in page
    assert html.escape("'<b>ñ</b>'") in page
    with open(tmp_path / "outliers.csv", encoding="utf-8-sig") as file:
        assert [row["sample"] for row in csv.DictReader(file)][5:10] == ["007", "'=1+1", "<b>ñ</b>", "line 10", "-5"]
    for suffix in ("gpkg", "xlsx"):
        written = run("idw", **source, OUTPUT_VALIDATION=tmp_path / f"validation.{suffix}")["OUTPUT_VALIDATION"]
        assert column(written, "sample")[5:7].tolist() == ["007", "=1+1"]


def test_a_series_names_its_stations():
    xy, values = rain(30)
    rows = np.concatenate([values + 5 * date for date in range(4)])
    rows[37] *= 10
    dates, names = np.repeat([f"2024-01-0{day}" for day in range(1, 5)], 30), NAMES[10:40] * 4
    layer = point_layer(np.tile(xy, (4, 1)), rain=rows, date=dates, station=names)
    results = run("serieskriging", INPUT=layer, FIELD="rain", OUTPUT_FILLED=MEMORY)
    assert "extreme: 'P17', 2024-01-02 (" in results["VERDICT"]
    assert column(results["OUTPUT_FILLED"], "sample").tolist() == np.repeat(NAMES[10:40], 4).tolist()
