"""gstat's answers on meuse, through Processing."""

import numpy as np
import pytest

from support.data import MEUSE_MODEL, coordinates, public, public_path
from support.gis import MEMORY, column, point_layer, run, write_raster

DUTCH = "EPSG:28992"


def meuse(algorithm, **parameters):
    targets = point_layer(coordinates(public("reference/meuse_targets.csv")), DUTCH)
    defaults = {"INPUT": public_path("data/meuse.csv"), "FIELD": "log_zinc", "SOURCE_CRS": DUTCH}
    return run(algorithm, **{**defaults, "TARGETS": targets, "OUTPUT_TARGETS": MEMORY, **parameters})


def assert_matches(layer, case):
    expected = public(f"reference/meuse_{case}.csv")
    for name in expected.dtype.names:
        np.testing.assert_allclose(column(layer, name), expected[name], rtol=1e-8)


CASES = {
    "simple": ("simplekriging", {"VARIOGRAM": MEUSE_MODEL, "MEAN": 5.9}),
    "universal": ("universalkriging", {"VARIOGRAM": MEUSE_MODEL}),
    "block": ("ordinarykriging", {"VARIOGRAM": MEUSE_MODEL, "BLOCK_SIZE": 40}),
    "boxcox": (
        "transformedkriging",
        {"FIELD": "zinc", "VARIOGRAM": "25 Nug + 250 Sph(900)", "TRANSFORM": 2, "LAMBDA": 0.5, "BACK_TRANSFORM": 1},
    ),
    "idw": ("idw", {"FIELD": "zinc"}),
    "ordinary": ("ordinarykriging", {"VARIOGRAM": MEUSE_MODEL}),
    "ordinary_16": ("ordinarykriging", {"VARIOGRAM": MEUSE_MODEL, "MAX_POINTS": 16}),
    "anisotropic": ("ordinarykriging", {"VARIOGRAM": "0.05 Nug + 0.59 Mat(400, nu=1.5, angle=40, ratio=0.5)"}),
}


@pytest.mark.parametrize("case", CASES)
def test_predictions(case):
    algorithm, parameters = CASES[case]
    assert_matches(meuse(algorithm, **parameters)["OUTPUT_TARGETS"], case)


def test_leave_one_out():
    results = meuse("ordinarykriging", VARIOGRAM=MEUSE_MODEL, OUTPUT_VALIDATION=MEMORY)
    layer = results["OUTPUT_VALIDATION"]
    assert_matches(layer, "leave_one_out")
    residual = public("data/meuse.csv")["log_zinc"] - column(layer, "prediction")
    np.testing.assert_allclose(column(layer, "residual"), residual)
    np.testing.assert_allclose(column(layer, "z_score"), residual / column(layer, "std_error"))
    assert (results["CV_RMSE"], results["CV_MAE"]) == pytest.approx(
        (np.mean(residual**2) ** 0.5, np.abs(residual).mean())
    )


def test_variogram():
    results = meuse("fitvariogram", CUTOFF=1500, LAG_WIDTH=100, MODEL=1, FIT=2, OUTPUT_LAGS=MEMORY)
    expected = public("reference/meuse_variogram.csv")
    np.testing.assert_allclose(column(results["OUTPUT_LAGS"], "semivariance"), expected["matheron"], rtol=1e-8)
    assert [results[name] for name in ("NUGGET", "SILL", "RANGE")] == pytest.approx(
        [0.061595, 0.651411, 942.52], rel=1e-3
    )


def test_indicator():
    results = meuse("indicatorkriging", FIELD="zinc", THRESHOLDS="500", VARIOGRAM="0.04 Nug + 0.2 Sph(700)")
    expected = public("reference/meuse_indicator.csv")["probability"]
    np.testing.assert_allclose(column(results["OUTPUT_TARGETS"], "p_1"), np.clip(expected, 0, 1), rtol=1e-8)


@pytest.fixture
def river(tmp_path):
    """The root of the distance to the river, in the cells that hold a sample or a target."""
    cells = np.full((4500, 3500), np.nan)
    for table in (public("data/meuse.csv"), public("reference/meuse_targets.csv")):
        cells[(334_000 - table["y"]).astype(int), (table["x"] - 178_200).astype(int)] = table["sqrt_dist"]
    return write_raster(tmp_path / "river.tif", cells, 178_199.5, 334_000.5, 1, DUTCH)


@pytest.mark.slow
def test_drift(river):
    results = meuse("universalkriging", TREND=0, DRIFT=[river], VARIOGRAM="0.05 Nug + 0.15 Exp(300)")
    assert_matches(results["OUTPUT_TARGETS"], "drift")
    assert meuse("universalkriging", TREND=0, DRIFT=[river])["CV_RMSE"] < meuse("ordinarykriging")["CV_RMSE"]
