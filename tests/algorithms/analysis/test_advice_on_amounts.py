"""Following the advice must not multiply or lose the total of rain-like amounts."""

import numpy as np
import pytest

from support.data import gaussian_field
from support.gis import ORIGIN, point_layer, run


def survey(seed, shape, count=120):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (count, 2))
    return point_layer(xy + ORIGIN, z=shape(gaussian_field(rng, xy, nugget=0.05)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_stand_ins_for_zero_rule_out_the_logarithm(seed):
    layer = survey(seed, lambda y: np.maximum(10 * np.maximum(y - y.mean() + 0.5, 0) ** 1.5, 0.01))
    assert "normal score transform" in run("exploredata", INPUT=layer, FIELD="z")["ADVICE"]
    assert "does not suit the values" in run("transformedkriging", INPUT=layer, FIELD="z").warnings


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_lognormal_values_get_the_logarithm(seed):
    layer = survey(seed, np.exp)
    assert "logarithm transform" in run("exploredata", INPUT=layer, FIELD="z")["ADVICE"]
    assert "does not suit" not in run("transformedkriging", INPUT=layer, FIELD="z").warnings


def test_a_median_that_loses_the_rain_is_not_endorsed():
    layer = survey(1, lambda y: 10 * np.maximum(y - y.mean() - 0.8, 0) ** 1.5)
    advice = run("comparemethods", INPUT=layer, FIELD="z", METHODS=[6, 7], SCORE=2)["RECOMMENDATION"]
    assert "Any of them" not in advice
    assert "only part of the total: Weighted median" in advice
