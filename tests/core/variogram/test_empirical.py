import numpy as np
import pytest
from scipy.spatial.distance import pdist

from isopleth.core import (
    LagSettings,
    Samples,
    empirical_variogram,
    parse_variogram,
)
from isopleth.core.variogram import empirical
from isopleth.core.variogram.diagnostics import Cloud

from support.data import Recorder, scattered
from support.textbook import semivariance


def simulate(text, count, seed):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (count, 2))
    gamma = semivariance(parse_variogram(text), xy, xy)
    return Samples(xy, np.linalg.cholesky(8 * gamma.max() - gamma) @ rng.standard_normal(count))


@pytest.mark.parametrize("directions", [(), (0, 45, 90, 135), (70,)])
def test_lags_equal_brute_force(directions):
    xy, values = scattered(700)
    lags = empirical_variogram(Samples(xy, values), LagSettings(cutoff=330, width=50, directions=directions))
    i, j = np.triu_indices(len(xy), 1)
    h, bearing = pdist(xy), np.degrees(np.arctan2(*(xy[j] - xy[i]).T))
    centred, row = values - values.mean(), 0
    for direction in directions or [None]:
        along = direction is None or np.abs((bearing - direction + 90) % 180 - 90) < 22.5
        for low in range(0, 330, 50):
            pair = along & (h > low) & (h <= min(low + 50, 330))
            assert lags.pairs[row] == pair.sum()
            assert lags.semivariance[row] == pytest.approx(np.mean((values[i] - values[j])[pair] ** 2) / 2)
            assert lags.covariance[row] == pytest.approx(np.mean((centred[i] * centred[j])[pair]))
            row += 1
    np.testing.assert_allclose(lags.correlation, lags.covariance / values.var())


def test_a_pair_on_a_boundary_belongs_to_the_lower_class():
    line = Samples(np.column_stack([np.arange(11) * 0.1, np.zeros(11)]), np.arange(11))
    assert empirical_variogram(line, LagSettings(cutoff=0.3, width=0.1)).pairs.tolist() == [10, 9, 8]


def test_too_many_pairs_are_sampled_repeatably_and_the_log_says_so(monkeypatch):
    samples, log = Samples(*scattered(1500)), Recorder()
    whole = empirical_variogram(samples)
    monkeypatch.setattr(empirical, "_PAIR_BUDGET", 150_000)
    sampled = empirical_variogram(samples, feedback=log)
    assert sampled.pairs.sum() == pytest.approx(150_000, rel=0.1)
    assert "drawn at random" in log.notes
    np.testing.assert_allclose(sampled.semivariance, whole.semivariance, rtol=0.12)
    np.testing.assert_array_equal(sampled.semivariance, empirical_variogram(samples).semivariance)


def test_the_variogram_map_is_lowest_along_the_major_axis():
    cells = Cloud(simulate("1 Exp(300, angle=45, ratio=0.15)", 600, 0), 300, Recorder()).map()
    assert cells[7, 13] < 0.7 * cells[7, 7]
    np.testing.assert_allclose(cells, cells[::-1, ::-1])
