"""Steps and ridges keep their anisotropy, though their contrasts are heavy-tailed."""

import numpy as np
import pytest

from isopleth.core import AdaptiveKriging, FitSettings, OrdinaryKriging, Samples, fit_variogram

from support.data import coordinates, public, rmse

pytestmark = pytest.mark.slow
METHODS = [OrdinaryKriging, AdaptiveKriging]


@pytest.mark.parametrize("method", METHODS)
def test_the_horseshoe_without_its_outline(method):
    train, test = (public(f"data/horseshoe_{part}.csv") for part in ("train", "test"))
    number, *_, value = train.dtype.names
    errors = [
        rmse(
            method().fit(Samples(coordinates(draw), draw[value])).predict(coordinates(test)).value,
            test[test.dtype.names[-1]],
        )
        for draw in (train[train[number] == each] for each in range(1, 6))
    ]
    assert np.mean(errors) < 0.135


@pytest.mark.parametrize("width", [25, 60])
def test_a_ridge_is_mapped_about_as_well_as_by_plain_likelihood(width):
    errors = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        xy = rng.uniform(0, 1000, (700, 2))
        truth = np.exp(-(((0.8 * xy[:, 0] - 0.6 * xy[:, 1] - 100) / width) ** 2))
        samples = Samples(xy[:200], truth[:200] + rng.normal(0, 0.02, 200))
        plain = OrdinaryKriging(fit_variogram(samples, FitSettings(method="ml")).model)
        surfaces = [method.fit(samples) for method in (OrdinaryKriging(), AdaptiveKriging(), plain)]
        errors.append([rmse(each.predict(xy[200:]).value, truth[200:]) for each in surfaces])
        assert (surfaces[1].edits.status == "kept").all()
    *ours, likeliest = np.mean(errors, axis=0)
    assert max(ours) < 1.25 * likeliest
