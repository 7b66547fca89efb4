import numpy as np
import pytest
from scipy import stats

from isopleth.core.patterns.frequencies import poisson_frequencies


def test_the_textbook_table():
    counts = np.repeat(np.arange(6), [30, 32, 22, 10, 4, 2])
    law = stats.poisson(counts.mean())
    expected = stats.chisquare([30, 32, 22, 16], 100 * np.r_[law.pmf([0, 1, 2]), law.sf(2)], ddof=1)
    found = poisson_frequencies(counts, np.full(100, counts.mean()))
    assert (found.chi_squared, found.p_value) == pytest.approx(tuple(expected), rel=1e-4)


@pytest.mark.parametrize("mean", [2, 300])
def test_it_holds_its_level_on_clipped_quadrats_and_finds_clusters(mean):
    rng, shares = np.random.default_rng(0), np.r_[np.ones(80), np.linspace(0.1, 1, 20)]

    def p_value(counts):
        return poisson_frequencies(counts, counts.sum() * shares / shares.sum()).p_value

    assert 0.01 < np.mean([p_value(rng.poisson(mean * shares)) < 0.05 for _ in range(200)]) < 0.1
    assert p_value(rng.poisson(mean * shares * rng.exponential(size=100))) < 0.01
