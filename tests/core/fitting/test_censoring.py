import numpy as np
import pytest

from isopleth.core import Feedback, Samples, TransformedKriging, parse_variogram
from isopleth.core.data.transforms import NormalScore
from isopleth.core.fitting.censoring import gibbs_draws

from support import textbook
from support.data import scattered, surveys


def test_draws_have_the_law_that_rejection_sampling_gives():
    model, rng = parse_variogram("0.1 Nug + 0.9 Exp(500)"), np.random.default_rng(0)
    samples = Samples(scattered(10)[0], [0, 0, 3, 0, 1, 2, 0, 5, 4, 6])
    transform, dry = NormalScore(samples.values), samples.values == 0
    start = transform.forward(samples.values)[:, None].repeat(4000, axis=1)
    drawn = gibbs_draws(samples, start, transform.bounds(samples.values), model, 0.0, rng, Feedback())
    wet_scores = transform.forward(samples.values[~dry])
    np.testing.assert_array_equal(drawn[~dry, 0], wet_scores)

    covariance = 1 - textbook.semivariance(model, samples.xy, samples.xy) + 0.01 * np.eye(10)
    weights = np.linalg.solve(covariance[~dry][:, ~dry], covariance[~dry][:, dry])
    left = covariance[dry][:, dry] - covariance[dry][:, ~dry] @ weights
    free = rng.multivariate_normal(wet_scores @ weights, left, 2_000_000)
    accepted = free[(free <= transform.bounds(np.zeros(1))[1]).all(axis=1)]
    np.testing.assert_allclose(drawn[dry].mean(axis=1), accepted.mean(axis=0), atol=0.05)
    np.testing.assert_allclose(drawn[dry].std(axis=1), accepted.std(axis=0), atol=0.04)


@pytest.mark.slow
def test_the_variogram_behind_the_zeros_is_recovered():
    curves = []
    for xy, values, *_ in surveys(180, 8, targets=0, covariance=lambda h: 0.95 * np.exp(-h / 100)):
        rain = np.maximum(values - np.quantile(values, 0.7), 0)
        curves.append(
            TransformedKriging(transform="normal-score").fit(Samples(xy, rain)).variogram.semivariance([30, 100, 300])
        )
    # With 54 wet samples the nugget's prior still shows, and the shortest lag comes out about 30% high.
    assert np.mean(curves, axis=0) == pytest.approx(
        parse_variogram("0.05 Nug + 0.95 Exp(100)").semivariance([30, 100, 300]), rel=0.35
    )


@pytest.mark.parametrize("classes", [[0.5], [-0.5, 0.5]])
@pytest.mark.slow
def test_values_that_are_all_ties_keep_their_mean_and_are_honoured(classes):
    (xy, gaussian), targets = scattered(150, reach=100), scattered(500, 1)[0]
    values = np.digitize(gaussian, classes).astype(float)
    surface = TransformedKriging(transform="normal-score").fit(Samples(xy, values))
    assert surface.predict(targets).value.mean() == pytest.approx(values.mean(), abs=0.07)
    np.testing.assert_allclose(surface.predict(xy).value, values, atol=1e-9)
