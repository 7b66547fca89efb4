"""Each predictor's own parameters and outputs, through Processing."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.core import WGS84

from support.gis import MEMORY, column, point_layer, rain, rain_layer, run


def test_robust_kriging_shows_its_edits(tmp_path):
    xy, values = rain(80)
    values[7] = 2047.5
    outputs = {"OUTPUT_OUTLIERS": MEMORY, "OUTPUT_VALIDATION": MEMORY, "OUTPUT_REPORT": tmp_path / "r.html"}
    results = run("robustkriging", INPUT=point_layer(xy, rain=values), FIELD="rain", **outputs)
    layer = results["OUTPUT_OUTLIERS"]
    assert np.flatnonzero(column(layer, "status") == "rejected").tolist() == [7]
    assert column(layer, "source_id")[7] == 8
    assert column(layer, "edited")[7] < 300
    assert column(results["OUTPUT_VALIDATION"], "residual")[7] > 1700
    assert "2047.5" in (tmp_path / "r.html").read_text()
    lenient = run(
        "robustkriging", INPUT=point_layer(xy, rain=values), FIELD="rain", REJECT=0, WINSOR=1e4, OUTPUT_OUTLIERS=MEMORY
    )
    assert set(column(lenient["OUTPUT_OUTLIERS"], "status")) == {"kept"}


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
