import numpy as np
import pytest

from isopleth.core import Feedback, Samples, Search
from isopleth.core.data.trend import Trend
from isopleth.core.solver.solver import Solver

from support import textbook
from support.data import scattered


class Cauchy:
    """A covariance that no variogram family gives."""

    scale, nugget, smooth = 3.0, 0.2, True

    def between(self, a, b):
        return 0.8 / (1 + np.sum((a[..., :, None, :] - b[..., None, :, :]) ** 2, axis=-1) / 150**2)

    def search_metric(self, dimensions, reach):
        return None


@pytest.mark.parametrize("count", [80, 12])
def test_any_covariance_that_follows_the_protocol_is_kriged(count):
    samples, targets = Samples(*scattered(80)), scattered(10, 1)[0]
    constant = Trend(samples.space, samples.xy)
    solver = Solver(samples, samples.values[:, None], Cauchy(), constant, Search(count), Feedback())
    found = solver.at_points(targets, False, True, Feedback())
    for target, value, variance in zip(targets, found.value[:, 0], found.variance):
        used = textbook.nearest(samples.xy, count)(target)
        xy = samples.xy[used]
        matrix = np.pad(Cauchy().between(xy, xy) + 0.2 * np.eye(count), (0, 1), constant_values=1)
        matrix[-1, -1] = 0
        right = np.r_[Cauchy().between(target[None], xy)[0], 1]
        solution = np.linalg.solve(matrix, right)
        assert (value, variance) == pytest.approx((solution[:-1] @ samples.values[used], 3 * (1 - solution @ right)))
