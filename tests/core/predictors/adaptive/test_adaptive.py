"""Adaptive kriging against simulated truth."""

import pickle

import numpy as np
import pytest

from isopleth.core import (
    WGS84,
    AdaptiveKriging,
    DataError,
    Feedback,
    Grid,
    OrdinaryKriging,
    Samples,
    Search,
    leave_one_out,
    predict_grid,
)

from support.data import Recorder, gaussian_field, matern, rmse, scattered, surveys


def inside(found, truth):
    return (found.lower <= truth) & (truth <= found.upper)


def interval_score(found, truth):
    return np.mean(
        found.upper - found.lower + 20 * (np.maximum(found.lower - truth, 0) + np.maximum(truth - found.upper, 0))
    )


@pytest.fixture(scope="module")
def skewed():
    xy, gaussian = scattered(700, seed=3)
    values = np.exp(gaussian)
    return AdaptiveKriging(confidence=0.9, threshold=1.5).fit(Samples(xy[:120], values[:120])), xy[120:], values[120:]


@pytest.mark.slow
def test_skewed_values_get_a_logarithm_and_better_intervals(skewed):
    surface, xy, truth = skewed
    found, plain = surface.predict(xy), OrdinaryKriging(confidence=0.9).fit(surface.samples).predict(xy)
    assert sum(model.weight for model in surface.models) == pytest.approx(1)
    assert sum(model.weight for model in surface.models if model.transformed) > 0.7
    assert rmse(found.value, truth) < 1.02 * rmse(plain.value, truth)
    assert interval_score(found, truth) < 0.8 * interval_score(plain, truth)
    assert 0.84 < inside(found, truth).mean() < 0.96
    assert found.lower.min() >= 0
    assert np.mean(found.upper - found.value > found.value - found.lower) > 0.95


def test_the_probability_agrees_with_the_interval_and_with_the_truth(skewed):
    surface, xy, truth = skewed
    found = surface.predict(xy)
    np.testing.assert_array_equal(found.probability > 0.05, found.upper > 1.5)
    np.testing.assert_array_equal(found.probability > 0.95, found.lower > 1.5)
    assert found.probability.mean() == pytest.approx(np.mean(truth > 1.5), abs=0.05)


def test_it_is_exact_at_the_samples(skewed):
    surface = skewed[0]
    found, values = surface.predict(surface.samples.xy), surface.samples.values
    np.testing.assert_array_equal([found.value, found.lower, found.upper], [values] * 3)
    np.testing.assert_array_equal([found.std_error, found.probability], [0 * values, values > 1.5])


def test_the_value_needs_no_error_and_survives_a_journey_to_a_worker(skewed):
    surface, xy, _ = skewed
    travelled = pickle.loads(pickle.dumps(surface.approximate(1e-6)))
    np.testing.assert_allclose(travelled.predict(xy, error=False).value, surface.predict(xy).value, rtol=1e-12)


def test_a_mean_is_that_of_its_points_and_is_better_known(skewed):
    surface, xy = skewed[0], Grid.covering((300, 300, 600, 600), 20).centres()
    mean, points = surface.predict_mean(xy, np.ones(len(xy))), surface.predict(xy)
    assert mean.value == pytest.approx(points.value.mean())
    assert 0.1 < mean.std_error[0] / points.std_error.mean() < 0.6
    assert 0 < mean.lower[0] < mean.value[0] < mean.upper[0]
    assert surface.predict_average(xy[:1]).std_error == pytest.approx(points.std_error[0], rel=1e-6)


@pytest.mark.slow
def test_the_units_and_the_order_of_rows_do_not_matter(skewed):
    surface, xy, _ = skewed
    samples = surface.samples
    other = AdaptiveKriging(confidence=0.9).fit(Samples(samples.xy[::-1] * 8 + 1024, samples.values[::-1] * 1000))
    np.testing.assert_allclose(other.predict(xy * 8 + 1024).upper, 1000 * surface.predict(xy).upper, rtol=2e-3)


@pytest.mark.slow
def test_intervals_follow_a_threefold_change_of_deviation():
    covered = []
    for xy, values, targets, truth in surveys(280, 3, targets=900):
        factor, rough = np.where(xy[:, 0] > 500, 3, 1), targets[:, 0] > 500
        surface = AdaptiveKriging(confidence=0.9).fit(Samples(xy, values * factor))
        hit = inside(surface.predict(targets), truth * np.where(rough, 3, 1))
        covered.append([hit[~rough].mean(), hit[rough].mean()])
    np.testing.assert_allclose(np.mean(covered, axis=0), 0.9, atol=0.045)


@pytest.mark.slow
def test_validation_of_noise_is_no_better_than_the_mean():
    ratios = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        samples = Samples(rng.uniform(0, 1, (40, 2)), rng.lognormal(size=40))
        ratios.append(leave_one_out(AdaptiveKriging().fit(samples)).rmse / samples.values.std(ddof=1))
    assert np.mean(ratios) > 0.99


@pytest.mark.slow
def test_zeros_and_bounds():
    xy, gaussian = scattered(500, seed=1)
    rain = np.maximum(gaussian, 0) ** 2
    found = AdaptiveKriging(upper_bound=2).fit(Samples(xy[:120], rain[:120])).predict(xy[120:])
    assert 0 == found.lower.min() < 2 - 1e-12 < found.upper.max() <= 2
    assert found.value.mean() == pytest.approx(np.minimum(rain[120:], 2).mean(), rel=0.25)
    assert (
        AdaptiveKriging(lower_bound=-9).fit(Samples(xy[:60], gaussian[:60] - gaussian.min())).predict([(-900, 0)]).lower
        > -9
    )


def test_constant_values_and_too_few_samples():
    xy = scattered(12)[0]
    found = AdaptiveKriging().fit(Samples(xy, np.full(12, 7.0))).predict([(5, 5)])
    assert [*found.value, *found.std_error] == [7, 0]
    with pytest.raises(DataError, match="at least 10"):
        AdaptiveKriging().fit(Samples(xy[:9], np.arange(9)))


def test_a_radius_leaves_far_places_empty():
    surface = AdaptiveKriging(search=Search(12, radius=150), threshold=0).fit(Samples(*scattered(80)))
    found = surface.predict([(500, 500), (2000, 0)])
    assert np.isnan([found.value, found.upper, found.probability]).tolist() == [[False, True]] * 3


def test_across_the_antimeridian():
    xy, values = scattered(80)
    lonlat = xy / 1000 + (179.5, 0)
    maps = [
        AdaptiveKriging().fit(Samples(places, values, ellipsoid=WGS84)).predict([(east, 0.5)]).value
        for places, east in ((lonlat - (100, 0), 80.2), (np.where(lonlat > 180, lonlat - 360, lonlat), -179.8))
    ]
    assert maps[0] == pytest.approx(maps[1], abs=0.01)


@pytest.mark.slow
def test_large_data_leave_no_seam_in_a_wide_gap():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 1000, (6000, 2))
    xy = xy[np.abs(xy[:, 0] - 500) > 200]

    def truth(xy):
        return xy[:, 0] / 100 + np.sin(xy[:, 1] / 90)

    feedback, samples = Recorder(), Samples(xy, truth(xy) + rng.normal(0, 0.2, len(xy)))
    surface, grid = AdaptiveKriging().fit(samples, feedback), Grid.covering((340, 400, 660, 420), 1)
    found, nearest = (
        predict_grid(surface, grid),
        predict_grid(OrdinaryKriging(surface.models[0].variogram, Search(32)).fit(samples), grid),
    )
    assert np.abs(np.diff(found.value)).max() < min(0.05, np.abs(np.diff(nearest.value)).max() / 5)
    assert np.abs(np.diff(found.std_error)).max() < 0.03 * found.std_error.mean()
    assert rmse(found.value.ravel(), truth(grid.centres())) < 0.8
    assert leave_one_out(surface).rmse == pytest.approx(0.21, abs=0.02)
    assert surface.coverage([0.5, 0.9]) == pytest.approx([0.5, 0.9], abs=0.04)
    assert not feedback.warnings


def test_the_chance_of_rain_is_the_share_of_wet_places_and_dry_areas_stay_dry():
    xy, gaussian = scattered(800, seed=5)
    rain = 10 * np.maximum(gaussian - np.quantile(gaussian, 0.7), 0) ** 1.5
    found = AdaptiveKriging(threshold=0).fit(Samples(xy[:150], rain[:150])).predict(xy[150:])
    assert found.probability.mean() == pytest.approx(np.mean(rain[150:] > 0), abs=0.07)
    assert np.median(found.value[found.probability < 0.05]) < 0.05 * rain.mean()
    assert inside(found, rain[150:]).mean() > 0.9


@pytest.mark.slow
def test_small_errors_along_survey_lines_do_not_narrow_the_intervals_between_them():
    rng = np.random.default_rng(2)
    lines = np.column_stack([np.arange(150) // 3 * 20.0, np.arange(150) % 3 * 400.0 + 100])
    xy = np.vstack([lines, rng.uniform(0, 1000, (400, 2))])
    values = np.exp(gaussian_field(rng, xy, matern(80)))
    found = AdaptiveKriging().fit(Samples(lines, values[:150])).predict(xy[150:])
    assert inside(found, values[150:]).mean() > 0.88


def test_two_values_are_sent_to_indicator_kriging():
    xy, gaussian = scattered(40)
    AdaptiveKriging().fit(Samples(xy, gaussian > 0), feedback := Recorder())
    assert "only two values" in feedback.warnings


def test_scales_that_share_a_system_krige_as_they_would_alone():
    rng = np.random.default_rng(3)
    xy = rng.uniform(0, 1000, (90, 2))
    samples = Samples(xy, np.exp(np.sin(xy[:, 0] / 150) + rng.normal(0, 0.4, 90)))
    average, places = AdaptiveKriging().fit(samples)._average, rng.uniform(0, 1000, (20, 2))
    assert len(average.solvers) < len(average.members)
    for member in average.members:
        shared = member.place.own(average.solvers[member.place.system].at_points(places, False, True, Feedback()))
        alone = OrdinaryKriging(member.model).fit(member.variable.samples).predict(places)
        assert shared.value[:, 0] == pytest.approx(alone.value, abs=1e-4)
        assert np.sqrt(shared.variance) == pytest.approx(alone.std_error, rel=1e-4)


@pytest.mark.slow
def test_a_ridge_keeps_its_direction_though_the_logarithm_hides_it():
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 10_000, (650, 2))
    background = 0.02 * np.sin(xy[:, 0] / 700 + 2 * np.sin(xy[:, 1] / 900)) + rng.normal(0, 0.004, 650)
    truth = background + np.exp(-(((xy[:, 0] - 0.4 * xy[:, 1] - 3000) / 400) ** 2))
    samples = Samples(xy[:150], truth[:150])
    adaptive, ordinary = (
        np.std(method.fit(samples).predict(xy[150:]).value - truth[150:])
        for method in (AdaptiveKriging(), OrdinaryKriging())
    )
    assert adaptive < 1.3 * ordinary
