"""The sentences that open a report."""

import html
import re

import numpy as np
import pytest

from support.data import scattered
from support.gis import MEMORY, ORIGIN, krige, point_layer, rain, rain_layer, run


@pytest.mark.parametrize("name", ["ordinarykriging", "idw", "indicatorkriging", "fitvariogram", "robustkriging"])
@pytest.mark.slow
def test_the_report_opens_with_it(name, tmp_path):
    grid = {} if name == "fitvariogram" else {"PIXEL_SIZE": 100}
    results = run(name, INPUT=rain_layer(), FIELD="rain", OUTPUT_REPORT=tmp_path / "r.html", **grid)
    page = html.unescape((tmp_path / "r.html").read_text())
    assert page.partition("</h1>")[2].lstrip().startswith(f'<p class="lead">{results["VERDICT"]}</p>')
    assert ("no intervals" in results["VERDICT"]) == (name == "idw")
    assert "typical error" in results["VERDICT"]
    assert "better than using the mean" in results["VERDICT"]


def test_its_figures_are_those_of_the_validation():
    results, values = krige(), rain()[1]
    error, gain = re.match(
        r"The typical error is (\S+) in the units of rain .* is (\d+)% better", results["VERDICT"]
    ).groups()
    by_mean = np.sqrt(np.mean([(value - np.delete(values, n).mean()) ** 2 for n, value in enumerate(values)]))
    assert float(error) == pytest.approx(results["CV_RMSE"], rel=0.005)
    assert int(gain) == round(100 * (1 - results["CV_RMSE"] / by_mean))


@pytest.mark.parametrize(
    ("model", "says"),
    [
        ("40 Nug + 900 Exp(200)", "are honest"),
        ("4 Nug + 90 Exp(200)", "too narrow"),
        ("400 Nug + 9000 Exp(200)", "too wide"),
    ],
)
def test_it_judges_the_intervals(model, says):
    assert says in krige(VARIOGRAM=model)["VERDICT"]


def test_noise_is_not_to_be_relied_on():
    noise = point_layer(scattered(80)[0] + ORIGIN, z=np.random.default_rng(4).normal(size=80))
    assert "Do not rely" in run("ordinarykriging", INPUT=noise, FIELD="z")["VERDICT"]


def test_one_typing_error_is_named():
    xy, values = rain(100)
    values[41] *= 100
    results = run("ordinarykriging", INPUT=point_layer(xy, rain=values), FIELD="rain", PIXEL_SIZE=50, OUTPUT=MEMORY)
    assert f"The value of feature 42 is {values[41]:g}" in results.warnings
    assert "robust kriging" in results.warnings
    assert "The value of feature 42" in results["VERDICT"]


def test_the_tail_of_skewed_values_is_no_typing_error():
    for seed in range(4):
        xy, gaussian = scattered(100, seed)
        results = run("idw", INPUT=point_layer(xy + ORIGIN, z=np.exp(gaussian)), FIELD="z")
        assert "typing error" not in results.warnings


def test_clusters_and_holes_are_no_clean_bill():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 1000, (6, 2)).repeat(20, axis=0) + rng.normal(0, 3, (120, 2))
    clusters = point_layer(xy + ORIGIN, z=rng.normal(0, 3, 6).repeat(20) + rng.normal(0, 0.3, 120))
    verdict = run("ordinarykriging", INPUT=clusters, FIELD="z")["VERDICT"]
    assert float(re.search(r"Between the clusters the standard error is about ([0-9.]+[0-9])", verdict)[1]) > 1.5
    assert "can be used" not in verdict
    assert "may have holes" in krige(RADIUS=70)["VERDICT"]


def test_a_suspect_sample_does_not_hide_negative_predictions():
    xy, values = rain(100)
    values[41] *= 100
    layer = point_layer(xy, rain=values)
    results = krige(INPUT=layer, VARIOGRAM="1 Nug + 900 Mat(100, nu=1.5)", PIXEL_SIZE=20, OUTPUT=MEMORY)
    for text in (results.warnings, results["VERDICT"]):
        assert "feature 42" in text
        assert "Some predictions are negative" in text
