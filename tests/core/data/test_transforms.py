import numpy as np
import pytest
from scipy import stats

from isopleth.core.data.transforms import likeliest_power


def test_lambda_is_the_likeliest():
    values = (1 + 0.4 * np.random.default_rng(0).normal(3, 1, 500)) ** 2.5
    assert likeliest_power(values) == pytest.approx(stats.boxcox(values)[1], abs=0.006)
