"""Exploring, comparing and testing, through Processing."""

import numpy as np
import pytest

from support.gis import MEMORY, ORIGIN, column, point_layer, rain, run

XY, RAIN = rain(150, seed=3)


@pytest.mark.parametrize(
    ("values", "algorithm"),
    [
        (RAIN, "ordinarykriging"),
        (np.exp(RAIN / 25), "transformedkriging"),
        (RAIN + (XY - ORIGIN)[:, 0] / 4, "universalkriging"),
        (np.r_[2000, RAIN[1:]], "robustkriging"),
    ],
)
def test_advice_names_adaptive_kriging_and_the_one_other_algorithm_that_the_data_call_for(values, algorithm):
    results = run("exploredata", INPUT=point_layer(XY, v=values), FIELD="v")
    assert f"({algorithm})" in results["ADVICE"]
    assert results["ADVICE"].index("(adaptivekriging)") < results["ADVICE"].index(f"({algorithm})")
    assert results["ADVICE"].count("kriging)") == 2


@pytest.mark.slow
def test_the_summary_the_box_map_and_the_report(tmp_path):
    layer = point_layer([*XY[:9], XY[0]], v=[1, 2, 3, 4, 5, 6, 7, 8, 100, 1])
    results = run("exploredata", INPUT=layer, FIELD="v", OUTPUT=MEMORY, OUTPUT_REPORT=tmp_path / "r.html")
    assert [results[name] for name in ("COUNT", "LOWER_QUARTILE", "MEDIAN", "MAXIMUM")] == [9, 3, 5, 100]
    assert column(results["OUTPUT"], "class").tolist() == ["< 25%"] * 2 + ["25-50%"] * 2 + ["50-75%"] * 3 + [
        "> 75%",
        "upper outlier",
    ]
    assert "DUPLICATES" in results["ADVICE"]
    assert (tmp_path / "r.html").read_text().count("<img") == 4


@pytest.mark.slow
def test_all_methods_are_ranked_and_a_failure_is_reported(tmp_path):
    layer = point_layer(XY[:50], v=RAIN[:50] - 200)
    results = run("comparemethods", INPUT=layer, FIELD="v", FOLDS=3, OUTPUT=MEMORY, OUTPUT_REPORT=tmp_path / "r.html")
    methods, errors = column(results["OUTPUT"], "method"), column(results["OUTPUT"], "rmse")
    assert (len(methods), methods[0], methods[-1]) == (10, results["BEST"], "transformedkriging")
    assert (np.diff(errors[:-1]) >= 0).all()
    assert np.isnan(errors[-1])
    assert np.isnan(column(results["OUTPUT"], "coverage")[methods == "idw"]).all()
    assert "cannot tell it apart" in (tmp_path / "r.html").read_text()
    assert column(
        run("comparemethods", INPUT=layer, FIELD="v", METHODS=[6], SCHEME=2, OUTPUT=MEMORY)["OUTPUT"], "method"
    ) == ["idw"]


def test_a_hot_spot_is_labelled(tmp_path):
    inside = np.linalg.norm(XY - ORIGIN - 500, axis=1) < 220
    values = np.random.default_rng(0).normal(size=150) + 5 * inside
    results = run(
        "autocorrelation", INPUT=point_layer(XY, v=values), FIELD="v", OUTPUT=MEMORY, OUTPUT_REPORT=tmp_path / "r.html"
    )
    hot = column(results["OUTPUT"], "cluster") == "high-high"
    assert hot[inside].mean() > 0.6  # on the rim, too many neighbours are outside
    assert hot[~inside].mean() < 0.05
    assert column(results["OUTPUT"], "local_moran").mean() == pytest.approx(results["MORAN"])
    assert "have similar values" in (tmp_path / "r.html").read_text()
