import numpy as np
import pytest

from isopleth.core import (
    DataError,
    FitSettings,
    LagSettings,
    Samples,
    SettingsError,
    empirical_variogram,
    fit_variogram,
    parse_variogram,
)
from isopleth.core.fitting.lag_fit import gaussian_lag_covariance
from isopleth.core.fitting.likelihood import Likelihood
from isopleth.core.variogram import empirical

from support.data import Recorder, coordinates, gaussian_field, public, scattered
from support.textbook import semivariance


def simulate(text, count, seed):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (count, 2))
    gamma = semivariance(parse_variogram(text), xy, xy)
    return Samples(xy, np.linalg.cholesky(8 * gamma.max() - gamma) @ rng.standard_normal(count))


def test_lags_and_fit_equal_gstat():
    meuse, expected = public("data/meuse.csv"), public("reference/meuse_variogram.csv")
    samples, settings = Samples(coordinates(meuse), meuse["log_zinc"]), LagSettings(cutoff=1500, width=100)
    lags = empirical_variogram(samples, settings)
    np.testing.assert_array_equal(lags.pairs, expected["pairs"])
    np.testing.assert_allclose(lags.distance, expected["distance"], rtol=1e-8)
    np.testing.assert_allclose(lags.semivariance, expected["matheron"], rtol=1e-8)
    nugget, structure = fit_variogram(samples, FitSettings("Sph", method="wls", lags=settings)).model.terms
    assert (nugget.sill, structure.sill, structure.range) == pytest.approx((0.061595, 0.589816, 942.52), rel=1e-3)


@pytest.mark.parametrize("method", ["ols", "wls", "cressie", "gls", "ml", "reml"])
@pytest.mark.slow
def test_every_method_recovers_the_model(method):
    truth, h = "0.2 Nug + 1 Sph(200)", np.array([40, 100, 250])
    settings = FitSettings("Sph", method=method, anisotropy="none")
    curves = [fit_variogram(simulate(truth, 280, seed), settings).model.semivariance(h) for seed in range(8)]
    np.testing.assert_allclose(np.mean(curves, axis=0), parse_variogram(truth).semivariance(h), rtol=0.13)


@pytest.mark.parametrize("method", ["auto", "cressie"])
@pytest.mark.parametrize(
    "term", ["1 Exp(80)", "1 Gau(90)", "1 Mat(40, nu=1.5)", "0.01 Pow(0.8)", "1 Sinc(30)", "0.004 Lin(0)"]
)
@pytest.mark.slow
def test_every_family_is_recovered(term, method):
    truth, h = parse_variogram(f"0.1 Nug + {term}"), np.array([30, 80])
    settings = FitSettings(truth.terms[1].family, method=method, anisotropy="none")
    curves = [fit_variogram(simulate(str(truth), 250, seed), settings).model.semivariance(h) for seed in range(5)]
    np.testing.assert_allclose(np.mean(curves, axis=0), truth.semivariance(h), rtol=0.25)


@pytest.mark.parametrize("settings", [FitSettings(), FitSettings("Exp", method="wls", anisotropy="fit")])
@pytest.mark.slow
def test_anisotropy_is_found(settings):
    term = fit_variogram(simulate("0.02 Nug + 1 Exp(150, angle=60, ratio=0.3)", 700, 1), settings).model.terms[1]
    assert term.angle == pytest.approx(60, abs=12)
    assert term.ratio == pytest.approx(0.3, abs=0.12)


@pytest.mark.slow
def test_isotropic_fields_get_one_isotropic_structure():
    models = [fit_variogram(Samples(*scattered(210, seed))).model for seed in range(8)]
    assert sum(len(model.terms) == 2 and model.terms[1].ratio == 1 for model in models) >= 7


@pytest.mark.slow
def test_two_scales_earn_a_second_structure():
    samples = simulate("0.01 Nug + 0.3 Gau(25) + 2 Gau(300)", 900, 0)
    assert len(fit_variogram(samples).model.structures) == 2
    short, long = fit_variogram(samples, FitSettings("Gau", structures=2)).model.structures
    assert short.range == pytest.approx(25, rel=0.3)
    assert long.range > 5 * short.range


def test_the_likelihood_equals_its_formula_and_vecchia_follows_it():
    xy, values = scattered(400)
    xy, ones = xy / 1500, np.ones((400, 1))
    exact, vecchia = Likelihood(xy, values, ones, 400, 0), Likelihood(xy, values, ones, 0, 400)
    models = [parse_variogram(text) for text in ("0.05 Nug + 1 Exp(0.13)", "0.4 Nug + 1 Sph(0.2)")]
    for model in models:
        covariance = model.sill - semivariance(model, xy, xy)
        inverse = np.linalg.inv(covariance)
        residual = values - inverse.sum(axis=0) @ values / inverse.sum()
        scale = residual @ inverse @ residual / 399
        deviance = 399 * np.log(scale) + np.linalg.slogdet(covariance)[1] + np.log(inverse.sum())
        assert exact.deviance(model).minimum() == pytest.approx((deviance, scale))
        assert vecchia.deviance(model).minimum()[0] == pytest.approx(deviance, abs=5)


@pytest.mark.slow
def test_the_covariance_of_lags_matches_simulation():
    samples, rng = Samples(*scattered(60)), np.random.default_rng(0)
    settings = LagSettings(cutoff=400, width=100)
    draws = [empirical_variogram(samples.with_values(gaussian_field(rng, samples.xy)), settings) for _ in range(2500)]
    formula = gaussian_lag_covariance(samples.points, empirical.LagClasses(samples, settings), draws[0], 1.0)
    observed = np.cov([lags.semivariance for lags in draws], rowvar=False)
    np.testing.assert_allclose(formula(parse_variogram("1 Exp(200)")), observed, rtol=0.15)


def test_noise_gets_a_warning():
    rng, log = np.random.default_rng(0), Recorder()
    fit_variogram(Samples(rng.uniform(0, 1, (150, 2)), rng.normal(size=150)), feedback=log)
    assert "no spatial correlation" in log.warnings


def test_clear_errors():
    with pytest.raises(DataError, match=r"at least 10 points.*IDW"):
        fit_variogram(Samples(*scattered(5)))
    with pytest.raises(SettingsError, match="Raise CUTOFF"):
        empirical_variogram(Samples(*scattered(30)), LagSettings(cutoff=0.01))
