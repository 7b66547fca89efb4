"""Readings grouped into periods, and the account of those that are missing."""

import html
from datetime import date, timedelta

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.gis import MEMORY, MODEL, column, make_layer, point_layer, rain, ring, run

XY = rain(8)[0]
DAYS = [date(2023, 1, 1) + timedelta(days) for days in range(59)]
RAIN = np.random.default_rng(0).gamma(2, 3, (8, 59)).round(1)


def months(values=RAIN, gauges=("a",), named="monitor", **more):
    rows = [
        (n, f"{g}{n}", str(d), values[n, k])
        for g in gauges
        for n in range(8)
        for k, d in enumerate(DAYS)
        if values[n, k] >= 0
    ]
    station, gauge, day, value = zip(*rows)
    flags = ["AB"[text.endswith("3")] for text in day]
    layer = point_layer(XY[list(station)], **{named: gauge}, quality_code=flags, date=day, rain=value)
    results = run(
        "serieskriging", INPUT=layer, FIELD="rain", VARIOGRAM=MODEL, OUTPUT_FILLED=MEMORY, **{"PERIOD": 3, **more}
    )
    found, filled = (column(results["OUTPUT_FILLED"], name) for name in ("value", "filled"))
    return np.where(filled, np.nan, found).reshape(8, -1), results


@pytest.mark.parametrize(("position", "statistic"), list(enumerate([np.mean, np.sum, np.min, np.max])))
def test_each_statistic(position, statistic):
    found, results = months(gauges=("a", "b"), AGGREGATE=position)
    np.testing.assert_allclose(
        found, np.column_stack([statistic(RAIN[:, :31], axis=1), statistic(RAIN[:, 31:], axis=1)])
    )
    assert "readings" not in results.warnings


def test_a_flag_does_not_split_a_record_and_a_name_does():
    totals = np.add.reduceat(RAIN, [0, 31], axis=1)
    np.testing.assert_allclose(months(named="remark", AGGREGATE=1)[0], totals)
    np.testing.assert_allclose(months(gauges="ab", named="station", AGGREGATE=1)[0], totals)


def test_a_sum_with_missing_readings_is_a_gap_or_is_said_to_be_scaled():
    values = RAIN.copy()
    values[0, 3:6] = values[1, 35:50] = np.nan
    found, results = months(values, AGGREGATE=1)
    assert found[0, 0] == pytest.approx(np.nanmean(values[0, :31]) * 31)
    assert np.isnan(found[1, 1])
    assert "scaled up" in results["VERDICT"]
    assert "under 80% of its readings are gaps: 1 of 16" in results.warnings
    assert np.isnan(months(values, AGGREGATE=1, MIN_COVERAGE=1)[0][0, 0])
    found, results = months(values, AGGREGATE=1, MIN_COVERAGE=0)
    assert found[1, 1] == pytest.approx(np.nansum(values[1, 31:]))
    assert "count those as zero" in results["VERDICT"]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"PERIOD": 4, "AGGREGATE": 1}, "the best has 16%"),
        ({"PERIOD": 0, "AGGREGATE": 1}, "need a"),
        ({"MIN_COVERAGE": 80}, "from 0 to 1"),
    ],
)
def test_what_cannot_be_aggregated(more, message):
    with pytest.raises(QgsProcessingException, match=message):
        months(**more)


def test_the_report_plots_each_polygon(tmp_path):
    shapes = [f"POLYGON({ring(0, 0, 400, 900)})", f"POLYGON({ring(400, 0, 900, 900)})"]
    months(TARGETS=make_layer("Polygon", shapes, basin=["<b>Alto $1", "Bajo"]), OUTPUT_REPORT=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "<b>Alto" not in page
    for name in ("<b>Alto $1", "Bajo"):
        assert f'alt="The mean over {name}, and its 95% interval."' in html.unescape(page)
