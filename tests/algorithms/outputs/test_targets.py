import numpy as np
import pytest

from support.gis import MEMORY, MODEL, ORIGIN, column, krige, make_layer, point_layer, rain_layer, ring, run

A, B = (f"{x} {y}" for x, y in ORIGIN + np.array([(300, 300), (340, 700)]))
SHAPES = {"Point": f"POINT({A})", "MultiPoint": f"MULTIPOINT({A}, {B})", "Polygon": f"POLYGON({ring(0, 0, 400, 300)})"}


def limits(algorithm, targets, **parameters):
    layer = run(algorithm, INPUT=rain_layer(), FIELD="rain", TARGETS=targets, OUTPUT_TARGETS=MEMORY, **parameters)
    return [column(layer["OUTPUT_TARGETS"], name) for name in ("prediction", "std_error", "lower", "upper")]


@pytest.mark.parametrize("kind", SHAPES)
@pytest.mark.parametrize("algorithm", ["ordinarykriging", "simplekriging", "universalkriging", "robustkriging"])
def test_targets_get_the_interval_at_the_confidence(algorithm, kind):
    targets = make_layer(kind, [SHAPES[kind], None])
    value, error, lower, upper = limits(algorithm, targets, VARIOGRAM=MODEL, CONFIDENCE=0.8)
    np.testing.assert_allclose([lower, upper], [value - 1.28155 * error, value + 1.28155 * error], rtol=1e-5)
    assert np.isfinite(lower).tolist() == [True, False]


def test_a_lognormal_interval_reaches_further_up():
    value, _, lower, upper = limits("transformedkriging", point_layer([ORIGIN + 300]), VARIOGRAM="0.5 Exp(200)")
    assert upper - value > value - lower > 0


def test_a_field_named_lower_is_kept():
    results = krige(TARGETS=point_layer([ORIGIN + 300], lower=[7.0]), OUTPUT_TARGETS=MEMORY)
    assert results["OUTPUT_TARGETS"].fields().names() == ["lower", "prediction", "std_error", "lower_2", "upper"]
    assert column(results["OUTPUT_TARGETS"], "lower") == [7]
    assert "lower_2" in results.warnings


def test_targets_without_a_destination_still_get_their_output():
    results = krige(TARGETS=rain_layer(5))
    assert len(column(results["OUTPUT_TARGETS"], "prediction")) == 5
    assert results["OUTPUT_TARGETS"] in results.warnings
