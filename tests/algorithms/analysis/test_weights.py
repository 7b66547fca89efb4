"""Autocorrelation of polygons and by inverse distance, and declustered statistics."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from scipy.spatial.distance import cdist

from support.gis import MEMORY, ORIGIN, column, make_layer, point_layer, rain, ring, run

ROWS, COLUMNS = np.indices((6, 6)).reshape(2, -1)


def squares(side=10):
    shapes = [f"POLYGON({ring(10 * x, 10 * y, 10 * x + side, 10 * y + side)})" for x, y in zip(COLUMNS, ROWS)]
    return make_layer("Polygon", shapes, z=(ROWS + COLUMNS) % 2)


def test_a_chessboard_is_perfectly_unlike_across_its_borders(tmp_path):
    results = run("autocorrelation", INPUT=squares(), FIELD="z", OUTPUT=MEMORY, OUTPUT_REPORT=tmp_path / "r.html")
    assert results["MORAN"] == pytest.approx(-1)
    assert [feature.geometry().area() for feature in results["OUTPUT"].getFeatures()] == pytest.approx([100] * 36)
    with pytest.raises(QgsProcessingException, match="No two polygons share a border"):
        run("autocorrelation", INPUT=squares(9), FIELD="z")
    assert run("autocorrelation", INPUT=squares(9), FIELD="z", RADIUS=11)["MORAN"] == pytest.approx(-1)


@pytest.mark.parametrize("radius", [None, 300])
def test_inverse_distance_weights_give_the_formula_and_its_permutation_test(radius):
    xy, values = rain(40)
    results = run(
        "autocorrelation",
        INPUT=point_layer(xy, z=values),
        FIELD="z",
        WEIGHTS=1,
        RADIUS=radius,
        ROW_STANDARDISE=False,
        OUTPUT=MEMORY,
    )
    apart, z = cdist(xy, xy) + np.diag([np.inf] * 40), values - values.mean()
    weights = (apart <= (radius or 1e9)) / apart
    assert results["MORAN"] == pytest.approx(40 / weights.sum() * (z @ weights @ z) / (z @ z))
    rng, expected = np.random.default_rng(0), []
    for site in range(40):
        null = rng.permuted(np.tile(np.delete(z, site), (2000, 1)), axis=1) @ np.delete(weights[site], site)
        expected.append(2 * min(np.mean(null < weights[site] @ z), np.mean(null > weights[site] @ z)))
    np.testing.assert_allclose(column(results["OUTPUT"], "p_value"), expected, atol=0.12)


def test_declustering_undoes_sampling_that_favours_high_ground(tmp_path):
    rng = np.random.default_rng(0)
    xy = np.vstack([100 * np.indices((10, 10)).reshape(2, -1).T + 50, rng.uniform(800, 950, (100, 2))])
    layer = point_layer(xy + ORIGIN, z=xy[:, 0])
    plain = run("exploredata", INPUT=layer, FIELD="z")
    weighted = run(
        "exploredata", INPUT=layer, FIELD="z", DECLUSTER=True, OUTPUT=MEMORY, OUTPUT_REPORT=tmp_path / "r.html"
    )
    assert plain["MEAN"] > 680
    assert "when weighted by area" in plain["ADVICE"]
    assert (weighted["MEAN"], weighted["STD_DEV"]) == pytest.approx((500, 1000 / 12**0.5), rel=0.04)
    assert column(weighted["OUTPUT"], "weight").mean() == pytest.approx(1)
    assert "Declustered" in (tmp_path / "r.html").read_text()
