"""The one outlier score."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core import Feedback, Samples
from isopleth.core.data.outliers import score_outliers

from support.data import gaussian_field, matern, scattered


def scores(xy, values, covariates=None):
    """In the order of the rows."""
    samples = Samples(xy, values)
    found = score_outliers(samples, Feedback(), None if covariates is None else covariates[samples.rows])
    return found.score[np.argsort(samples.rows)]


def suspects(*arguments):
    return np.flatnonzero(np.abs(scores(*arguments)) > 5).tolist()


def nearest(xy, count):
    return np.argsort(np.hypot(*(xy - 500).T))[:count]


def test_on_white_noise_it_is_a_cautious_z_score():
    rng = np.random.default_rng(0)
    found = scores(rng.uniform(0, 1, (5000, 2)), rng.normal(size=5000))
    assert 0.75 < found.std() < 1
    assert np.abs(found).max() < 4.5


@pytest.mark.parametrize("count", [25, 100])
def test_a_value_ten_times_too_large_is_found_among_symmetric_values(count):
    surveys = [scattered(count, seed) for seed in range(20)]
    assert sum(suspects(xy, (10 + 2 * field) * np.r_[10, np.ones(count - 1)]) == [0] for xy, field in surveys) >= 19


def test_clean_skewed_values_seldom_have_a_suspect():
    shapes = np.exp, lambda z: np.exp(1.5 * z), lambda z: np.maximum(z - 0.5, 0) ** 2, lambda z: -np.exp(z)
    surveys = [scattered(150, seed) for seed in range(20)]
    assert np.mean([bool(suspects(xy, shape(field))) for xy, field in surveys for shape in shapes]) < 0.125


def test_a_plume_and_a_step_are_seldom_suspects():
    steps, plumes = 0, 0
    for xy, values in (scattered(150, seed) for seed in range(20)):
        steps += bool(suspects(xy, 0.3 * values + 10 * (xy[:, 0] > 500)))
        values[nearest(xy, 4)] += [14, 11, 12, 9]
        plumes += bool(suspects(xy, values))
    assert max(steps, plumes) <= 3


def test_errors_do_not_mask_each_other_and_a_repeated_code_is_no_plume():
    xy, values = scattered(150)
    assert suspects(xy, values + 12 * (np.arange(150) < 15)) == list(range(15))
    values[nearest(xy, 3)] = -9999
    assert suspects(xy, values) == sorted(nearest(xy, 3))


def test_one_more_tied_value_changes_little():
    xy, field = scattered(150, 1)
    found = []
    for tied in range(1, 90):
        values = np.maximum(10 + 2 * field, np.sort(10 + 2 * field)[tied - 1])
        values[field.argsort()[130]] *= 3
        found.append(scores(xy, values).max())
    assert min(found) > 5
    assert np.abs(np.diff(np.log(found))).max() < 0.25


@given(st.integers(0, 59), st.floats(-8, 8))
def test_it_is_continuous_in_a_value(row, change):
    xy, values = scattered(60)
    before, after = (scores(xy, values + (change + step) * (np.arange(60) == row)) for step in (0, 1e-5))
    np.testing.assert_allclose(before, after, atol=1e-2)


@given(st.floats(1e-6, 1e6), st.sampled_from([-1, 1]), st.floats(-100, 100))
def test_it_follows_the_sign_and_not_the_units(factor, sign, offset):
    xy, values = np.indices((8, 8)).reshape(2, -1).T * 0.1, np.exp(scattered(64)[1])
    np.testing.assert_allclose(
        sign * scores(factor * xy, sign * factor * (values + offset)), scores(xy, values), atol=1e-6
    )


def test_a_covariate_explains_a_lone_peak_but_not_an_error():
    xy, field = scattered(80)
    altitude = np.r_[3000, 300 + 80 * np.random.default_rng(1).normal(size=79)]
    values = 15 + 0.3 * field - 0.0065 * altitude + 10 * (np.arange(80) == 5)
    assert (suspects(xy, values), suspects(xy, values, altitude[:, None])) == ([0, 5], [5])


def test_rural_sites_are_not_judged_by_the_differences_within_a_town():
    named = 0
    for rng in map(np.random.default_rng, range(10)):
        xy = np.vstack([rng.normal(500, 40, (100, 2)), rng.uniform(0, 1000, (14, 2))])
        named += bool(suspects(xy, gaussian_field(rng, xy, matern(120), 0.002)))
    assert named <= 2


def test_lone_values_on_a_constant_background_are_suspects_and_a_rainy_day_is_not():
    xy, field = scattered(100)
    assert suspects(xy, np.r_[5000, 2000, np.full(98, 5.0)]) == [0, 1]
    assert suspects(xy, np.maximum(field - np.quantile(field, 0.85), 0)) == []
