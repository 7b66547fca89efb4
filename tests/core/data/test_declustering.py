import numpy as np
import pytest

from isopleth.core import WGS84, Grid, Samples
from isopleth.core.data.declustering import biased_by_clustering, declustering_weights

from support.data import surveys


def test_a_regular_grid_gets_equal_weights_and_a_repeat_shares_one():
    xy = Grid.covering((0, 0, 700, 700), 100).centres()
    samples = Samples([*xy, xy[24] + 1], np.arange(50))
    weights = declustering_weights(samples)[np.argsort(samples.rows)]
    assert weights[[24, 49]].sum() == pytest.approx(1 / 49, rel=0.1)
    np.testing.assert_allclose(np.delete(weights, [24, 49]), 1 / 49, rtol=0.25)


def test_areas_are_true_on_longitude_and_latitude():
    xy = Grid.covering((170, 0, 190, 70), 2).centres()
    samples = Samples((xy + 180) % 360 - 180, xy[:, 1], ellipsoid=WGS84)
    expected = np.average(xy[:, 1], weights=np.cos(np.radians(xy[:, 1])))
    assert declustering_weights(samples) @ samples.values == pytest.approx(expected, abs=0.7)


@pytest.mark.slow
def test_random_sampling_is_not_taken_for_clustering():
    surveyed = [Samples(xy, np.exp(values)) for xy, values, *_ in surveys(50, 30, targets=0)]
    assert sum(biased_by_clustering(samples.values, declustering_weights(samples)) for samples in surveyed) <= 1
