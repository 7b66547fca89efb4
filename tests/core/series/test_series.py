import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.core import (
    DataError,
    Feedback,
    OrdinaryKriging,
    Samples,
    Search,
    Series,
    SeriesKriging,
    TransformedKriging,
    leave_one_out,
)
from isopleth.core.series.diagnostics import disagreeing_stations
from isopleth.core.series.terms import DriftTerms

from support.data import Recorder, rmse

MODEL = "0.1 Nug + 1 Exp(200)"


def network(stations=30, dates=40, missing=0.2, seed=0, targets=0):
    """A field with its own mean and spread on each date, and the table of it that has gaps."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (stations + targets, 2))
    factor = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 200) + 0.1 * np.eye(len(xy)))
    truth = factor @ rng.normal(size=(len(xy), dates)) * rng.uniform(0.5, 3, dates) + rng.normal(0, 5, dates)
    return xy, truth, np.where(rng.uniform(size=(stations, dates)) < missing, np.nan, truth[:stations])


def as_series(xy, table, **options):
    station, date = np.indices(table.shape).reshape(2, -1)
    return Series(xy[station], table.ravel(), date, **options)


def arrays(prediction, date=...):
    return (
        [prediction.value[:, date], prediction.std_error[:, date]]
        if date is not ...
        else [prediction.value, prediction.std_error]
    )


def test_dates_whose_solvers_are_not_kept_give_the_same_maps():
    xy, _, table = network(stations=12, dates=32, targets=5)
    surface = SeriesKriging(variogram=MODEL).fit(as_series(xy, np.tile(table, 13)))
    for found in arrays(surface.predict(xy)):
        np.testing.assert_allclose(found[:, -32:], found[:, :32], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("settings", [{}, {"search": Search(8)}, {"filter_nugget": True}, {"block_size": 90}])
def test_each_date_with_a_given_variogram_is_ordinary_kriging_of_its_stations(settings):
    xy, _, table = network()
    table[:22, 5] = np.nan
    surface = SeriesKriging(variogram=MODEL, **settings).fit(as_series(xy, table))
    places, area = np.vstack([xy, xy + 40]), xy[:6] / 4 + 300
    validation = leave_one_out(surface)
    for date in (0, 5, 31, 39):
        plain = OrdinaryKriging(MODEL, **settings).fit(Samples(xy, table[:, date]))
        for ask in (
            lambda s: s.predict(places),
            lambda s: s.predict_mean(area, np.ones(6)),
            lambda s: s.predict_average(area),
        ):
            np.testing.assert_allclose(arrays(ask(surface), date), arrays(ask(plain)), atol=1e-7)
        known = np.isfinite(table[:, date])
        np.testing.assert_allclose(
            np.array(arrays(validation.prediction, date))[:, known], arrays(leave_one_out(plain).prediction), atol=1e-8
        )


@pytest.mark.parametrize("block_size", [None, 90])
def test_a_transform_is_that_of_transformed_kriging(block_size):
    xy, _, table = network(dates=6)
    found = (
        SeriesKriging(variogram=MODEL, transform="log", block_size=block_size)
        .fit(as_series(xy, np.exp(table)))
        .predict(xy + 40)
    )
    expected = TransformedKriging(MODEL, block_size=block_size).fit(Samples(xy, np.exp(table[:, 3]))).predict(xy + 40)
    np.testing.assert_allclose(arrays(found, 3), arrays(expected), rtol=1e-7)


def test_random_slopes_are_a_term_of_the_covariance():
    xy, _, table = network(targets=5)

    def height(places):
        return np.sin(places[:, 0] / 40) + np.cos(places[:, 1] / 30)

    table += np.outer(height(xy[:30]), np.linspace(1, 3, 40))
    series = as_series(xy, table)
    surface = SeriesKriging(variogram=MODEL, drift=height).fit(series)
    terms = DriftTerms(series.stations, height).averaged(xy[:, None], np.ones(1))
    covariance = (
        np.exp(-cdist(xy, xy) / 200) + 0.1 * np.eye(35) + terms * surface._batches[0]._network.ratios * 1.1 @ terms.T
    )
    known = np.flatnonzero(np.isfinite(table[:, 7]))

    def textbook(used, target):
        bordered = np.pad(covariance[np.ix_(used, used)], (0, 1), constant_values=1) - np.diag([0] * len(used) + [1])
        solution = np.linalg.solve(bordered, right := np.r_[covariance[used, target], 1])
        return solution[:-1] @ table[used, 7], np.sqrt(covariance[target, target] - solution @ right)

    np.testing.assert_allclose(
        arrays(surface.predict(xy[30:]), 7), np.transpose([textbook(known, n) for n in range(30, 35)])
    )
    left_out = np.array(arrays(leave_one_out(surface).prediction, 7))[:, known]
    np.testing.assert_allclose(left_out, np.transpose([textbook(known[known != n], n) for n in known]))


def test_pooling_finds_the_model_and_each_dates_spread():
    xy, truth, table = network(dates=100, targets=80)
    surface = SeriesKriging().fit(as_series(xy, table))
    found, best = (
        each.predict(xy[30:]) for each in (surface, SeriesKriging(variogram=MODEL).fit(as_series(xy, table)))
    )
    assert rmse(found.value, truth[30:]) < 1.02 * rmse(best.value, truth[30:])
    inside, calm = (
        (found.lower < truth[30:]) & (truth[30:] < found.upper),
        truth.std(axis=0) < np.median(truth.std(axis=0)),
    )
    assert (inside[:, calm].mean(), inside[:, ~calm].mean()) == pytest.approx((0.95, 0.95), abs=0.025)
    np.testing.assert_array_equal(np.hstack([part.predict(xy[30:]).value for part in surface.periods()]), found.value)


@pytest.mark.parametrize("transform", ["none", "sqrt", "normal-score"])
def test_dry_days_are_dry_and_thin_dates_are_wide_or_empty(transform):
    xy, _, table = network(missing=0)
    rain, feedback = np.maximum(table - table.mean(axis=0), 0), Recorder()
    rain[:, 0], rain[:, 1], rain[1:, 2], rain[2:, 3] = 0, np.nan, np.nan, np.nan
    found = SeriesKriging(transform=transform).fit(as_series(xy, rain), feedback).predict(xy + 40)
    assert np.nanmin(found.lower) == 0 == found.upper[:, 0].max()
    assert np.isnan([found.value[:, 1], found.std_error[:, 1]]).all()
    assert np.median(found.std_error[:, 2:4], axis=0).min() > np.median(found.std_error[:, 4:])
    assert "no data: 1." in feedback.warnings
    assert "wide error: 2." in feedback.warnings


@pytest.mark.slow
def test_a_stations_other_dates_fill_its_gaps_and_a_faulty_one_is_found():
    xy, truth, table = network(dates=120)
    offsets = np.random.default_rng(1).normal(0, 1.5, (30, 1))
    offsets[4] = 12
    surface = SeriesKriging().fit(as_series(xy, table + offsets))
    order = np.argsort(surface.samples.rows)
    filled, gaps, truth = surface.filled().apply(lambda array: array[order]), np.isnan(table), truth + offsets
    assert rmse(filled.value[gaps], truth[gaps]) < 0.7 * rmse(surface.predict(xy).value[gaps], truth[gaps])
    assert 0.91 < np.mean(((filled.lower < truth) & (truth < filled.upper))[gaps]) < 0.98
    np.testing.assert_array_equal(filled.value[~gaps], truth[~gaps])
    assert disagreeing_stations(leave_one_out(surface))[0].station == 4


def test_repeats_and_scattered_fixes_are_one_station():
    xy, _, table = network(dates=8, missing=0)
    station, date = np.indices(table.shape).reshape(2, -1)
    scattered = Series(xy[station] + np.random.default_rng(0).normal(0, 0.2, (240, 2)), table.ravel(), date)
    assert sorted(scattered.values.tolist()) == sorted(table.tolist())
    places, values, dates = [(0, 0)] * 3 + [(5, 5)], [1, 2, 9, 4], [0, 0, 0, 1]
    assert [
        Series(places, values, dates, duplicates=rule, feedback=Feedback()).values[0, 0] for rule in ("mean", "median")
    ] == [4, 2]
    with pytest.raises(DataError, match="several values for one date"):
        Series(places, values, dates, duplicates="refuse")


@pytest.mark.slow
def test_wells_that_keep_their_levels_are_filled_closely_and_their_maps_do_not_jump():
    rng = np.random.default_rng(11)
    xy, places = rng.uniform(0, 1000, (30, 2)), rng.uniform(0, 1000, (40, 2))
    heads = 100 + 20 * rng.normal(size=(30, 1)) + 2 * np.sin(np.arange(30) / 5) + 0.3 * rng.normal(size=(30, 30))
    gaps = rng.random(heads.shape) < 0.2
    surface = SeriesKriging().fit(
        Series(np.repeat(xy, 30, axis=0), np.where(gaps, np.nan, heads).ravel(), np.tile(np.arange(30), 30))
    )
    order = np.lexsort(xy.T[::-1])
    filled, heads, gaps = surface.filled(), heads[order], gaps[order]
    assert np.sqrt(np.mean((filled.value - heads)[gaps] ** 2)) < 0.36
    assert 0.9 < np.mean(((filled.lower < heads) & (heads < filled.upper))[gaps]) < 0.99
    assert np.diff(surface.predict(places).value - 2 * np.sin(np.arange(30) / 5)).std() < 0.4
    assert leave_one_out(surface).rmse > 15


def test_dates_that_never_overlap_are_explained_and_flat_ones_are_mapped():
    xy = [(0, 0), (5, 0), (0, 5), (5, 5)]
    with pytest.raises(DataError, match="No two stations share a date"):
        SeriesKriging().fit(Series(xy, [1, 2, 3, 4], [0, 1, 2, 3]))
    flat = SeriesKriging().fit(Series(xy * 2, [1] * 4 + [2] * 4, [0] * 4 + [1] * 4))
    assert np.allclose(flat.predict([(2, 2)]).value, [1, 2])
