import numpy as np
import pytest
from scipy.special import gamma, kv

from isopleth.core.variogram.families import correlation


@pytest.mark.parametrize("nu", [0.2, 0.4, 1, 1.3, 2, 7.7, 49.9])
@pytest.mark.parametrize("count", [200, 20_000])
def test_matern_is_its_formula_whether_few_or_many_are_asked_for(nu, count):
    u = np.geomspace(1e-3, 500, count)
    expected = 2 ** (1 - nu) / gamma(nu) * u**nu * kv(nu, u)
    np.testing.assert_allclose(correlation("Mat", u.copy(), nu), expected, rtol=0, atol=1e-12)
    near = correlation("Mat", np.r_[0, np.geomspace(1e-300, 1e-3, count)], nu)
    assert near[0] == pytest.approx(1, abs=1e-13)
    assert (np.diff(near) < 1e-10).all()
