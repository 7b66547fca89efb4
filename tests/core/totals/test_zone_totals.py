import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from isopleth.core import AdaptiveKriging, Feedback, Grid, OrdinaryKriging, Polygon, Samples
from isopleth.core.data.limits import Limits
from isopleth.core.evaluation.tiles import predict_polygon
from isopleth.core.totals.histogram import histogram_curves
from isopleth.core.totals.intervals import totals_of
from isopleth.core.totals.quantities import _DEVIATES, _WEIGHTS, Change, Distributions, Fitted
from isopleth.core.totals.sums import Sums, Zones
from isopleth.core.totals.surveys import differences_at_shared_sites

QUIET, SITE = Feedback(), Polygon.rectangle((0, 0, 1000, 1000))
CELLS = Grid.covering(SITE.extent, 25)


def gaussian(seed, count=120):
    """Samples among the cells of a field with 0.1 Nug + 1 Exp(200), and the whole field."""
    rng, xy = np.random.default_rng(seed), CELLS.centres()
    covariance = np.exp(-np.linalg.norm(xy[:, None] - xy, axis=2) / 200) + 0.1 * np.eye(len(xy))
    truth, chosen = np.linalg.cholesky(covariance) @ rng.normal(size=len(xy)), rng.choice(len(xy), count, replace=False)
    return Samples(xy[chosen], truth[chosen]), truth


def totals(quantity, polygons, thresholds, pixel=25):
    sums = Sums(Zones(polygons), thresholds)
    list(sums.tiles(quantity, Grid.covering(SITE.extent, pixel), QUIET))
    return totals_of(quantity, sums, range(len(polygons)), np.empty(0), 120, 0.95, 1.0, QUIET)[0], sums


def fitted(samples):
    return Fitted(AdaptiveKriging().fit(samples), np.random.default_rng(1), QUIET)


class Normal:
    def __init__(self, mean, deviation):
        self.found = Distributions(np.array([mean]), (mean + deviation * _DEVIATES)[:, None])

    def distributions(self, xy, feedback):
        return self.found


@given(st.floats(-50, 50), st.floats(0.1, 10), st.floats(0.1, 10), st.floats(-3, 3))
def test_a_change_of_normal_values_has_the_closed_forms(mean, later, earlier, deviate):
    found, deviation = (
        Change(Normal(mean + 7, later), Normal(7, earlier)).distributions(None, QUIET),
        np.hypot(later, earlier),
    )
    threshold = mean + deviate * deviation
    assert found.chance_above(threshold) == pytest.approx([norm.sf(deviate)], abs=1e-6)
    loss = norm.pdf(deviate) - deviate * norm.sf(deviate)
    assert found.excess_over(threshold) / deviation == pytest.approx([loss], abs=0.004)


def test_the_curve_gives_normal_forecasts_a_skewed_histogram_and_keeps_their_mean():
    rng = np.random.default_rng(0)
    observed = rng.exponential(1, 2000)
    quantiles = np.tile(observed.mean() + _DEVIATES[:, None], (1, 2000)) + rng.normal(0, 0.2, 2000)
    curved = histogram_curves(quantiles, _WEIGHTS, observed, Limits(), 0, rng)[0](quantiles)
    assert _WEIGHTS @ curved.mean(axis=1) == pytest.approx(_WEIGHTS @ quantiles.mean(axis=1))
    assert [_WEIGHTS @ (curved > t).mean(axis=1) for t in (0.3, 1, 2)] == pytest.approx(
        np.exp([-0.3, -1, -2]), abs=0.025
    )


@pytest.mark.slow
def test_a_gaussian_mean_and_its_error_are_those_of_block_kriging():
    zones, ratios = [Polygon.rectangle((200, 300, 500, 600)), SITE], []
    for seed in range(3):
        samples = gaussian(seed)[0]
        for zone, found in zip(zones, totals(fitted(samples), zones, [0.0])[0]):
            block = predict_polygon(OrdinaryKriging().fit(samples), zone, points=1600)
            assert abs(found.mean.value[0] - block.value[0]) < 0.4 * block.std_error[0]
            ratios.append((found.mean.upper - found.mean.lower) / (block.upper - block.lower))
    assert np.mean(ratios) == pytest.approx(1, abs=0.12)


@pytest.mark.slow
def test_zones_add_up_and_the_pixel_size_hardly_matters():
    samples = gaussian(4)[0]
    quantity, corners = (
        fitted(samples.with_values(np.exp(samples.values))),
        [(0, 0), (1000, 0), (1000, 1000), (0, 1000)],
    )
    hole = [(310, 220), (640, 290), (455, 707)]
    zones = [Polygon([[corners, hole]]), Polygon([[hole]]), SITE]
    (around, within, whole), finer = totals(quantity, zones, [1, 3], 20)[0], totals(quantity, zones, [1, 3], 10)[0]
    for name in ("total", "area_above", "area_below", "excess", "deficit"):
        parts = [getattr(each, name).value for each in (around, within, whole)]
        assert parts[0] + parts[1] == pytest.approx(parts[2], rel=1e-9)
        assert getattr(finer[1], name).value == pytest.approx(parts[1], rel=0.02)
    assert whole.excess.value - whole.deficit.value == pytest.approx(whole.total.value - 1e6 * np.array([1, 3]))


@pytest.mark.slow
def test_the_area_above_a_high_threshold_is_right_where_the_map_is_not():
    rows = []
    for seed in range(10, 22):
        samples, truth = gaussian(seed, 70)
        (found,), sums = totals(fitted(samples), [SITE], [np.quantile(truth, 0.85)])
        rows.append([*np.ravel(found.area_above), sums.map_area_above[0, 0]])
    value, lower, upper, read = np.transpose(rows) / 1e6
    assert value.mean() == pytest.approx(0.15, abs=0.02)
    assert read.mean() < 0.11
    assert np.sum((lower <= 0.15) & (upper >= 0.15)) >= 10


def test_only_surveys_that_share_most_sites_are_subtracted_site_by_site():
    xy = np.random.default_rng(0).uniform(0, 1000, (30, 2))
    later, earlier = Samples(xy, xy[:, 0] + xy[:, 1]), Samples(xy[::-1] + 0.3, xy[::-1, 0])
    found = differences_at_shared_sites(later, earlier)
    assert (len(found), found.values) == (30, pytest.approx(found.xy[:, 1]))
    assert differences_at_shared_sites(later, earlier.take(np.arange(15))) is None
