"""Revisited stations are left out whole, as brute force would."""

import numpy as np
import pytest

from isopleth.core import (
    IndicatorKriging,
    InverseDistance,
    MovingAverage,
    NonparametricKriging,
    OrdinaryKriging,
    Samples,
    Search,
    SimpleKriging,
    Splitting,
    TransformedKriging,
    UniversalKriging,
    compare,
    leave_one_out,
)

from support.data import gaussian_field, rmse

MODEL = "0.01 Nug + 1 Exp(3000)"


def revisits(seed=0, stations=25, targets=0):
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 10_000, (stations + targets, 2))
    truth = 10 + gaussian_field(rng, places, lambda h: np.exp(-h / 3000))
    station = np.repeat(np.arange(stations), rng.integers(1, 7, stations))
    xy, values = (
        places[station] + rng.normal(0, 2, (len(station), 2)),
        truth[station] + rng.normal(0, 0.02, len(station)),
    )
    return xy, values, station, (places[stations:], truth[stations:])


@pytest.mark.parametrize(
    "method",
    [
        OrdinaryKriging(MODEL),
        OrdinaryKriging(MODEL, Search(12)),
        OrdinaryKriging(MODEL, Search(12, sectors=4)),
        OrdinaryKriging(MODEL, Search(radius=6000)),
        SimpleKriging(MODEL, mean=10),
        UniversalKriging(MODEL),
        TransformedKriging("0.0001 Nug + 0.01 Exp(3000)"),
        IndicatorKriging([10], variogram=MODEL),
        InverseDistance(),
        InverseDistance(search=Search(8)),
        MovingAverage(Search(8)),
    ],
)
@pytest.mark.slow
def test_validation_equals_refitting_without_the_station(method):
    xy, values, station, _ = revisits()
    found = leave_one_out(method.fit(Samples(xy, values))).prediction
    for number in range(25):
        held = station == number
        expected = method.fit(Samples(xy[~held], values[~held])).predict(xy[held])
        np.testing.assert_allclose(found.value[held], expected.value, rtol=1e-6, atol=1e-9)
        if expected.std_error is not None:
            np.testing.assert_allclose(found.std_error[held], expected.std_error, rtol=1e-5)


@pytest.mark.parametrize("method", [OrdinaryKriging(), InverseDistance(None), NonparametricKriging()])
@pytest.mark.slow
def test_automatic_scores_tell_the_error_at_new_places(method):
    xy, values, _, (places, truth) = revisits(1, 50, 300)
    samples = Samples(xy, values)
    surface = method.fit(samples)
    real = rmse(surface.predict(places).value, truth)
    assert leave_one_out(surface).rmse == pytest.approx(real, rel=0.35)


@pytest.mark.parametrize("scheme", ["k-fold", "hold-out", "blocks"])
def test_no_split_divides_a_station(scheme):
    xy, values, _, _ = revisits()
    nearest = MovingAverage(Search(1))
    assert compare(Samples(xy, values), {"nearest": nearest}, Splitting(scheme)).ranking[0].validation.mae > 0.3


def test_ordinary_designs_have_no_stations():
    rng = np.random.default_rng(0)
    random, grid = rng.uniform(0, 1000, (300, 2)), np.indices((15, 15)).reshape(2, -1).T * 10.0
    clusters = random[:30].repeat(8, axis=0) + rng.normal(0, 15, (240, 2))
    few_sites = random[:4].repeat(40, axis=0) + rng.normal(0, 1, (160, 2))
    lines = np.column_stack([np.tile(np.arange(100.0), 12), np.arange(12).repeat(100) * 500.0])
    for xy in (random, grid, clusters, few_sites, lines):
        assert Samples(xy, rng.normal(size=len(xy))).stations is None


@pytest.mark.parametrize("seed", range(4))
def test_stations_are_found_under_a_wide_scatter(seed):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 2000, (30, 2)).repeat(8, axis=0) + rng.normal(0, 8, (240, 2))
    assert 24 <= Samples(xy, rng.normal(size=240)).stations.max() + 1 <= 30
