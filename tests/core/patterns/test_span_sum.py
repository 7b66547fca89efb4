import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.core import Feedback, Grid
from isopleth.core.geometry.space import Space
from isopleth.core.patterns.canvas import Canvas
from isopleth.core.patterns.span_sum import span_sum


@pytest.mark.parametrize("conserve", [True, False])
@pytest.mark.parametrize("radius", [2.5, 9, 150])
def test_spans_equal_counting_each_pair(radius, conserve):
    rng, grid = np.random.default_rng(0), Grid(0, 60, 1, 1.5, 70, 40)
    valid = np.hypot(*(grid.centres() - (50, 45)).T) > 10
    xy, weights = rng.uniform(0, (40, 60), (900, 2)), rng.lognormal(size=900)
    space = Space(xy)
    canvas = Canvas(grid, valid.reshape(40, 70), space, None, Feedback())
    inside = (cdist(xy, grid.centres()) <= radius) & valid
    expected = weights / (1.5 * inside.sum(axis=1) if conserve else np.pi * radius**2) @ inside
    found = span_sum(canvas, space.embed(xy), weights, radius, conserve, Feedback()).ravel()
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=0)
