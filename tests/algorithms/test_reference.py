"""gstat's answers on meuse, through Processing."""

import numpy as np
import pytest

from support.data import MEUSE_MODEL, coordinates, public, public_path
from support.gis import MEMORY, column, point_layer, run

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
