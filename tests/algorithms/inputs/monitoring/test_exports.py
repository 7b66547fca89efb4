"""The shared monitoring tables have their right outcomes."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

from support.data import public_path
from support.gis import MEMORY, UTM, column, read_raster, run

SEASON = ["ENE", "FEB", "MAR", "ABR"]


def path(name):
    return public_path(f"inputs/monitoring/{name}")


def bands(name, **more):
    more = more if "FIELDS" in more else {"FIELD": "value", **more}
    results = run("serieskriging", INPUT=more.pop("layer", path(name)), OUTPUT=MEMORY, FAMILY=1, **more)
    dataset = read_raster(results["OUTPUT"]).dataset
    return [dataset.GetRasterBand(number + 1).GetDescription() for number in range(dataset.RasterCount)], results


@pytest.mark.parametrize(
    ("name", "more", "count", "first"),
    [
        ("year_month_day.csv", {}, 6, "2023-01-01"),
        ("year_month_day.csv", {"DATE_FIELD": "day"}, 6, "2023-01-01"),
        ("year_month_day.csv", {"DATE_FIELD": "year", "TIME_FIELDS": ["month", "day"]}, 6, "2023-01-01"),
        ("date_and_time.csv", {}, 8, "2024-03-25T00:00"),
        ("date_and_time.csv", {"DATE_FIELD": "time"}, 8, "2024-03-25T00:00"),
        ("years_by_months.csv", {"FIELDS": SEASON}, 12, "2021-01"),
        ("years_by_months.csv", {"FIELDS": SEASON, "DATE_FIELD": "ANO"}, 12, "2021-01"),
        ("installed_first.csv", {}, 3, "2024-03-25"),
        ("minutes_differ.csv", {"PERIOD": 1}, 8, "2024-03-25T00:00"),
        ("compact_hours.csv", {}, 5, "2024-03-25T00:00"),
        ("pm_spanish.csv", {}, 5, "2024-03-25T10:00"),
        ("serial_dates.csv", {}, 5, "2024-03-25"),
        ("two_digit_years.csv", {}, 5, "1941-03-27"),
        ("local_midnight.csv", {}, 5, "2024-01-01"),
    ],
)
def test_the_dates(name, more, count, first):
    names, _ = bands(name, **more)
    assert (len(names), names[0]) == (count, first)
    assert names == sorted(names)


def test_several_variables():
    for algorithm in ("serieskriging", "idw"):
        with pytest.raises(QgsProcessingException, match=r"'parameter' tells apart: 'pm25', 'o3'"):
            run(algorithm, INPUT=path("two_parameters.csv"), FIELD="value")
    observed = column(bands("two_parameters.csv", VARIABLE="pm25", OUTPUT_FILLED=MEMORY)[1]["OUTPUT_FILLED"], "value")
    assert (round(observed.min()), round(observed.max())) == (10, 31)


def test_visits_that_are_spread_out():
    assert "(PERIOD) to “Month”" in bands("campaigns.csv", FIELD="head")[1]["VERDICT"]
    assert "(PERIOD) to “Hour”" in bands("minutes_differ.csv")[1]["VERDICT"]
    names, results = bands("campaigns.csv", FIELD="head", PERIOD=5)
    assert len(names) == 6
    assert results["CV_RMSE"] < 0.3


@pytest.mark.parametrize("name", ["wide_years.csv", "wide_years.xlsx"])
def test_years_as_the_headers_of_a_layer(name):
    layer = QgsVectorLayer(path(name))
    listed = layer.fields().names()
    for fields in (listed[3:], ["2020", "2021", "2022", "2023"]):
        assert bands(name, layer=layer, FIELDS=fields)[0] == ["2020", "2021", "2022", "2023"]
    for more in (
        {"FIELD": listed[3]},
        {"FIELD": "2020"},
        {"FIELD": listed[3], "X_FIELD": listed[1], "Y_FIELD": listed[2]},
    ):
        assert (
            column(run("idw", INPUT=layer, OUTPUT_VALIDATION=MEMORY, **more)["OUTPUT_VALIDATION"], "observed")[0]
            == 17.93
        )


def test_a_secondary_in_degrees_beside_a_projected_table():
    common = {"INPUT": path("primary_utm.csv"), "FIELD": "value", "SECONDARY": path("secondary_lonlat.csv")}
    results = run("cokriging", **common, SECONDARY_FIELDS=["b"], SOURCE_CRS=UTM)
    assert results["CV_RMSE"] < run("ordinarykriging", **common, SOURCE_CRS=UTM)["CV_RMSE"]
    with pytest.raises(QgsProcessingException, match="the samples have no CRS"):
        run("cokriging", **common, SECONDARY_FIELDS=["b"])


def test_a_row_of_formats_is_no_place(tmp_path):
    rows = [f"{40 + n % 4}.5\t-{100 + n // 4}.5\t{n}" for n in range(12)]
    (tmp_path / "wells.rdb").write_text("\n".join(["# made up", "dec_lat_va\tdec_long_va\tz", "16s\t16s\t8n", *rows]))
    found = run("idw", INPUT=tmp_path / "wells.rdb", FIELD="z", OUTPUT_VALIDATION=MEMORY)["OUTPUT_VALIDATION"]
    np.testing.assert_array_equal(column(found, "observed"), np.arange(12))
    assert found.extent().yMinimum() == 40.5
