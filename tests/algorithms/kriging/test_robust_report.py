"""What robust kriging says of its scale and its scores, through Processing."""

import numpy as np
import pytest

from support.data import scattered
from support.gis import MEMORY, ORIGIN, column, point_layer, rain, run


def test_the_kept_samples_scores_come_before_those_that_an_outlier_inflates(tmp_path):
    xy, values = rain(80)
    values[7] = 5000
    outputs = {"OUTPUT_VALIDATION": MEMORY, "OUTPUT_REPORT": tmp_path / "r.html"}
    results = run("robustkriging", INPUT=point_layer(xy, z=values), FIELD="z", **outputs)
    residual = column(results["OUTPUT_VALIDATION"], "residual")
    assert results["CV_RMSE"] == pytest.approx(np.sqrt(np.mean(residual**2)))
    without = np.sqrt(np.mean(np.delete(residual, 7) ** 2))
    for text in (results.log, (tmp_path / "r.html").read_text()):
        assert text.index("judge the map by") < text.index(f"{without:.5g}") < text.index(f"{results['CV_RMSE']:.5g}")
        assert "the values as they are" in text


@pytest.mark.slow
def test_the_scale_is_named_and_clean_data_get_one_set_of_scores(tmp_path):
    xy, field = scattered(100)
    layer = point_layer(xy + ORIGIN, z=np.exp(field))
    results = run("robustkriging", INPUT=layer, FIELD="z", OUTPUT_REPORT=tmp_path / "r.html")
    for text in (results.log, (tmp_path / "r.html").read_text()):
        assert "log(value" in text
        assert "without the rejected" not in text
