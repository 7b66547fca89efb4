"""Disjunctive kriging, the probability methods, and transformed means over areas."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import eval_hermitenorm, ndtr, ndtri

from isopleth.core import IndicatorKriging, Samples, Search, TransformedKriging, leave_one_out

from support.data import gaussian_field, scattered, surveys

XY, FIELD = scattered(300, nugget=0)
# Exactly lognormal, so that the samples' own histogram is the true one.
SCORES = ndtri((FIELD.argsort().argsort() + 0.5) / 300)
PLACES = np.random.default_rng(1).uniform(0, 1000, (60, 2))
MODEL = "0.1 Nug + 0.9 Exp(200)"


def simple_kriging(values, power=1, places=PLACES):
    among, cross = ((0.9 * np.exp(-cdist(XY, b) / 200)) ** power for b in (XY, places))
    np.fill_diagonal(among, 1)
    weights = np.linalg.solve(among, cross)
    return values @ weights, 1 - np.sum(weights * cross, axis=0)


def test_disjunctive_kriging_is_the_closed_form_on_a_lognormal_field():
    sigma, value, variance = 0.6, 1.0, 0.0
    for order in range(1, 15):
        term = sigma**order / math.factorial(order)
        kriged, unexplained = simple_kriging(eval_hermitenorm(order, SCORES), order)
        value, variance = value + term * kriged, variance + term * sigma**order * unexplained
    surface = TransformedKriging(MODEL, transform="hermite").fit(Samples(XY, np.exp(sigma * SCORES)))
    found = surface.predict(PLACES)
    np.testing.assert_allclose(found.value, np.exp(sigma**2 / 2) * value, rtol=0.02)
    np.testing.assert_allclose(found.std_error, np.exp(sigma**2 / 2) * np.sqrt(variance), rtol=0.04)
    np.testing.assert_allclose(surface.predict(XY[:5]).value, np.exp(sigma * SCORES[:5]))
    assert leave_one_out(surface).coverage > 0.9


def test_disjunctive_probabilities_are_near_the_conditional_ones():
    mean, variance = simple_kriging(SCORES)
    found = (
        IndicatorKriging([1, 2], variogram=MODEL, method="disjunctive").fit(Samples(XY, np.exp(SCORES))).predict(PLACES)
    )
    assert np.abs(found.value - ndtr((np.log([1, 2]) - mean[:, None]) / np.sqrt(variance[:, None]))).mean() < 0.05


def test_simple_indicator_kriging_is_around_the_samples_share():
    below = SCORES <= 0.5
    found = IndicatorKriging([0.5], variogram=MODEL, method="simple").fit(Samples(XY, SCORES)).predict(PLACES)
    np.testing.assert_allclose(
        found.value[:, 0], np.clip(below.mean() + simple_kriging(below - below.mean())[0], 0, 1), atol=1e-9
    )


@pytest.mark.parametrize("method", ["simple", "probability", "disjunctive"])
@pytest.mark.slow
def test_each_method_is_calibrated_and_no_worse_than_the_ordinary(method):
    stated, plain, happened = [], [], []
    for xy, values, places, truth in surveys(100, 10, 150):
        samples, limits = Samples(xy, np.exp(values)), np.exp(np.quantile(values, [0.3, 0.8]))
        stated.append(IndicatorKriging(limits, method=method).fit(samples).predict(places).value)
        plain.append(IndicatorKriging(limits).fit(samples).predict(places).value)
        happened.append(np.exp(truth)[:, None] <= limits)
    stated, plain, happened = map(np.ravel, (stated, plain, happened))
    assert np.mean((stated - happened) ** 2) < 1.02 * np.mean((plain - happened) ** 2)
    for low in (0, 0.25, 0.5, 0.75):
        within = (low <= stated) & (stated <= low + 0.25)
        assert happened[within].mean() == pytest.approx(stated[within].mean(), abs=0.08)


@pytest.mark.parametrize(("transform", "inverse", "mean"), [("log", np.exp, 0), ("sqrt", np.square, 6)])
@pytest.mark.parametrize(("side", "nearest"), [(60, None), (400, None), (60, 60)])
def test_the_mean_over_an_area_has_the_error_of_conditional_simulations(transform, inverse, mean, side, nearest):
    xy, y = XY[:80], SCORES[:80]
    area = 500 + side / 4 * (np.indices((4, 4)).reshape(2, -1).T - 1.5)
    among, cross, own = (0.9 * np.exp(-cdist(a, b) / 200) for a, b in ((xy, xy), (xy, area), (area, area)))
    weights = np.linalg.solve(among + 0.1 * np.eye(80), cross)
    draws = mean + np.random.default_rng(0).multivariate_normal(y @ weights, own - cross.T @ weights, 40_000)
    # The nugget averages out of an area, but raises its mean.
    means = (np.exp(draws + 0.05) if transform == "log" else draws**2 + 0.1).mean(axis=1)
    samples, settings = (
        Samples(xy, inverse(y + mean)),
        {"transform": transform, "mean": mean, "search": Search(nearest)},
    )
    polygon = TransformedKriging(MODEL, **settings).fit(samples).predict_mean(area, np.ones(16))
    block = TransformedKriging(MODEL, **settings, block_size=side).fit(samples).predict([(500, 500)])
    for found, slack in ((polygon, 0.03), (block, 0.2 if side > 200 else 0.05)):
        assert found.value == pytest.approx([means.mean()], rel=0.02)
        assert found.std_error == pytest.approx([means.std()], rel=slack)
        assert np.mean((found.lower < means) & (means < found.upper)) == pytest.approx(0.95, abs=slack / 4 + 0.01)


@pytest.mark.parametrize("transform", ["normal-score", "hermite"])
@pytest.mark.slow
def test_the_limits_of_an_areas_rain_allow_for_a_dry_one(transform):
    covered, lattice = [], 25 * np.indices((5, 5)).reshape(2, -1).T
    areas = lattice + (200 * np.indices((4, 4)).reshape(2, -1).T + 100)[:, None]
    for seed in range(5):
        rng = np.random.default_rng(seed)
        xy = np.vstack([rng.uniform(0, 1000, (100, 2)), *areas])
        rain = np.maximum(gaussian_field(rng, xy) - 0.3, 0)
        surface = TransformedKriging(transform=transform).fit(Samples(xy[:100], rain[:100]))
        for area, truth in zip(areas, rain[100:].reshape(16, -1).mean(axis=1)):
            found = surface.predict_mean(area, np.ones(25))
            covered.append(found.lower[0] <= truth <= found.upper[0])
    assert np.mean(covered) > 0.88
