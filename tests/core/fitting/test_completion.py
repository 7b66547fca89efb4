import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import truncnorm

from isopleth.core import (
    AdaptiveKriging,
    DataError,
    Feedback,
    IndicatorKriging,
    OrdinaryKriging,
    Samples,
    Simulation,
    TransformedKriging,
    fit_variogram,
    leave_one_out,
    parse_variogram,
)
from isopleth.core.fitting.censoring import gibbs_draws
from isopleth.core.geometry.grid import Grid
from isopleth.core.support.truncated_normal import truncated_moments

from support import textbook
from support.data import rmse, scattered, surveys

MODEL = parse_variogram("0.1 Nug + 0.9 Exp(300)")


def under_limits(xy, values, limits, seed=0, **options):
    limit = np.random.default_rng(seed).choice(limits, len(values))
    return Samples(xy, np.maximum(values, limit), censored=-1 * (values < limit), **options)


def lognormal(count=80, seed=0, limits=(0.5, 1, 5)):
    xy, values = scattered(count, seed)
    return under_limits(xy, np.exp(1.3 * values), limits)


@given(st.floats(-8, 8), st.floats(0.01, 20) | st.just(np.inf), st.sampled_from([-1, 1]))
def test_truncated_moments_are_scipys(start, width, sign):
    low, high = sorted([sign * start, sign * (start + width)])
    found = np.ravel(truncated_moments(np.array([low]), np.array([high])))
    np.testing.assert_allclose(found, np.ravel(truncnorm.stats(low, high)), atol=1e-5)


@pytest.mark.parametrize(("low", "high"), [(-np.inf, -0.8), (1.2, np.inf)])
def test_the_sampler_gives_the_closed_form_for_one_censored_sample(low, high):
    samples = Samples(*scattered(12))
    covariance = 1 - textbook.semivariance(MODEL, samples.xy, samples.xy) + 0.01 * np.eye(12)
    weights = np.linalg.solve(covariance[1:, 1:], covariance[1:, 0])
    mean, deviation = 0.3 + weights @ (samples.values[1:] - 0.3), np.sqrt(1.01 - weights @ covariance[1:, 0])
    law = truncnorm((low - mean) / deviation, (high - mean) / deviation, mean, deviation)
    intervals = np.r_[low, samples.values[1:]], np.r_[high, samples.values[1:]]
    start = samples.values[:, None].repeat(20_000, axis=1)
    drawn = gibbs_draws(samples, start, intervals, MODEL, 0.3, np.random.default_rng(0), Feedback(), 2)[0]
    np.testing.assert_allclose(np.quantile(drawn, [0.1, 0.5, 0.9]), law.ppf([0.1, 0.5, 0.9]), atol=0.02)


def test_kriging_with_bounds_is_that_of_rejection_sampling():
    (xy, values), targets, rng = scattered(12, 3), np.array([(300.0, 400), (700, 650)]), np.random.default_rng(0)
    side = np.array([-1, -1, 1, -1] + [0] * 8)
    reported = values - 0.3 * side
    found = (
        TransformedKriging(MODEL, transform="none", mean=0).fit(Samples(xy, reported, censored=side)).predict(targets)
    )
    places = np.vstack([targets, xy])
    covariance = 1 - textbook.semivariance(MODEL, places, places)
    weights = np.linalg.solve(covariance[6:, 6:], covariance[6:, :6])
    free = rng.multivariate_normal(values[4:] @ weights, covariance[:6, :6] - covariance[:6, 6:] @ weights, 400_000)
    accepted = free[(side[:4] * (free[:, 2:] - reported[:4]) > 0).all(axis=1), :2]
    np.testing.assert_allclose(found.value, accepted.mean(axis=0), atol=0.02)
    np.testing.assert_allclose(found.std_error, accepted.std(axis=0), atol=0.02)


def test_a_limit_that_says_nothing_changes_neither_the_map_nor_the_validation():
    xy, values = scattered(40)
    side, method = np.r_[np.zeros(20, int), np.full(20, -1)], TransformedKriging(MODEL, transform="none")
    found = method.fit(Samples(xy, np.where(side, 50, values), censored=side))
    without = OrdinaryKriging(MODEL).fit(Samples(xy[:20], values[:20]))
    np.testing.assert_allclose(found.predict(xy + 5).value, without.predict(xy + 5).value, atol=0.01)
    np.testing.assert_allclose(leave_one_out(found).residual[:20], leave_one_out(without).residual, atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", [AdaptiveKriging(), TransformedKriging()], ids=["adaptive", "logarithm"])
def test_bounds_beat_half_the_limit_where_limits_differ(method):
    rows = []
    for xy, values, targets, truth in surveys(150, 4, 400):
        values, truth = np.exp(1.3 * values), np.exp(1.3 * truth)
        kinds = [Samples(xy, values), *(under_limits(xy, values, (0.5, 1, 5), nondetects=r) for r in ("half", "auto"))]
        whole, half, found = (method.fit(samples).predict(targets) for samples in kinds)
        errors = [rmse(np.log(each.value), np.log(truth)) for each in (found, half)]
        covered = np.mean((found.lower <= truth) & (truth <= found.upper))
        rows.append([errors[0] / errors[1], found.value.mean() / whole.value.mean(), covered])
    error, mean, coverage = np.mean(rows, axis=0)
    assert error < 0.85
    assert 0.92 < mean < 1.08
    assert 0.91 < coverage < 0.98


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        AdaptiveKriging(threshold=5),
        *(TransformedKriging(transform=t) for t in ("log", "boxcox", "normal-score", "none")),
    ],
)
def test_at_a_sample_the_prediction_keeps_to_what_is_known(method):
    samples = lognormal()
    found, censored = method.fit(samples).predict(samples.xy), samples.bounds.censored
    assert (found.value < samples.bounds.high)[censored].all()
    assert (found.upper <= samples.bounds.high)[censored].all()
    assert (found.std_error[censored] > 0).all()
    np.testing.assert_allclose(found.value[~censored], samples.values[~censored], rtol=1e-6)
    assert found.probability is None or not found.probability[censored].any()


@pytest.mark.slow
def test_holes_that_miss_the_bedrock_deepen_its_map():
    ratios = []
    for xy, values, targets, truth in surveys(100, 3):
        depth, reach = 30 + 8 * values, np.random.default_rng(0).uniform(15, 40, 100)
        kinds = (
            Samples(xy, np.minimum(depth, reach), censored=1 * (depth > reach), nondetects=r) for r in ("auto", "limit")
        )
        ratios.append([rmse(AdaptiveKriging().fit(each).predict(targets).value, 30 + 8 * truth) for each in kinds])
    assert np.divide(*np.mean(ratios, axis=0)) < 0.9


@pytest.mark.slow
@pytest.mark.parametrize("method", [AdaptiveKriging(), TransformedKriging()], ids=["adaptive", "logarithm"])
def test_the_ground_around_a_plume_stays_clean(method):
    xy = np.random.default_rng(0).uniform(0, 1000, (600, 2))
    truth = 300 * np.exp(-(((xy - 500) / (200, 70)) ** 2).sum(axis=1))
    found = method.fit(under_limits(xy[:100], truth[:100], [1])).predict(xy[100:]).value
    assert np.mean(found[truth[100:] < 0.01] > 1) < 0.05
    assert found.mean() < 1.5 * truth[100:].mean()


@pytest.mark.slow
def test_a_lower_bound_lets_elevations_pass_below_zero():
    xy = np.random.default_rng(0).uniform(0, 1000, (120, 2))
    height = 25 + xy[:, 1] / 200 - 45 * np.exp(-(((xy[:, 0] - 500) / 200) ** 2))
    found = AdaptiveKriging(lower_bound=-100).fit(under_limits(xy, height, [5])).predict([(500, 500)])
    assert found.value[0] < 0
    assert found.lower[0] < -5


@pytest.mark.slow
def test_the_variogram_behind_the_limits_is_recovered():
    ratios = []
    for xy, values, *_ in surveys(150, 5, 0):
        fits = (fit_variogram(each).model for each in (under_limits(xy, values, (-0.5, 0.8)), Samples(xy, values)))
        ratios.append(np.divide(*(model.semivariance([50, 200]) for model in fits)))
    np.testing.assert_allclose(np.mean(ratios, axis=0), 1, atol=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("normal_score", [False, True])
def test_each_realisation_has_its_own_value_within_a_bound(normal_score):
    grid = Grid.covering((0, 0, 1000, 1000), 50)
    cells = np.sort(np.random.default_rng(0).choice(400, 60, replace=False))
    values = np.exp(np.sin(grid.centres()[cells] / 200).sum(axis=1))
    samples = under_limits(grid.centres()[cells], values, (0.8, 2))
    maps = Simulation(normal_score=normal_score).realise(samples, grid).reshape(400, -1)[cells[samples.rows]]
    assert ((samples.bounds.low[:, None] <= maps) & (maps <= samples.bounds.high[:, None])).all()
    np.testing.assert_array_equal(np.ptp(maps, axis=1) > 0, samples.bounds.censored)


@pytest.mark.slow
def test_indicators_are_exact_where_the_limits_settle_them():
    xy, values = scattered(60)
    samples, method = lognormal(60, limits=(0.5, 1)), IndicatorKriging([1, 2], variogram="0.25 Exp(200)")
    exact = method.fit(Samples(xy, np.exp(1.3 * values))).predict(xy + 7).value
    np.testing.assert_allclose(method.fit(samples).predict(xy + 7).value, exact, atol=1e-9)
    surface = IndicatorKriging([0.5], variogram="0.25 Exp(200)").fit(samples)
    open_ones = samples.bounds.censored & (samples.bounds.high == 1)
    np.testing.assert_array_equal(np.isnan(surface.observed()[:, 0]), open_ones)
    assert 0.1 < surface.predict(samples.xy[open_ones]).value.mean() < 0.9


@pytest.mark.slow
def test_units_and_the_order_of_rows_do_not_matter():
    samples = lognormal()
    other = Samples(samples.xy[::-1], 1e6 * samples.bounds.reported[::-1], censored=samples.bounds.side[::-1])
    found, scaled = (TransformedKriging().fit(each).predict(samples.xy + 9).value for each in (samples, other))
    np.testing.assert_allclose(scaled, 1e6 * found, rtol=0.01)


@pytest.mark.parametrize(
    ("repeats", "sides", "rule", "value", "side"),
    [
        ([50, 0.5], [-1, -1], "auto", 0.25, -1),
        ([50, 3], [-1, 0], "auto", 3, 0),
        ([1, 3], [-1, 0], "auto", 2, 0),
        ([1, 3], [-1, 0], "zero", 1.5, 0),
        ([10, 20], [1, 1], "half", 20, 1),
    ],
)
def test_repeats_at_one_place(repeats, sides, rule, value, side):
    samples = Samples([(0, 0), (0, 0), (1, 1)], [*repeats, 7], censored=[*sides, 0], nondetects=rule)
    assert (samples.values[0], samples.bounds.side[0] if samples.bounds else 0) == (value, side)


def test_flags_that_do_not_say_their_side_are_refused():
    with pytest.raises(DataError, match="upper limit"):
        Samples([(0, 0), (1, 1)], [1, 2], censored=[True, False])
