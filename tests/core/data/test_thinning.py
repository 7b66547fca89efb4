import numpy as np
import pytest

from isopleth.core import Samples
from isopleth.core.data.thinning import at_every_scale


@pytest.mark.slow
def test_a_thinned_survey_keeps_its_shortest_lags_its_extent_and_its_extremes():
    rng = np.random.default_rng(0)
    samples = Samples(rng.uniform(0, 1000, (900_000, 2)), rng.normal(size=900_000))
    kept = np.arange(len(samples)) % 50 > 0
    used = at_every_scale(samples, kept)
    thinned = samples.take(used)
    assert len(used) < 401_000
    assert kept[used].all()
    assert thinned.values.max() == samples.values[kept].max()
    assert thinned.diagonal > 0.99 * samples.diagonal
    gaps = thinned.tree.query(thinned.points[::100], k=[5])[0]
    assert np.quantile(gaps, 0.25) < 1.15 * 2 * samples.spacing
