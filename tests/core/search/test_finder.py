import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core import Feedback, Grid, Samples, Search
from isopleth.core.search.finder import Finder
from isopleth.core.search.settings import resolve

from support import textbook

LAYOUTS = {
    "uniform": lambda rng: rng.uniform(0, 40, (400, 2)),
    "lattice": lambda rng: np.indices((20, 20)).reshape(2, -1).T * 2.0,
    "clusters": lambda rng: rng.uniform(0, 40, (4, 2)).repeat(100, axis=0) + rng.normal(0, 1, (400, 2)),
    "tracks": lambda rng: np.column_stack([rng.uniform(0, 40, 400), 8.0 * rng.integers(0, 6, 400)]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@given(st.integers(1, 80), st.sampled_from([None, 3.0, 12.0]), st.sampled_from([1, 1, 4, 8]), st.integers(0, 99))
@pytest.mark.slow
def test_neighbours_are_those_of_brute_force(layout, count, radius, sectors, seed):
    rng = np.random.default_rng(seed)
    samples = Samples(LAYOUTS[layout](rng), np.arange(400))
    targets = Grid.covering((-2.5, -2.5, 42.5, 42.5), 1).centres()
    finder = Finder(samples, resolve(Search(count, 1, radius, sectors), len(samples)))
    found = {}
    for batch in finder.batches(samples.space.embed(targets), Feedback()):
        found.update(zip(batch.targets, batch.index))
    assert len(found) == len(targets)
    expected = textbook.nearest(samples.xy, count, radius or np.inf, sectors)
    for target in rng.choice(len(targets), 12):
        assert sorted(found[target][found[target] < len(samples)]) == sorted(expected(targets[target]))


@pytest.mark.parametrize("count", range(401, 420, 3))
def test_no_sector_takes_a_sample_twice(count):
    samples = Samples(np.random.default_rng(count).uniform(0, 40, (count, 2)), np.arange(count))
    targets = Grid.covering((30, -10, 60, 50), 2).centres()
    for batch in Finder(samples, Search(32, sectors=4)).batches(samples.space.embed(targets), Feedback()):
        ordered = np.sort(batch.index, axis=1)
        assert not ((np.diff(ordered, axis=1) == 0) & (ordered[:, 1:] < count)).any()
