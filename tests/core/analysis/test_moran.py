import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import hypergeom

from isopleth.core import Samples, autocorrelation

from support.data import coordinates, public, scattered


# From PySAL's esda 2.9.0 on zinc: Moran, Geary, and the first sample's local Moran.
@pytest.mark.parametrize(
    ("radius", "standardise", "moran", "geary", "local"),
    [
        (None, True, 0.41352264871045313, 0.5137007415582626, 0.461764996080059),
        (None, False, 0.41352264871045313, 0.5137007415582626, 3.694119968640472),
        (400, True, 0.32060099147397814, 0.6333557163904712, 0.24094271240089377),
        (400, False, 0.27596719208061343, 0.6386162122412649, 2.409427124008938),
    ],
)
def test_meuse_agrees_with_esda(radius, standardise, moran, geary, local):
    meuse = public("data/meuse.csv")
    result = autocorrelation(Samples(coordinates(meuse), meuse["zinc"]), radius=radius, row_standardise=standardise)
    # esda's local index divides by the variance with n − 1, and ours with n.
    assert (result.moran, result.geary, result.local_moran[0] * 154 / 155) == pytest.approx(
        (moran, geary, local), rel=1e-12
    )
    assert result.moran_p == result.geary_p == 0.002


def test_local_p_values_equal_those_of_full_enumeration():
    xy, values = scattered(11)
    result = autocorrelation(Samples(xy, values), radius=400, permutations=20_000)
    for i, near in enumerate((cdist(xy, xy) <= 400) & ~np.eye(11, dtype=bool)):
        sums = (
            np.array([sum(draw) for draw in itertools.combinations(np.delete(values, i), near.sum())])
            - values[near].sum()
        )
        exact = min(1, 2 * min(np.mean(sums <= 1e-9), np.mean(sums >= -1e-9))) if near.any() else np.nan
        assert result.p_value[i] == pytest.approx(exact, abs=0.02, nan_ok=True)


@pytest.mark.slow
def test_noise_is_rarely_significant():
    rng, xy = np.random.default_rng(0), scattered(100)[0]
    results = [autocorrelation(Samples(xy, rng.normal(size=100)), permutations=199, seed=seed) for seed in range(200)]
    assert np.mean([r.moran_p <= 0.05 for r in results]) == pytest.approx(0.05, abs=0.03)
    assert np.mean([r.p_value <= 0.05 for r in results]) == pytest.approx(0.05, abs=0.01)
    assert np.mean([(r.cluster != "not significant").any() for r in results]) < 0.08


@pytest.mark.parametrize("count", [1000, 10_000])
def test_a_small_hot_spot_among_many_samples_is_labelled(count):
    rng = np.random.default_rng(0)
    xy, values = rng.uniform(-1, 1, (count, 2)), rng.normal(size=count)
    outwards = np.argsort(np.hypot(*xy.T))
    values[outwards[:20]] += 5
    cluster = autocorrelation(Samples(xy, values)).cluster[outwards]
    assert np.sum(cluster[:20] == "high-high") >= 15
    assert np.sum(cluster[60:] != "not significant") <= 4


@pytest.mark.parametrize(("radius", "sign"), [(None, 1), (0.12, -1)])
@pytest.mark.slow
def test_far_tails_follow_the_hypergeometric_law_of_presences(radius, sign):
    xy = np.random.default_rng(0).uniform(-1, 1, (1000, 2))
    present = np.hypot(*xy.T) < 0.25
    result = autocorrelation(Samples(xy, sign * present), radius=radius, permutations=4999)
    apart = cdist(xy, xy) + 9 * np.eye(1000)
    near = apart <= (radius or np.sort(apart)[:, 7:8])
    exact = 2 * hypergeom.sf((near & present).sum(axis=1) - 1, 999, present.sum() - present, near.sum(axis=1))
    far = (exact > 1e-4) & (exact < 1e-3)
    assert far.any()
    np.testing.assert_allclose(result.p_value[far], exact[far], rtol=0.4)


def test_a_site_never_draws_its_own_extreme_value():
    xy, values = np.arange(400.0)[:, None] ** [1, 2], np.zeros(400)
    values[:2] = 1  # each is the other's nearest neighbour, by a chance of 1 in 399
    result = autocorrelation(Samples(xy, values), neighbours=1)
    assert result.p_value[:2] == pytest.approx(2 / 399, rel=0.02)


@pytest.mark.parametrize("wet", [1, 0.2])
@pytest.mark.slow
def test_skewed_noise_is_rarely_labelled(wet):
    rng, xy = np.random.default_rng(0), scattered(400)[0]
    noise = rng.lognormal(0, 2, (50, 400)) * (rng.uniform(size=(50, 400)) < wet)
    labels = [autocorrelation(Samples(xy, values), seed=seed).cluster for seed, values in enumerate(noise)]
    assert np.mean(np.any(np.array(labels) != "not significant", axis=1)) <= 0.1
