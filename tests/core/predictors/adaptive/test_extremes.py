"""Adaptive kriging keeps every measurement, and the effect of an outlier stays local."""

import numpy as np
import pytest

from isopleth.core import AdaptiveKriging, Grid, OrdinaryKriging, Samples, leave_one_out

from support.data import gaussian_field, rmse, scattered

pytestmark = pytest.mark.slow


def with_status(surface, status):
    return surface.edits.rows[surface.edits.status == status].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_real_hot_spots_stay_on_the_map(seed):
    rng = np.random.default_rng(seed)
    xy, cells = (Grid.covering((0, 0, 1000, 1000), size).centres() for size in (100, 20))
    spots, heights = rng.choice(100, 3, replace=False), rng.uniform(400, 900, 3)

    def excess(places):
        return np.exp(-np.sum((places[:, None] - xy[spots]) ** 2, axis=2) / (2 * 40**2)) @ heights

    surface = AdaptiveKriging(threshold=200).fit(Samples(xy, 30 + 4 * gaussian_field(rng, xy, nugget=0.2) + excess(xy)))
    found, truth = surface.predict(cells), 30 + excess(cells)
    assert set(spots) <= set(with_status(surface, "suspect"))
    assert with_status(surface, "rejected") == []
    assert found.value.mean() == pytest.approx(truth.mean(), rel=0.15)
    assert found.probability[truth > 200].mean() > 0.5
    assert found.probability[truth < 35].mean() < 0.02
    assert np.mean((found.lower <= truth) & (truth <= found.upper)) > 0.9


def test_as_one_sample_grows_the_map_beside_it_never_falls_and_far_away_it_stays():
    xy, field = scattered(80, 2)
    places, maps = np.vstack([xy[0] + 12, xy[np.hypot(*(xy - xy[0]).T) > 400] + 20]), []
    for value in (30, 36, 42, 48, 56, 70, 100, 177.7, 179, 1000, 1e6):
        surface = AdaptiveKriging().fit(Samples(xy, np.r_[value, 30 + 4 * field[1:]]))
        assert surface.predict(xy[:1]).value == [value]
        maps.append(surface.predict(places).value)
    maps = np.array(maps)
    assert (np.diff(maps[:, 0]) > 0).all()
    assert maps[-2, 0] > 500
    np.testing.assert_allclose(maps[-1, 1:], maps[-4, 1:], atol=0.01)
    assert rmse(maps[-1, 1:], maps[0, 1:]) < 0.8


def test_an_outlier_is_not_predicted_from_its_own_excess():
    xy, field = scattered(80)
    validation = leave_one_out(AdaptiveKriging().fit(Samples(xy, np.r_[1000, field[1:]])))
    assert abs(validation.prediction.value[0]) < 3


def test_on_request_one_in_twenty_gross_errors_cost_next_to_nothing():
    xy, values = scattered(760, seed=5)
    spoilt = values[:160].copy()
    spoilt[::20] += 10 * spoilt.std()
    clean, surface = (
        AdaptiveKriging(outliers="screen").fit(Samples(xy[:160], given)) for given in (values[:160], spoilt)
    )
    assert with_status(surface, "rejected") == list(range(0, 160, 20))
    errors = [rmse(each.predict(xy[160:]).value, values[160:]) for each in (surface, clean)]
    assert errors[0] < 1.05 * errors[1]
    unchecked = AdaptiveKriging(outliers="keep").fit(Samples(xy[:160], spoilt))
    assert with_status(unchecked, "kept") == list(range(160))


def test_one_more_value_at_the_floor_hardly_changes_the_intervals():
    (xy, field), targets = scattered(100, 3), scattered(200, 4)[0]
    widths = []
    for tied in (29, 30):
        found = AdaptiveKriging().fit(Samples(xy, np.maximum(5 + field, np.sort(5 + field)[tied - 1]))).predict(targets)
        widths.append(np.mean(found.upper - found.lower))
    assert widths[1] == pytest.approx(widths[0], rel=0.05)


def test_a_third_hot_sample_does_not_lower_the_hot_spot():
    xy = Grid.covering((0, 0, 900, 900), 100).centres()
    values = 20 * np.exp(0.3 * gaussian_field(np.random.default_rng(0), xy, nugget=0.2))
    values[[41, 31]], beside = (1000, 600), []
    for values[40] in (60, 120, 180, 240, 400):
        beside.append(AdaptiveKriging().fit(Samples(xy, values)).predict(xy[[40, 41]] + 20).value)
    assert (np.diff(beside, axis=0) > 0).all()


@pytest.mark.parametrize(("count", "share"), [(100, 0.6), (350, 0.28)])
def test_values_at_half_the_limit_keep_their_mean(count, share):
    xy, field = scattered(count + 600, 3, nugget=0.15, reach=120)
    values = 20 * np.exp(1.2 * field)
    values = np.where(values < (limit := np.quantile(values, share)), limit / 2, values)
    adaptive, ordinary = (
        each().fit(Samples(xy[:count], values[:count])) for each in (AdaptiveKriging, OrdinaryKriging)
    )
    assert leave_one_out(adaptive).prediction.value.mean() == pytest.approx(values[:count].mean(), rel=0.06)
    errors = [rmse(each.predict(xy[count:]).value, values[count:]) for each in (adaptive, ordinary)]
    assert errors[0] < 1.1 * errors[1]
