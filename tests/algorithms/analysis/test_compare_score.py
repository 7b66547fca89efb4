import numpy as np
import pytest

from isopleth.algorithms.report.comparison import recommendation
from isopleth.core import Comparison, MethodScore, Prediction, Validation

from support.gis import MEMORY, column, point_layer, rain, run


@pytest.mark.parametrize(
    ("typed", "score", "used", "says"),
    [
        (10, None, "MAE", "ranking is by MAE"),
        (10, 1, "RMSE", "(SCORE) to MAE"),
        (1, 0, "RMSE", ""),
        (1, 2, "MAE", ""),
    ],
)
@pytest.mark.slow
def test_everything_follows_the_score(tmp_path, typed, score, used, says):
    xy, values = rain(100, seed=3)
    values[:3] *= typed
    results = run(
        "comparemethods",
        INPUT=point_layer(xy, rain=values),
        FIELD="rain",
        METHODS=[1, 6, 8],
        SCORE=score,
        OUTPUT=MEMORY,
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    advice, report = results["RECOMMENDATION"], (tmp_path / "r.html").read_text()
    assert (np.diff(column(results["OUTPUT"], used.lower())) >= 0).all()
    assert column(results["OUTPUT"], "method")[0] == results["BEST"]
    assert f"Ranked by: {used}" in results.log
    assert f"p against the best, by {used}" in report
    assert used in advice
    assert says in advice
    assert ("3 of the samples" in advice) == (f">{values[0]:.0f}<" in report) == (typed == 10)
    assert results["BEST"] == "robustkriging" or (typed, used) != (10, "MAE")


def test_a_method_ranked_below_a_clear_loser_is_not_recommended():
    exact = Validation(np.arange(2), np.zeros((2, 2)), np.ones(2), Prediction(np.ones(2)))
    ranking = [MethodScore(name, exact, None, p) for name, p in zip("ABCD", (1, 0.4, 0.01, 0.2))]
    advice = recommendation(Comparison(ranking, {}), dict(zip("ABCD", "ABCD")))
    assert "apart from: B. Any" in advice
    assert advice.endswith("confirm it: D.")
