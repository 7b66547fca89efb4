import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from isopleth.core.support.minimising import minimised


@given(st.integers(0, 10_000), st.integers(1, 6))
def test_a_quadratic_within_bounds_equals_bounded_least_squares(seed, count):
    rng = np.random.default_rng(seed)
    matrix, target, start = rng.normal(size=(12, count)), 4 * rng.normal(size=12), rng.uniform(-1, 1, count)

    def cost(place):
        assert (np.abs(place) <= 1).all()
        return float(np.sum((matrix @ place - target) ** 2))

    least, place = minimised(cost, start, cost(start), np.tile([-1.0, 1.0], (count, 1)), 1e-6)
    assert least == cost(place) == pytest.approx(cost(lsq_linear(matrix, target, (-1, 1), "bvls").x), abs=1e-2)


def test_it_follows_a_curved_valley():
    def cost(place):
        return 100 * (place[1] - place[0] ** 2) ** 2 + (1 - place[0]) ** 2

    start = np.array([-1.2, 1.0])
    assert minimised(cost, start, cost(start), np.tile([-5.0, 5.0], (2, 1)), 1e-7)[1] == pytest.approx([1, 1], abs=0.02)
