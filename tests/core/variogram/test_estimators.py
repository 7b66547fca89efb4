import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats
from scipy.spatial.distance import pdist

from isopleth.core import FitSettings, LagSettings, Samples, empirical_variogram, fit_variogram
from isopleth.core.variogram.estimators import kth_gap

from support.data import Recorder, coordinates, public, scattered


def qn(v):
    half = len(v) // 2 + 1
    return (2.2191 * np.sort(pdist(v[:, None]))[half * (half - 1) // 2 - 1]) ** 2


def m_scale(v):
    expected = integrate.quad(lambda t: min(t * t, 2.25) * stats.norm.pdf(t), -9, 9, points=(-1.5, 1.5))[0]
    return optimize.brentq(lambda s: np.minimum((v / s) ** 2, 2.25).mean() - expected, 1e-6, 1e3) ** 2


FORMULAS = {
    "cressie": lambda v: np.mean(np.abs(v) ** 0.5) ** 4 / (0.457 + 0.494 / len(v)),
    "median": lambda v: np.median(v**2) / 0.455,
    "interquartile": lambda v: (stats.iqr(v) / 1.349) ** 2,
    "qn": qn,
    "huber": m_scale,
}


@pytest.mark.parametrize("estimator", FORMULAS)
def test_estimators_equal_brute_force(estimator):
    xy, values = scattered(200)
    lags = empirical_variogram(Samples(xy, values), LagSettings(estimator, 300, 60))
    i, j = np.triu_indices(200, 1)
    differences = (values[j] - values[i]) * np.sign(xy[j, 0] - xy[i, 0])
    expected = [FORMULAS[estimator](differences[np.ceil(pdist(xy) / 60) == n]) / 2 for n in range(1, 6)]
    np.testing.assert_allclose(lags.semivariance, expected, rtol=1e-8)


def test_cressie_hawkins_equals_gstat():
    meuse = public("data/meuse.csv")
    lags = empirical_variogram(Samples(coordinates(meuse), meuse["log_zinc"]), LagSettings("cressie", 1500, 100))
    np.testing.assert_allclose(lags.semivariance, public("reference/meuse_variogram.csv")["cressie_hawkins"], rtol=1e-8)


@given(st.integers(2, 900), st.floats(0, 1), st.sampled_from([0, 1, 9]), st.sampled_from([1, 1e20]))
def test_selection_equals_sorting_every_gap(count, share, decimals, outlier):
    values = np.random.default_rng(count).normal(size=count).round(decimals)
    values[0] *= outlier
    gaps = np.sort(pdist(values[:, None], "cityblock"))
    rank = 1 + int(share * (len(gaps) - 1))
    assert kth_gap(np.sort(values), rank) == pytest.approx(gaps[rank - 1], rel=1e-12, abs=1e-14)


@pytest.mark.parametrize("estimator", FORMULAS)
def test_estimators_recover_gamma_on_clean_fields(estimator):
    runs = [
        empirical_variogram(Samples(*scattered(400, s, 0.2, 60)), LagSettings(estimator, 240, 60)) for s in range(8)
    ]
    truth = 1.2 - np.exp(-runs[0].distance / 60)
    np.testing.assert_allclose(np.mean([lags.semivariance for lags in runs], axis=0), truth, rtol=0.08)


def contaminated(size):
    xy, values = scattered(300)
    return Samples(xy, values + size * (np.arange(300) % 20 == 0))


@pytest.mark.parametrize("estimator", ["median", "interquartile", "qn", "huber"])
def test_estimators_stay_bounded_as_outliers_grow(estimator):
    clean, large, huge = (
        empirical_variogram(contaminated(s), LagSettings(estimator)).semivariance for s in (0, 1e3, 1e12)
    )
    np.testing.assert_allclose(huge, large, rtol=1e-3)
    assert (huge < 2 * clean).all()


@pytest.mark.parametrize(("method", "tolerance"), [("auto", 0.15), ("cressie", 0.7)])
@pytest.mark.slow
def test_a_fit_with_a_robust_estimator_stays_robust(method, tolerance):
    settings, h = FitSettings(method=method, lags=LagSettings("qn")), [50, 200]
    clean, dirty = (fit_variogram(contaminated(size), settings).model.semivariance(h) for size in (0, 1e6))
    np.testing.assert_allclose(dirty, clean, rtol=tolerance)


@pytest.mark.parametrize("estimator", ["median", "interquartile", "qn", "huber"])
def test_ties_fall_back_and_say_so(estimator):
    (xy, values), log = scattered(200), Recorder()
    samples = Samples(xy, (values > np.quantile(values, 0.9)).astype(float))
    lags = empirical_variogram(samples, LagSettings(estimator), log)
    assert "falls back to Cressie–Hawkins" in log.warnings
    np.testing.assert_array_equal(lags.semivariance, empirical_variogram(samples, LagSettings("cressie")).semivariance)
