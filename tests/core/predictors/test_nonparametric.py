import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from isopleth.core import NonparametricKriging, Samples, Search, leave_one_out
from isopleth.core.predictors.nonparametric.weights import METHODS

from support import textbook
from support.data import scattered

KERNELS = {
    "gaussian": lambda u: np.exp(-(u**2) / 2),
    "epanechnikov": lambda u: (1 - u**2) * (u < 1),
    "triangular": lambda u: (1 - u) * (u < 1),
    "uniform": lambda u: 1.0 * (u <= 1),
}


def brute(method, kernel, xy, values, target, count, h=150, g=0.8, k=6):
    near = np.argsort(cdist(xy, xy), axis=1)[:, 1 : k + 1]
    d, z, K = cdist(xy, target[None])[:, 0], values - values.mean(), KERNELS[kernel]
    gap = np.abs(np.median(values[near], axis=1) - np.median(values[np.argsort(d)[:k]]))
    moran = z * z[near].sum(axis=1) / np.mean(z**2)
    weights = {
        "K1S": K(d / h),
        "K2IM": K(d / h) * K(np.exp(-moran)),
        "K2ME": K(d / h) * K(gap / g),
        "K1M": K(d * gap / h),
        "K1A": K(d / h + gap / g),
    }[method]
    used = textbook.nearest(xy, count)(target)
    return np.average(values[used], weights=weights[used]) if weights[used].any() else values.mean()


@pytest.mark.parametrize("count", [60, 15])
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("method", METHODS)
def test_predictions_and_validation_equal_brute_force(method, kernel, count):
    (xy, values), targets = scattered(60), scattered(30, 1)[0]
    surface = NonparametricKriging(method, kernel, 150, 0.8, 6, Search(count)).fit(Samples(xy, values))
    np.testing.assert_allclose(
        surface.predict(targets).value, [brute(method, kernel, xy, values, t, count) for t in targets]
    )
    alone = [brute(method, kernel, np.delete(xy, i, 0), np.delete(values, i), xy[i], count) for i in range(60)]
    np.testing.assert_allclose(leave_one_out(surface).prediction.value, alone)


@given(st.sampled_from(METHODS), st.integers(0, 48), st.floats(-100, 100))
def test_a_held_out_value_never_changes_its_own_prediction(method, sample, change):
    xy, values = np.indices((7, 7)).reshape(2, -1).T * 100.0, scattered(49)[1]
    settings = NonparametricKriging(method, "gaussian", 150, 0.8, 6)
    before, after = (
        leave_one_out(settings.fit(Samples(xy, values + c * (np.arange(49) == sample)))) for c in (0, change)
    )
    assert after.prediction.value[sample] == pytest.approx(before.prediction.value[sample], abs=1e-9)


def test_gaussian_underflow_is_not_zero():
    xy, values = scattered(30)
    far = NonparametricKriging("K1S", bandwidth=1).fit(Samples(xy, values)).predict([(1e5, 0)])
    assert far.value[0] == pytest.approx(values[cdist(xy, [(1e5, 0)]).argmin()])


@pytest.mark.slow
def test_tuning_reports_an_honest_error_and_finds_a_good_bandwidth():
    xy, values = scattered(900)
    samples = Samples(xy[:400], values[:400])

    def error(method):
        return np.abs(method.fit(samples).predict(xy[400:]).value - values[400:]).mean()

    assert error(NonparametricKriging()) < 1.05 * min(
        error(NonparametricKriging("K1S", bandwidth=h)) for h in (15, 25, 40, 60)
    )
    noise = NonparametricKriging().fit(samples.with_values(np.random.default_rng(0).normal(size=400)))
    assert noise.ranking[0][0] > 0.72  # a leak would beat the 0.80 that no method can
