import numpy as np

from support.gis import MEMORY, column, point_layer, rain, rain_layer, run


def test_each_threshold_is_scored_on_its_own(tmp_path):
    report = tmp_path / "r.html"
    results = run(
        "indicatorkriging",
        INPUT=rain_layer(155),
        FIELD="rain",
        THRESHOLDS="190; 210",
        PROBABILITY=1,
        OUTPUT_VALIDATION=MEMORY,
        OUTPUT_REPORT=report,
    )
    band, residual = (column(results["OUTPUT_VALIDATION"], name) for name in ("band", "residual"))
    for number, threshold in enumerate((190, 210), start=1):
        rate, brier = (rain(155)[1] > threshold).mean(), np.mean(residual[band == number] ** 2)
        skill = 1 - brier / (rate * (1 - rate))
        line = f"P(> {threshold}): 155 samples, base rate {rate:.3g}, Brier score {brier:.3g}, skill {skill:.2f}"
        assert line in results.log
        assert f">{brier:.5g}<" in report.read_text()
    assert np.isclose(results["CV_RMSE"] ** 2, np.mean(residual**2))
    assert ">310<" not in report.read_text()
    assert "No skill" not in results.warnings


def test_noise_is_said_to_have_no_skill():
    layer = point_layer(rain(100)[0], v=np.random.default_rng(1).normal(size=100))
    assert "No skill is shown for P(≤ 0)" in run("indicatorkriging", INPUT=layer, FIELD="v", THRESHOLDS="0").warnings


def test_a_report_where_no_sample_can_be_predicted(tmp_path):
    report = tmp_path / "r.html"
    run("indicatorkriging", INPUT=rain_layer(), FIELD="rain", VARIOGRAM="1 Exp(9)", RADIUS=0.01, OUTPUT_REPORT=report)
    assert "No sample has enough neighbours" in report.read_text()
