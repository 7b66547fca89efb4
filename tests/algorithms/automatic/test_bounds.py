"""Bounds that nobody asked for: assumed where they are likely, and said where they matter."""

import numpy as np
import pytest

from support.data import scattered
from support.gis import ORIGIN, UTM, point_layer, read_raster, run, write_raster

pytestmark = pytest.mark.slow
XY, FIELD = scattered(90, 1)
EXTENT = f"{ORIGIN[0]},{ORIGIN[0] + 1000},{ORIGIN[1]},{ORIGIN[1] + 1000} [{UTM}]"
CELLS = (np.indices((50, 50))[::-1, ::-1].reshape(2, -1).T + 0.5) * 20


def mapped(algorithm, xy, values, folder, **parameters):
    outputs = {name: folder / f"{algorithm}{name}.tif" for name in ("OUTPUT", "OUTPUT_LOWER", "OUTPUT_UPPER")}
    layer = point_layer(xy + ORIGIN, z=values)
    results = run(algorithm, INPUT=layer, FIELD="z", PIXEL_SIZE=20, EXTENT=EXTENT, **outputs, **parameters)
    return results, *(read_raster(path).values.ravel() for path in outputs.values())


@pytest.mark.parametrize(
    ("values", "bound"), [(np.minimum(88 + 7 * FIELD, 99.7), 100), (-np.exp(FIELD), 0)], ids=["percent", "depth"]
)
def test_adaptive_kriging_keeps_within_a_likely_bound_and_ordinary_kriging_says_that_it_passes_it(
    values, bound, tmp_path
):
    assert mapped("adaptivekriging", XY, values, tmp_path)[3].max() <= bound
    results, *_, upper = mapped("ordinarykriging", XY, values, tmp_path)
    assert upper.max() > bound
    assert f"above {bound}" in results["VERDICT"]


def test_amounts_that_happen_to_stay_below_100_get_no_upper_bound(tmp_path):
    assert mapped("adaptivekriging", XY, 98 * np.exp(FIELD - FIELD.max()), tmp_path)[3].max() > 100


def test_a_mountain_above_valley_stations_freezes_and_the_verdict_says_why_that_is_unsure(tmp_path):
    def altitude(xy):
        return 400 + xy[:, 0] / 2 + 2000 * np.exp(-np.sum((xy - 500) ** 2, axis=1) / 150**2)

    drift = [write_raster(tmp_path / "dem.tif", altitude(CELLS).reshape(50, 50), ORIGIN[0], ORIGIN[1] + 1000, 20)]
    low = altitude(XY) < 1200
    values, truth = (10 - 0.0065 * altitude(XY) + 0.2 * FIELD)[low], 10 - 0.0065 * altitude(CELLS)
    values, truth = values - values.min(), truth - values.min()
    results, found, lower, upper = mapped("adaptivekriging", XY[low], values, tmp_path, DRIFT=drift)
    universal, frost = mapped("universalkriging", XY[low], values, tmp_path, DRIFT=drift, TREND=0)[1], truth < 0
    assert np.abs(found - truth)[frost].mean() < np.abs(universal - truth)[frost].mean() + 0.2
    assert np.mean(((lower < truth) & (truth < upper))[frost]) > 0.9
    assert results["VERDICT_LEVEL"] == 1
    assert "'dem' lies beyond its range at the samples" in results["VERDICT"]
    assert "predictions are negative" in results["VERDICT"]


def test_an_assumed_bound_that_narrows_the_intervals_is_said(tmp_path):
    values = 12 - 0.012 * XY[:, 0] + FIELD
    results = mapped("adaptivekriging", XY[values > 0], values[values > 0], tmp_path)[0]
    assert "bound of 0" in results["VERDICT"]


def test_an_assumed_bound_of_100_that_changes_the_map_is_a_caution(tmp_path):
    heads = 106 - np.sum((XY - 500) ** 2, axis=1) ** 0.75 / 700
    results, found, *_ = mapped("adaptivekriging", XY[heads < 99.5], heads[heads < 99.5], tmp_path)
    assert found.max() == pytest.approx(100)
    assert "The bound of 100 changed" in results.warnings
