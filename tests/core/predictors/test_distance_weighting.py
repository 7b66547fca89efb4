import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from isopleth.core import WGS84, Grid, InverseDistance, MovingAverage, Samples, Search, WeightedMedian, leave_one_out
from isopleth.core.predictors.far_field import ERROR_BOUND

from support import textbook
from support.data import scattered


def median(values, weights):
    total = 0
    ordered = sorted(zip(values, weights / weights.sum()))
    for position, (value, weight) in enumerate(ordered):
        total += weight
        if total > 0.5 - 1e-13:
            return (value + ordered[position + 1][0]) / 2 if total < 0.5 + 1e-13 else value
    raise AssertionError


@pytest.mark.parametrize(
    "search", [Search(80), Search(7), Search(80, radius=150), Search(8, sectors=4), Search(9, 4, 120)]
)
@pytest.mark.parametrize(
    ("method", "power"),
    [(InverseDistance, 2), (InverseDistance, 3.5), (WeightedMedian, 1), (WeightedMedian, 0), (MovingAverage, 0)],
)
def test_predictions_and_validation_equal_brute_force(method, power, search):
    def brute(xy, values, target):
        used = textbook.nearest(xy, search.max_points, search.radius or np.inf, search.sectors)(target)
        if len(used) < search.min_points:
            return np.nan
        weights = np.linalg.norm(xy[used] - target, axis=1) ** -power
        return median(values[used], weights) if method is WeightedMedian else np.average(values[used], weights=weights)

    (xy, values), targets = scattered(80), scattered(100, 1)[0]
    surface = (method(search) if method is MovingAverage else method(power, search)).fit(Samples(xy, values))
    np.testing.assert_allclose(surface.predict(targets).value, [brute(xy, values, target) for target in targets])
    alone = [brute(np.delete(xy, i, 0), np.delete(values, i), xy[i]) for i in range(80)]
    np.testing.assert_allclose(leave_one_out(surface).prediction.value, alone)
    if power and search.min_points == 1:
        np.testing.assert_array_equal(surface.predict(xy).value, values)


@given(st.floats(1e3, 1e300))
def test_the_median_ignores_an_enormous_sample_of_low_weight(size):
    xy, values = scattered(50)
    targets = xy[np.linalg.norm(xy - xy[values.argmax()], axis=1) > 400] + 20
    maps = [
        WeightedMedian().fit(Samples(xy, v)).predict(targets).value
        for v in (values, np.where(values == values.max(), size, values))
    ]
    np.testing.assert_array_equal(*maps)


@pytest.mark.parametrize("power", [0.3, 1, 2, 4.5, 6, 9])
@pytest.mark.parametrize("layout", ["uniform", "corner", "line", "globe"])
@pytest.mark.slow
def test_the_far_field_keeps_its_error_bound(layout, power):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 1, (2000, 2)) * {"corner": 30, "line": (80, 0)}.get(layout, 80)
    values = np.where(xy[:, 0] > 20, 1.0, -1.0) + rng.choice([0, 1], 2000)
    globe = WGS84 if layout == "globe" else None
    targets = Grid.covering((0, 0, 89, 89), 0.7).centres()
    found = InverseDistance(power, Search(2000)).fit(Samples(xy, values, ellipsoid=globe)).predict(targets).value
    weights = cdist(*(globe.geocentric(p) if globe else p for p in (targets[::7], xy))) ** -power
    assert np.abs(found[::7] - weights @ values / weights.sum(axis=1)).max() < ERROR_BOUND * np.ptp(values)


def test_the_chosen_power_is_the_best_in_cross_validation():
    samples = Samples(*scattered(120))
    scores = {p: leave_one_out(InverseDistance(p).fit(samples)).rmse for p in np.arange(0.5, 8, 0.1).round(1)}
    assert InverseDistance(None).fit(samples).power == min(scores, key=scores.get)


@pytest.mark.parametrize("power", [0.5, 2, 5])
def test_many_samples_are_exact_at_their_cells_and_validate_like_brute_force(power):
    rng, grid = np.random.default_rng(0), Grid.covering((0, 0, 1000, 1000), 8)
    cells = np.sort(rng.choice(125**2, 1200, replace=False))
    xy = np.vstack([grid.centres()[cells], grid.centres()[cells[:50]] + 0.01])
    values = rng.normal(size=len(xy))
    surface = InverseDistance(power, Search(len(xy))).fit(Samples(xy, values))
    np.testing.assert_array_equal(surface.predict(grid.centres()).value[cells], values[:1200])
    weights = (cdist(xy, xy) + np.diag(np.full(len(xy), np.inf))) ** -power
    np.testing.assert_allclose(
        leave_one_out(surface).prediction.value, weights @ values / weights.sum(axis=1), atol=1e-7
    )
