"""The predictors that need no variogram, through Processing."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.core import WGS84

from support.gis import MEMORY, column, point_layer, rain_layer, run


def test_idw_uses_true_distances_on_longitude_and_latitude():
    lonlat, target = np.array([(179.0, 70), (-178, 70), (179.5, 71)]), np.array([(179.9, 70.1)])
    layers = {"INPUT": point_layer(lonlat, "EPSG:4326", v=[1, 5, 20]), "TARGETS": point_layer(target, "EPSG:4326")}
    results = run("idw", **layers, FIELD="v", POWER=3, OUTPUT_TARGETS=MEMORY)
    weights = cdist(WGS84.geocentric(target), WGS84.geocentric(lonlat))[0] ** -3
    assert column(results["OUTPUT_TARGETS"], "prediction") == pytest.approx([np.average([1, 5, 20], weights=weights)])
    assert results["OUTPUT_TARGETS"].fields().names() == ["prediction"]


@pytest.mark.parametrize(("algorithm", "score"), [("idw", "CV_RMSE"), ("weightedmedian", "CV_MAE")])
def test_an_optimised_power_validates_better(algorithm, score):
    fixed, tuned = (
        run(algorithm, INPUT=rain_layer(), FIELD="rain", POWER=0.5, OPTIMISE_POWER=flag) for flag in (False, True)
    )
    assert tuned[score] < fixed[score]
    assert fixed["POWER_USED"] == 0.5 != tuned["POWER_USED"]


def test_nonparametric_kriging_repeats_what_it_tuned():
    inputs = {"INPUT": rain_layer(), "FIELD": "rain", "METHOD": 1, "KERNEL": 1}
    tuned = run("nonparametrickriging", **inputs, OUTPUT_REPORT=MEMORY)
    assert tuned["METHOD_USED"] == "K1S"
    assert run("nonparametrickriging", **inputs, BANDWIDTH=tuned["BANDWIDTH_USED"])["CV_MAE"] == tuned["CV_MAE"]
