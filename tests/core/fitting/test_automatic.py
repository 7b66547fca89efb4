"""The automatic fit. Each of its rules has a test here that fails without it."""

import numpy as np
import pytest

from isopleth.core import (
    FitSettings,
    Grid,
    IndicatorKriging,
    OrdinaryKriging,
    RobustKriging,
    Samples,
    Search,
    SimpleKriging,
    Simulation,
    TransformedKriging,
    UniversalKriging,
    empirical_variogram,
    fit_variogram,
    parse_variogram,
    predict_grid,
)
from isopleth.core.fitting.pooled_lags import PooledLags
from isopleth.core.fitting.tails import Contrasts

from support import textbook
from support.data import Recorder, coordinates, gaussian_field, matern, public, rmse, scattered, surveys


def fitted(xy, values, **settings):
    return fit_variogram(Samples(xy, values), FitSettings(**settings)).model


def stretched(count, ratio, seed, reach=600):
    """A field whose major axis points north."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (count, 2))
    return xy, gaussian_field(rng, xy / (ratio, 1), lambda h: np.exp(-h / reach), 0.01)


def curve_over_lags(model, samples):
    lags = empirical_variogram(samples)
    curve = np.mean([model.semivariance(lags.distance, bearing) for bearing in range(0, 180, 10)], axis=0)
    return curve / lags.semivariance


@pytest.mark.slow
def test_skewed_isotropic_fields_stay_isotropic_and_beat_the_mean():
    ratios, errors = [], []
    for xy, values, targets, truth in surveys(100, 20):
        values, truth = np.exp(1.5 * values), np.exp(1.5 * truth)
        surface = OrdinaryKriging().fit(Samples(xy, values))
        ratios.append(surface.variogram.structures[0].ratio)
        errors.append(rmse(surface.predict(targets).value, truth) / rmse(values.mean(), truth))
    assert np.sum(np.less(ratios, 0.3)) <= 1
    assert np.median(errors) < 0.92


@pytest.mark.slow
def test_the_normal_scores_show_the_anisotropy_of_skewed_values():
    terms = [fitted(xy, np.exp(2 * y)).structures[0] for xy, y in (stretched(120, 0.2, seed) for seed in range(5))]
    assert all(term.ratio < 0.6 and abs((term.angle + 90) % 180 - 90) < 12 for term in terms)


def test_light_tailed_values_keep_the_geometry_that_ranks_would_blur():
    def ridges(xy):
        return np.sin(xy[:, 0] / 90 + xy[:, 1] / 300) + 0.3 * np.sin(xy[:, 1] / 400)

    errors = [
        rmse(OrdinaryKriging().fit(Samples(xy, ridges(xy))).predict(targets).value, ridges(targets))
        for xy, _, targets, _ in surveys(80, 4)
    ]
    assert np.mean(errors) < 0.004


def test_a_smooth_peak_is_skewed_but_keeps_a_smooth_model():
    def peak(xy):
        return 100 * np.exp(-np.sum((xy - 500) ** 2, axis=1) / 150**2)

    for xy, _, targets, _ in surveys(100, 3):
        surface = OrdinaryKriging().fit(Samples(xy, peak(xy)))
        assert surface.variogram.structures[0].family == "Gau"
        assert rmse(surface.predict(targets).value, peak(targets)) < 2


@pytest.mark.parametrize("wet", [1, 2])
@pytest.mark.slow
def test_wet_gauges_among_dry_ones_get_round_local_bumps(wet):
    for xy, *_ in surveys(60, 8, targets=0):
        centre = np.argmin(np.linalg.norm(xy - 500, axis=1))
        values = np.zeros(60)
        values[np.argsort(np.linalg.norm(xy - xy[centre], axis=1))[[0, 3][:wet]]] = 12
        surface = OrdinaryKriging().fit(Samples(xy, values))
        beside, far = surface.predict([xy[centre] + 1, (0, 0)]).value
        assert surface.variogram.structures[0].ratio == 1
        assert beside > 1.5 > 0.7 > abs(far)


@pytest.mark.slow
def test_a_typing_error_leaves_the_shape_of_the_model_to_the_other_samples():
    for xy, values, *_ in surveys(200, 4, targets=0):
        values = 20 + 4 * values
        model = fitted(xy, np.r_[100 * values[0], values[1:]])
        assert model.nugget < 0.45 * model.semivariance(400)[0]
        assert 0.35 < model.practical_range / fitted(xy, values).practical_range < 3


@pytest.mark.slow
def test_a_typing_error_in_a_smooth_field_digs_no_pits():
    for xy, values, *_ in surveys(200, 6, targets=0, covariance=lambda h: np.exp(-((h / 200) ** 2)), nugget=0.002):
        values, clean = 100 + 10 * values, Recorder()
        surface = OrdinaryKriging().fit(Samples(xy, np.r_[1000, values[1:]]))
        assert surface.variogram.structures[0].family == "Exp"
        assert predict_grid(surface, Grid.around(xy, 10), error=False).value.min() > values.min() - 0.05 * 900
    OrdinaryKriging().fit(Samples(xy, values), clean)
    assert not clean.warnings


def test_the_lags_of_large_data_keep_their_extremes():
    xy, values = scattered(2000)
    values[0] = 100
    lags = PooledLags(xy / 1415, values)
    assert np.average(lags.semivariance, weights=lags.pairs) == pytest.approx(values.var(), rel=0.03)


@pytest.mark.parametrize("count", [3000, 30_000])
def test_the_discount_follows_the_kurtosis_of_contrasts(count):
    rng = np.random.default_rng(0)
    xy, noise = rng.uniform(0, 1000, (count, 2)), rng.normal(size=count)
    assert Contrasts(Samples(xy, noise)).discount > 0.9
    # One value a above noise of variance 1: it adds a⁴ to the fourth moment, and 4 neighbours add a⁴/256 each.
    size = count**0.5
    kurtosis = (3 * 1.25**2 + size**4 / count * (1 + 4 / 256)) / (1.25 + 1.25) ** 2
    assert Contrasts(Samples(xy, np.r_[size, noise[1:]])).discount == pytest.approx(2 / (kurtosis - 1), rel=0.2)


def test_the_curve_is_held_to_the_lags():
    misfits = []
    for xy, values, *_ in surveys(150, 8, targets=0, covariance=matern(70)):
        ratios = curve_over_lags(fitted(xy, values, family="Sph", anisotropy="none"), Samples(xy, values))
        misfits.append(np.abs(np.log(ratios[3:])).mean())
    assert np.mean(misfits) < 0.19


def test_pooled_lags_equal_brute_force():
    xy, values = scattered(150)
    model, xy = parse_variogram("0.1 Nug + 1 Gau(0.2, angle=30, ratio=0.3)"), xy / 1415
    first, second = np.triu_indices(150, 1)
    number = np.unique((np.linalg.norm(xy[first] - xy[second], axis=1) * 45).astype(int), return_inverse=True)[1]
    lags = PooledLags(xy, values)
    for found, of_pairs, tolerance in (
        (lags.semivariance, (values[first] - values[second]) ** 2 / 2, 1e-12),
        (lags.expected(model), textbook.semivariance(model, xy, xy)[first, second], 0.02),
    ):
        np.testing.assert_allclose(found, np.bincount(number, of_pairs) / np.bincount(number), rtol=tolerance)


def test_a_trend_keeps_the_curve_rising_past_the_variance():
    for xy, values, *_ in surveys(100, 4, targets=0):
        values = values + xy[:, 0] / 100
        assert fitted(xy, values, anisotropy="none").practical_range > 2000


@pytest.mark.slow
def test_strong_anisotropy_is_found_in_full():
    terms = [fitted(*stretched(150, 0.1, seed)).structures[0] for seed in range(5)]
    assert all(abs((term.angle + 90) % 180 - 90) < 6 for term in terms)
    assert 0.06 < np.median([term.ratio for term in terms]) < 0.16


def test_the_priors_give_way_to_extreme_anisotropy():
    assert np.median([fitted(*stretched(80, 0.05, seed)).structures[0].ratio for seed in range(6)]) < 0.11


@pytest.fixture(scope="module")
def few():
    return [(OrdinaryKriging().fit(Samples(xy, z)), targets, truth) for xy, z, targets, truth in surveys(15, 60)]


@pytest.mark.slow
def test_few_samples_get_a_moderate_nugget(few):
    shares = [surface.variogram.nugget / surface.variogram.sill for surface, *_ in few]
    assert 0.03 < np.quantile(shares, 0.1) < max(shares) < 0.8


def test_few_samples_get_a_range_that_they_can_show(few):
    ranges = [surface.variogram.practical_range / surface.samples.diagonal for surface, *_ in few]
    assert 0.15 < min(ranges) < np.quantile(ranges, 0.9) < 1.2


def test_few_samples_get_no_smooth_model_by_chance(few):
    assert sum(surface.variogram.structures[0].family in ("Mat", "Gau") for surface, *_ in few) <= 2


def test_few_samples_get_no_anisotropy_by_chance(few):
    assert sum(surface.variogram.structures[0].ratio < 1 for surface, *_ in few) <= 4


@pytest.mark.slow
def test_anisotropy_that_is_asked_for_stays_mild_without_evidence():
    ratios = [fitted(xy, z, anisotropy="fit").structures[0].ratio for xy, z, *_ in surveys(15, 12, targets=0)]
    assert np.quantile(ratios, 0.25) > 0.4


def test_intervals_widen_for_a_fit_to_few_samples(few):
    inside = []
    for surface, targets, truth in few:
        found = surface.predict(targets)
        inside.append((found.lower <= truth) & (truth <= found.upper))
    assert 0.935 < np.mean(inside) < 0.975
    given = OrdinaryKriging(surface.variogram).fit(surface.samples).predict(targets)
    np.testing.assert_array_equal([given.value, given.std_error], [found.value, found.std_error])
    np.testing.assert_allclose(given.upper - given.value, 1.959964 * given.std_error, rtol=1e-6)
    assert "21% wider" in surface.describe()["Intervals"]


@pytest.fixture(scope="module")
def exceedances():
    results = []
    for xy, values, targets, truth in surveys(100, 20, covariance=matern(90), nugget=0.01):
        values, truth = np.exp(1.5 * values), np.exp(1.5 * truth)
        threshold = np.quantile(values, 0.9)
        surface = IndicatorKriging([threshold], above=True).fit(Samples(xy, values))
        results.append((surface.variograms[0], surface.predict(targets).value[:, 0], truth > threshold))
    return results


@pytest.mark.slow
def test_probabilities_of_a_rare_event_are_skilful_and_calibrated(exceedances):
    _, stated, happened = (np.array(column) for column in zip(*exceedances))
    assert np.mean((stated - happened) ** 2) < 0.75 * np.mean((0.1 - happened) ** 2)
    assert happened[stated > 0.6].mean() == pytest.approx(stated[stated > 0.6].mean(), abs=0.12)


def test_an_indicator_gets_a_rough_model_with_a_nugget_and_its_own_variance(exceedances):
    for model, *_ in exceedances:
        assert model.structures[0].family in ("Sph", "Exp")
        assert model.nugget > 0.01 * model.sill
        assert model.sill == pytest.approx(0.09, rel=0.15)


def test_an_indicators_sill_never_exceeds_a_quarter():
    xy, values = scattered(100)
    assert IndicatorKriging().fit(Samples(xy, values + xy[:, 0] / 50)).variograms[1].sill <= 0.25


def test_an_indicator_takes_the_anisotropy_of_its_variable():
    xy, values = stretched(120, 0.1, 0)
    assert (
        IndicatorKriging([np.quantile(values, 0.95)]).fit(Samples(xy, values)).variograms[0].structures[0].ratio < 0.4
    )


@pytest.mark.parametrize("method", ["auto", "reml"])
def test_true_sill_holds_the_sill_near_the_variance_under_a_trend(method):
    xy, values = scattered(100)
    values += xy[:, 0] / 300
    loose, held = (fitted(xy, values, method=method, true_sill=flag).sill / values.var() for flag in (False, True))
    assert held < 1.4 < loose


def test_every_kind_of_kriging_takes_the_model_of_fit_variogram():
    xy, values = scattered(80)
    samples, model = Samples(xy, values), fitted(xy, values)
    for method in (OrdinaryKriging(search=Search(8)), SimpleKriging(), UniversalKriging(trend=0)):
        assert method.fit(samples).variogram == model
    logged = TransformedKriging().fit(Samples(xy, np.exp(values))).variogram
    np.testing.assert_allclose(logged.semivariance([50, 500]), model.semivariance([50, 500]), rtol=1e-4)


@pytest.mark.parametrize(
    "method", [OrdinaryKriging, SimpleKriging, UniversalKriging, TransformedKriging, RobustKriging, IndicatorKriging]
)
@pytest.mark.slow
def test_anisotropy_can_be_forbidden_or_forced(method):
    def ratio(data, rule):
        surface = method(anisotropy=rule).fit(Samples(data[0], 10 + data[1]))
        return (surface.variograms[0] if method is IndicatorKriging else surface.variogram).structures[0].ratio

    assert ratio(stretched(80, 0.15, 1), "auto") < 0.5
    assert ratio(stretched(80, 0.15, 1), "none") == 1
    assert ratio(scattered(50), "fit") < 1


def test_anisotropy_is_keyword_only_and_moves_no_argument():
    assert OrdinaryKriging(None, Search(), None, False, None, None, 0.95, None, 40).block_size == 40
    with pytest.raises(TypeError):
        Simulation(None, Search(), None, 10, 1, True, False, "none")


@pytest.mark.parametrize(
    ("text", "warned"), [("0.05 Nug + 1 Exp(200)", False), ("3 Exp(200)", True), ("0.2 Exp(200)", True)]
)
def test_a_curve_that_leaves_the_lags_gets_a_warning(text, warned):
    log = Recorder()
    OrdinaryKriging(text).fit(Samples(*scattered(150)), log)
    assert ("leaves the lags" in log.warnings) == warned


def test_meuse_zinc_stays_within_its_samples_and_follows_its_lags():
    meuse = public("data/meuse.csv")
    samples = Samples(coordinates(meuse), meuse["zinc"])
    surface = OrdinaryKriging().fit(samples)
    assert predict_grid(surface, Grid.around(samples.xy, 20), error=False).value.max() <= 1.05 * meuse["zinc"].max()
    assert np.abs(curve_over_lags(surface.variogram, samples) - 1).max() <= 0.4
    assert max(model.sill for model in IndicatorKriging().fit(samples).variograms) <= 0.25
