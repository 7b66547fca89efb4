"""Rows at one place are merged only if nothing tells them apart."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.gis import MEMORY, MODEL, column, point_layer, rain, run

XY, VALUES = rain(20)


@pytest.fixture(params=["layer", "text"])
def twice(request, tmp_path):
    """Each place twice, with a pair of cells for each further column."""

    def make(second=VALUES + 1, field="value", **pairs):
        columns = {
            field: np.r_[VALUES, second],
            **{name: np.repeat(pair, 40 // len(pair)) for name, pair in pairs.items()},
        }
        xy = np.vstack([XY, XY])
        if request.param == "layer":
            return {"INPUT": point_layer(xy, **columns), "FIELD": field}
        rows = [("x", "y", *columns), *zip(*xy.T, *columns.values())]
        (tmp_path / "t.csv").write_text("\n".join(";".join(map(str, row)) for row in rows), encoding="utf-8")
        return {"INPUT": tmp_path / "t.csv", "FIELD": field}

    return make


def observed(parameters, **more):
    return column(run("idw", **parameters, OUTPUT_VALIDATION=MEMORY, **more)["OUTPUT_VALIDATION"], "observed")


@pytest.mark.parametrize(
    ("name", "pair"),
    [
        ("Analyte", ["Total nitrogen", "Nitrate"]),
        ("Profundidad (cm)", ["0-30", "30-60"]),
        ("top_m", [0.5, 2.5]),
        ("Año", [2019, 2020]),
        ("visited", ["2020-01-03", "2020-07-03"]),
        ("hora", ["06:00", "18:00"]),
        ("season", ["wet", "dry"]),
    ],
)
def test_a_variable_a_depth_or_a_time_is_refused_or_chosen(twice, name, pair):
    parameters = twice(**{name: pair, "sample_id": [f"s{n}" for n in range(40)]})
    with pytest.raises(QgsProcessingException) as refusal:
        observed(parameters)
    assert all(f"'{text}'" in str(refusal.value) for text in (name, *pair))
    np.testing.assert_allclose(observed(parameters, VARIABLE=str(pair[1])), VALUES + 1)
    np.testing.assert_allclose(observed(parameters, VARIABLE=str(pair[0]).upper(), VARIABLE_FIELD=name), VALUES)
    if name != "Analyte":
        np.testing.assert_allclose(observed(parameters, DUPLICATES=3), VALUES + 0.5)


def test_a_column_of_any_name_that_sorts_the_values_into_kinds(twice):
    with pytest.raises(QgsProcessingException, match="'Stoff' tells them apart: 'A', 'B'"):
        observed(twice(VALUES / 3, Stoff=["A", "B"]))


@pytest.mark.parametrize(
    "pairs",
    [
        {"POC": [1, 2]},
        {"sample_type_code": ["N", "FD"]},
        {"sensor": ["A", "B"]},
        {"sample_id": [f"s{n}" for n in range(40)], "flag": ["", "duplicate"]},
        {"sampled": ["2020-01-03 10:00", "2020-01-03 10:10"]},
        {"date": ["2020-01-03"], "analysis_date": ["2020-01-05", "2020-01-09"]},
        {"field": "depth", "depth_ft": range(40)},
        {"Mo": [1, 2], "Mn": [30, 40]},
    ],
)
def test_repeats_of_one_measurement_still_merge(twice, pairs):
    np.testing.assert_allclose(observed(twice(**pairs)), VALUES + 0.5)


def test_nested_wells_are_merged_with_a_warning(twice):
    names = [f"MW-{number}{screen}" for screen in "SD" for number in range(20)]
    assert "'well' ('MW-0S'" in run("idw", **twice(VALUES - 300, well=names)).warnings
    assert "merged" not in run("idw", **twice(well=names)).warnings


def test_two_things_that_are_read_in_turn_do_not_share_a_period(twice):
    days, more = ["2020-01-01", "2020-01-02"], {"VARIOGRAM": MODEL, "PERIOD": 3}
    with pytest.raises(QgsProcessingException, match="'Kanal' tells them apart"):
        run("serieskriging", **twice(VALUES - 150, date=days, Kanal=["0240", "0068"]), **more)
    assert run("serieskriging", **twice(VALUES[::-1], date=days, weekday=["Wed", "Thu"]), **more)["CV_RMSE"] > 0


def test_units_are_converted_or_refused(twice):
    np.testing.assert_allclose(observed(twice(VALUES * 1000, units=["mg/L", "µg/l"])), VALUES)
    np.testing.assert_allclose(observed(twice(VALUES * 1.8 + 32, "temp", temp_unit=["°C", "deg F"])), VALUES)
    for name in ("elev_units", "ud"):
        np.testing.assert_allclose(observed(twice(VALUES / 0.3048, "water_elev", **{name: ["m", "ft"]})), VALUES)
    np.testing.assert_allclose(observed(twice(VALUES, "zinc", unit=["Granite", "Shale"])), VALUES)
    for pair in (["ppm", "ug/m3"], ["mg/l as N", "mg/l"], ["mg/l", "ug/l", "mg/l", ""]):
        with pytest.raises(QgsProcessingException, match="cannot be converted"):
            observed(twice(unit=pair))


def test_the_units_of_another_column_change_nothing(twice):
    parameters = twice(VALUES, "height", result=[1, 2], unit=["mg/l", "ug/l"])
    np.testing.assert_allclose(observed(parameters), VALUES)


def test_a_variable_that_is_not_there(twice):
    with pytest.raises(QgsProcessingException, match="'parameter' holds: 'PM2.5', 'O3'"):
        observed(twice(parameter=["PM2.5", "O3"]), VARIABLE="no2")
    np.testing.assert_allclose(observed(twice(parameter=["PM2.5", "O3"]), VARIABLE="pm25"), VALUES)


def test_a_short_word_beside_a_coordinate_tells_a_series_rows_apart(tmp_path):
    rows = [f"{x},{y},{layer},2024-01-01,{x + len(layer)}" for x, y in XY for layer in ("top", "deep")]
    (tmp_path / "t.csv").write_text("\n".join(["x,y,layer,date,value", *rows]))
    with pytest.raises(QgsProcessingException, match="'layer' tells them apart: 'top', 'deep'"):
        run("serieskriging", INPUT=tmp_path / "t.csv", FIELD="value", VARIOGRAM=MODEL)


def test_a_series_and_a_secondary_are_held_to_the_same(twice):
    with pytest.raises(QgsProcessingException, match="'depth' tells them apart"):
        run("serieskriging", **twice(date=["2020-01-01"], depth=[1, 5]), VARIOGRAM=MODEL)
    with pytest.raises(QgsProcessingException, match="'depth' tells them apart"):
        run("serieskriging", **twice(date=["2020-01-01", "2020-01-02"], depth=[1, 5]), VARIOGRAM=MODEL, PERIOD=3)
    secondary = twice(field="other", year=[2019, 2020])["INPUT"]
    with pytest.raises(QgsProcessingException, match=r"'other'.*'year' tells them apart"):
        run("cokriging", INPUT=point_layer(XY, z=VALUES), FIELD="z", SECONDARY=secondary, SECONDARY_FIELDS=["other"])
