"""What robust kriging must not take for errors: a long tail, a hot spot and the misfit of a smooth model."""

import numpy as np
import pytest

from isopleth.core import FitSettings, LagSettings, OrdinaryKriging, RobustKriging, Samples, fit_variogram

from support.data import Recorder, scattered, surveys

# One family keeps the fits quick.
QUICK = {"family": "Exp", "anisotropy": "none"}


def fitted(xy, values, **settings):
    log = Recorder()
    return RobustKriging(**{**QUICK, **settings}).fit(Samples(xy, values), log), log


def rejected(surface):
    return np.flatnonzero(surface.edits.status == "rejected").tolist()


def nearest(xy, count):
    """The sample nearest to the middle, and its neighbours."""
    middle = xy[np.hypot(*(xy - 500).T).argmin()]
    return np.argsort(np.hypot(*(xy - middle).T))[:count]


def mean_over_ordinary(xy, values, targets, **settings):
    robust = fitted(xy, values, **settings)[0]
    ordinary = OrdinaryKriging(robust.variogram).fit(Samples(xy, values))
    return robust.predict(targets).value.mean() / ordinary.predict(targets).value.mean()


@pytest.mark.parametrize(
    "shape",
    [np.exp, lambda g: np.exp(1.5 * g), lambda g: -np.exp(g), lambda g: np.maximum(g - np.quantile(g, 0.7), 0) ** 2],
    ids=["lognormal", "strongly", "left", "zeros"],
)
@pytest.mark.slow
def test_clean_skewed_values_keep_their_mean(shape):
    ratios = [mean_over_ordinary(xy, shape(field), targets) for xy, field, targets, _ in surveys(150, 4)]
    assert np.mean(ratios) == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_large_skewed_data_keep_their_mean_and_their_plume_but_not_their_errors():
    xy, field, targets, _ = next(surveys(1100, 1, covariance=lambda h: np.exp(-h / 100)))
    values, plume = np.exp(field), nearest(xy, 3)
    assert mean_over_ordinary(xy, values, targets) == pytest.approx(1, abs=0.03)
    values[plume] *= [90, 60, 70]
    values[:4] *= 100
    lost = rejected(fitted(xy, values)[0])
    assert lost[:4] == [0, 1, 2, 3]
    assert not np.isin(plume, lost).any()
    # The scale leaves some skew, which costs about one good sample in a thousand.
    assert len(lost) <= 4 + 3


def test_a_given_variogram_is_kriged_with_and_skewed_values_are_still_judged_on_their_scale():
    xy, field = scattered(150)
    automatic = fitted(xy, np.exp(field))[0]
    given, log = fitted(xy, np.exp(field), variogram=automatic.variogram)
    assert "judged on the scale log(value" in log.notes
    np.testing.assert_allclose(given.predict(xy + 5).value, automatic.predict(xy + 5).value)
    assert "trims their long tail" in fitted(xy, np.exp(field), reject=0)[1].warnings


@pytest.mark.parametrize(("factor", "offset"), [(1e-6, 0), (1, -50), (-3, 7)])
@pytest.mark.slow
def test_edits_follow_the_units_and_the_sign(factor, offset):
    xy, field = scattered(120, 1)
    values = np.exp(field) * np.r_[100, np.ones(119)]
    plain, changed = (fitted(xy, each)[0].edits for each in (values, factor * values + offset))
    assert changed.status.tolist() == plain.status.tolist()
    np.testing.assert_allclose((changed.edited - offset) / factor, plain.edited, rtol=1e-3)


def test_errors_among_skewed_values_are_caught():
    xy, field = scattered(150, 2)
    values = np.exp(field / 2)
    values[:5] = [10 * values[0], 10 * values[1], values[2] + 10 * values.std(), -9999, 1e30]
    surface, log = fitted(xy, values)
    assert "skewed" in log.notes
    assert rejected(surface) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("count", [3, 20])
def test_gross_errors_do_not_select_a_scale(count):
    xy, values = scattered(150, 3)
    values[:count] += np.geomspace(10, 1000, count)
    surface, log = fitted(xy, values)
    assert "skewed" not in log.notes
    assert rejected(surface) == list(range(count))


def test_fit_variogram_agrees_on_skewed_values_with_a_plume():
    xy, field = scattered(120)
    field[nearest(xy, 3)] += 5
    samples = Samples(xy, np.exp(field))
    fit = fit_variogram(samples, FitSettings(**QUICK, lags=LagSettings("qn")))
    assert fit.model == RobustKriging(**QUICK).fit(samples).variogram


@pytest.mark.parametrize("variogram", [None, "0.05 Nug + 1 Exp(200)"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_plume_is_kept_unchanged(variogram, sign):
    xy, values = scattered(150)
    plume = nearest(xy, 3)
    values[plume] += sign * np.array([12, 8, 9])
    values[0] += 10
    surface = fitted(xy, values, variogram=variogram)[0]
    assert rejected(surface) == [0]
    np.testing.assert_allclose(surface.predict(xy[plume]).value, values[plume])


def test_a_plume_on_a_transect():
    along = np.arange(60.0)
    values = np.random.default_rng(0).normal(size=60)
    values[30:33] += [15, 20, 14]
    assert rejected(fitted(np.c_[along, 0 * along], values, variogram="1 Nug")[0]) == []


@pytest.mark.parametrize("errors", [[10, 10], [10, -10, 10], [10, 100, 1000]])
def test_adjacent_errors_that_are_few_or_disagree_are_rejected(errors):
    xy, values = scattered(150)
    spoiled = nearest(xy, len(errors))
    values[spoiled] += errors
    surface = fitted(xy, values)[0]
    assert rejected(surface) == sorted(spoiled)


def test_a_repeated_code_is_rejected():
    xy, values = scattered(150)
    values[nearest(xy, 3)] = -9999
    surface = fitted(xy, values)[0]
    assert rejected(surface) == sorted(nearest(xy, 3))


def franke(xy):
    x, y = 9 * xy.T / 1000
    return (
        0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
        + 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
        - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    )


@pytest.mark.parametrize("errors", [0, 5])
@pytest.mark.parametrize(("count", "variogram"), [(100, None), (300, None), (200, "0.06 Gau(200)")])
@pytest.mark.slow
def test_a_smooth_field_loses_only_its_errors(count, variogram, errors):
    xy = np.random.default_rng(count).uniform(0, 1000, (count, 2))
    values = franke(xy)
    values[:errors] += 10 * values.std()
    surface = fitted(xy, values, variogram=variogram, family=None)[0]
    assert rejected(surface) == list(range(errors))
    assert (surface.edits.status == "winsorised").mean() < 0.03
