import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.data import public_path, scattered
from support.gis import MEMORY, ORIGIN, column, point_layer, read_raster, run

XY, _FIELD = scattered(50)
XY, LEAD = XY.round(1) + ORIGIN, np.exp(_FIELD).round(2)
BELOW = LEAD < 0.8
USING_BOUNDS = ["indicatorkriging", "simulation", "fitvariogram"]
SUBSTITUTING = [f"{kind}kriging" for kind in ("ordinary", "simple", "universal", "robust", "nonparametric")]
SUBSTITUTING += ["weightedmedian", "movingaverage", "exploredata", "autocorrelation", "comparemethods"]
LIMITED = np.where(BELOW, 0.8, LEAD)


@pytest.fixture
def sheet(tmp_path):
    def write(delimiter=",", **columns):
        rows = [["x", "y", *columns], *zip(*XY.T, *columns.values())]
        text = "\n".join(delimiter.join(map(str, row)) for row in rows)
        (tmp_path / "sheet.csv").write_text(text.replace(".", ",") if delimiter == ";" else text, encoding="utf-8")
        return tmp_path / "sheet.csv"

    return write


def typed(mark):
    return np.where(BELOW, mark, LEAD.astype(str)).tolist()


def at_samples(source, algorithm="idw", **parameters):
    results = run(algorithm, INPUT=source, FIELD="lead", TARGETS=point_layer(XY), OUTPUT_TARGETS=MEMORY, **parameters)
    return results, column(results["OUTPUT_TARGETS"], "prediction")


@pytest.mark.parametrize(
    ("make", "settings"),
    [
        (lambda sheet: sheet(lead=typed("<0.8")), {}),
        (lambda sheet: sheet(";", lead=typed("ND<0.8")), {}),
        (lambda sheet: point_layer(XY, lead=typed("0.8 U")), {}),
        (lambda sheet: sheet(lead=typed("BDL")), {"DETECTION_LIMIT": 0.8}),
        (lambda sheet: sheet(lead=LIMITED, q=np.where(BELOW, "U", "")), {"QUALIFIER_FIELD": "q"}),
        (lambda sheet: point_layer(XY, lead=LIMITED, q=1.0 * BELOW), {"QUALIFIER_FIELD": "q"}),
        (lambda sheet: sheet(lead=LIMITED, detected=np.where(BELOW, "N", "Y")), {"QUALIFIER_FIELD": "detected"}),
        (lambda sheet: sheet(lead=LIMITED, d_lead=1 * ~BELOW), {"QUALIFIER_FIELD": "d_lead"}),
        (lambda sheet: sheet(lead=LIMITED, q=np.where(BELOW, "U", "X")), {"QUALIFIER_FIELD": "q"}),
        (lambda sheet: sheet(lead=typed(""), q=1 * BELOW), {"QUALIFIER_FIELD": "q", "DETECTION_LIMIT": 0.8}),
        (lambda sheet: sheet(lead=typed("-0.8")), {"QUALIFIER_FIELD": "lead"}),
        (lambda sheet: sheet(lead=typed("<800"), unit=np.where(BELOW, "ug/l", "mg/l")), {"DETECTION_LIMIT": None}),
    ],
)
def test_every_way_of_writing_a_limit_gives_the_same(sheet, make, settings):
    results, found = at_samples(make(sheet), **settings)
    np.testing.assert_allclose(found / found.max(), np.where(BELOW, 0.4, LEAD) / LEAD.max(), rtol=1e-6)
    assert f"{BELOW.sum()} of 50 ({BELOW.mean():.0%}) below a limit of" in results["VERDICT"]
    assert "replaced by half the limit" in results["VERDICT"]


@pytest.mark.parametrize(("rule", "value"), [(1, 0.4), (2, 0.8), (3, 0.0)])
def test_a_rule_holds_even_for_a_method_that_could_use_bounds(sheet, rule, value):
    results, found = at_samples(sheet(lead=typed("<0.8")), "adaptivekriging", NONDETECTS=rule)
    np.testing.assert_allclose(found, np.where(BELOW, value, LEAD), atol=1e-9)
    assert "replaced by" in results["VERDICT"]


@pytest.mark.parametrize(
    ("mark", "settings", "message"),
    [
        ("ND", {}, "do not give their limit.*line.*DETECTION_LIMIT"),
        ("<0.8", {"NONDETECTS": 4}, "NONDETECTS"),
        ("<0.8 mg", {}, "a sign and a number alone"),
        ("ND", {"DETECTION_LIMIT": -1}, "above zero"),
    ],
)
def test_refusals_name_the_way_out(sheet, mark, settings, message):
    with pytest.raises(QgsProcessingException, match=message):
        at_samples(sheet(lead=typed(mark)), **settings)


@pytest.mark.parametrize(
    ("columns", "settings", "warning"),
    [
        ({"lead": typed("-0.8")}, {}, "looks like a code"),
        ({"lead": LIMITED, "nondetect": 1 * BELOW}, {}, "seems to mark non-detects"),
        ({"lead": typed("ND")}, {"MISSING": "ND"}, "runs high without them"),
    ],
)
def test_limits_that_are_not_read_as_such_get_a_caution(sheet, columns, settings, warning):
    results = at_samples(sheet(**columns), **settings)[0]
    assert warning in results.warnings
    assert results["VERDICT_LEVEL"] > 0


def test_rounded_temperatures_below_zero_are_no_code(sheet):
    assert "code" not in at_samples(sheet(lead=(4 * LEAD).round().clip(2) - 3))[0].warnings


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["adaptivekriging", "transformedkriging"])
def test_outputs_show_bounds_as_bounds(sheet, tmp_path, algorithm):
    outputs = {"OUTPUT_VALIDATION": MEMORY, "OUTPUT_REPORT": tmp_path / "report.html"}
    results, found = at_samples(sheet(lead=typed("<0.8")), algorithm, **outputs)
    table = results["OUTPUT_VALIDATION"]
    np.testing.assert_array_equal(column(table, "observed"), np.where(BELOW, np.nan, LEAD))
    np.testing.assert_array_equal(column(table, "limit"), np.where(BELOW, 0.8, np.nan))
    assert column(table, "qualifier").tolist() == np.where(BELOW, "<", "").tolist()
    np.testing.assert_allclose(
        column(table, "residual")[BELOW], np.minimum(0.8 - column(table, "prediction"), 0)[BELOW]
    )
    assert (found[BELOW] < 0.8).all()
    assert "used as bounds" in results["VERDICT"]
    assert "from &lt;0.8 to" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "algorithm",
    [*SUBSTITUTING, *USING_BOUNDS],
)
def test_every_algorithm_gives_the_share_and_the_rule(sheet, algorithm):
    settings = {"comparemethods": {"METHODS": [0, 6]}, "simulation": {"PIXEL_SIZE": 100}}.get(algorithm, {})
    results = run(algorithm, INPUT=sheet(lead=typed("<0.8")), FIELD="lead", **settings)
    rule = "used as bounds" if algorithm in USING_BOUNDS else "replaced by half"
    assert f"of 50 ({BELOW.mean():.0%}) below a limit of 0.8. They were {rule}" in results.log + results.warnings


@pytest.mark.slow
@pytest.mark.parametrize(("detected", "most"), [(0, "5.8%"), (4, "17%")])
def test_a_survey_of_non_detects_says_what_can_be_concluded(sheet, detected, most):
    lead = np.where(LEAD.argsort().argsort() >= 50 - detected, (10 * LEAD).astype(str), "<5")
    results = at_samples(sheet(lead=lead), "adaptivekriging")[0]
    assert results["VERDICT_LEVEL"] == 2
    assert f"{50 - detected} of 50 samples are ≤ 5, and if they are typical, at most {most} of" in results["VERDICT"]


@pytest.mark.slow
def test_traces_of_rain_add_up_in_a_series(tmp_path):
    days = {1: "T", 2: "Ip"}
    rows = [
        f"{x},{y},2024-0{month}-0{day},{days[day] if n < 2 and (day == 1 or n == 0) else round(1 + n / 10, 1)}"
        for n, (x, y) in enumerate(XY[:15])
        for month in (1, 2)
        for day in days
    ]
    (tmp_path / "rain.csv").write_text("\n".join(["x,y,date,rain", *rows]))
    settings = {"PERIOD": 3, "AGGREGATE": 1, "MIN_COVERAGE": 0, "OUTPUT_FILLED": MEMORY}
    results = run("serieskriging", INPUT=tmp_path / "rain.csv", FIELD="rain", **settings)
    np.testing.assert_allclose(column(results["OUTPUT_FILLED"], "value")[:6:2], [np.nan, 1.15, 2.4])
    np.testing.assert_allclose(column(results["OUTPUT_FILLED"], "limit")[:6:2], [0.2, np.nan, np.nan])
    assert "6 of 60 (10%) below a limit of 0.1. They were replaced by half" in results["VERDICT"]


@pytest.mark.slow
def test_a_monitoring_table_gives_a_map_for_each_campaign():
    settings = {"FIELD": "result", "VARIABLE": "benzene", "PERIOD": 5, "PIXEL_SIZE": 5, "OUTPUT": MEMORY}
    results = run("serieskriging", INPUT=public_path("data/gwsdat.csv"), **settings)
    assert np.isfinite(read_raster(results["OUTPUT"]).bands).any(axis=(1, 2)).tolist() == [True] * 14
    assert "35 of 137" in results["VERDICT"]
