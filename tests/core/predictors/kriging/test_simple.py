import numpy as np
import pytest

from isopleth.core import (
    Grid,
    Samples,
    Search,
    SimpleKriging,
    parse_variogram,
    predict_grid,
)

from support import textbook
from support.data import scattered

MODEL = parse_variogram("0.05 Nug + 1 Exp(200)")


@pytest.mark.parametrize("count", [150, 25])
def test_simple_kriging_equals_its_formula(count):
    (xy, values), grid = scattered(150), Grid.covering((0, 0, 1000, 1000), 15)
    found = predict_grid(SimpleKriging(MODEL, Search(count), mean=0.4).fit(Samples(xy, values)), grid)
    for cell, target in list(enumerate(grid.centres()))[::200]:
        used = textbook.nearest(xy, count)(target)
        cross = 1.05 - textbook.semivariance(MODEL, xy[used], target[None])[:, 0]
        weights = np.linalg.solve(1.05 - textbook.semivariance(MODEL, xy[used], xy[used]), cross)
        assert found.value.flat[cell] == pytest.approx(0.4 + weights @ (values[used] - 0.4))
        assert found.std_error.flat[cell] ** 2 == pytest.approx(1.05 - weights @ cross)
