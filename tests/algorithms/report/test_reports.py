import pytest

from support.gis import MEMORY, MODEL, column, krige, rain_layer, run


@pytest.mark.slow
def test_reports_are_self_contained(tmp_path):
    results = krige(PIXEL_SIZE=20, OUTPUT=MEMORY, OUTPUT_REPORT=tmp_path / "map.html")
    page = (tmp_path / "map.html").read_text()
    assert page.count('src="data:image/png') == page.count("src=") == 3
    assert MODEL in page
    assert f"{results['CV_RMSE']:.5g}" in page
    results = run(
        "fitvariogram",
        INPUT=rain_layer(),
        FIELD="rain",
        DIRECTIONS="4",
        OUTPUT_LAGS=MEMORY,
        OUTPUT_REPORT=tmp_path / "v.html",
    )
    assert set(column(results["OUTPUT_LAGS"], "direction")) == {0, 45, 90, 135}
    assert (tmp_path / "v.html").read_text().count("<img") == 4
    assert krige(VARIOGRAM=None)["VARIOGRAM_USED"] == results["VARIOGRAM"]
