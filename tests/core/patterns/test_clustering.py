"""The intensity model's errors and tests that allow for clustering."""

import numpy as np
import pytest

from isopleth.core import WGS84, IntensityModel, Pattern, Polygon
from isopleth.core.patterns import model as model_module

from support.data import coordinates, public

SQUARE = Polygon.rectangle((0, 0, 1, 1))
ISLANDS = Polygon([[[(0, 0), (0.6, 0), (0, 0.9)]], [[(1, 1), (0.3, 1), (1, 0.2)]]])


def thomas(rng, parents=40, children=15, spread=0.025):
    centres = rng.uniform(-0.1, 1.1, (rng.poisson(parents * 1.2**2), 2))
    return rng.normal(np.repeat(centres, rng.poisson(children, len(centres)), axis=0), spread)


@pytest.mark.slow
def test_clusters_rarely_pass_for_a_trend(monkeypatch):
    monkeypatch.setattr(model_module, "_QUADRATURE_CELLS", 4096)
    rng = np.random.default_rng(0)
    models = [IntensityModel(Pattern(thomas(rng), SQUARE), 1) for _ in range(40)]
    assert np.mean([model.p_value <= 0.05 for model in models]) > 0.6
    assert np.mean([model.cluster_p_value <= 0.05 for model in models]) <= 0.125
    spread = np.std([model.coefficients[1:] for model in models])
    assert np.median([model.cluster_std_errors[1:] for model in models]) == pytest.approx(spread, rel=0.3)


@pytest.mark.parametrize(("window", "count"), [(SQUARE, 300), (ISLANDS, 200_000)])
def test_independent_events_keep_their_errors_and_their_trend(window, count):
    rng = np.random.default_rng(0)
    xy = window.random_points(count, rng)
    model = IntensityModel(Pattern(xy[rng.uniform(size=count) < np.exp(-1.5 * xy[:, 0])], window), 1)
    assert (model.cluster_std_errors >= model.std_errors * (1 - 1e-6)).all()
    np.testing.assert_allclose(model.cluster_std_errors, model.std_errors, rtol=0.25)
    assert max(model.cluster_p_value, model.cluster_p_values[1]) < 0.01


@pytest.mark.slow
def test_nine_copies_of_each_event_triple_the_errors():
    rng, ratios = np.random.default_rng(0), []
    for _ in range(7):
        xy = np.repeat(ISLANDS.random_points(500, rng), 9, axis=0)
        model = IntensityModel(Pattern(xy, ISLANDS), 2, lambda xy: np.sin(200 * xy[:, 0]))
        ratios.append(model.cluster_std_errors / model.std_errors)
    np.testing.assert_allclose(np.median(ratios, axis=0), 3, rtol=0.15)


def test_degrees_give_the_errors_of_metres():
    xy, corner = thomas(np.random.default_rng(0)), np.array([179.5, 60.0])
    size = np.ravel(WGS84.metres_per_degree(60.25)) * (1, 0.5)
    plane = IntensityModel(Pattern(xy * size, Polygon.rectangle((0, 0, *size))), 1)
    window = Polygon.rectangle((179.5, 60, 180.5, 60.5))
    degrees = IntensityModel(Pattern(corner + xy * (1, 0.5), window, ellipsoid=WGS84), 1)
    np.testing.assert_allclose(degrees.cluster_std_errors[1:], plane.cluster_std_errors[1:], rtol=0.15)


def test_a_constant_model_of_two_events_has_an_error_and_no_test():
    model = IntensityModel(Pattern([(0.2, 0.2), (0.7, 0.9)], SQUARE))
    assert np.isnan(model.cluster_p_value)
    assert model.cluster_std_errors == pytest.approx(0.5**0.5, rel=0.2)


def test_bei_has_errors_of_the_size_of_a_cluster_models():
    model = IntensityModel(Pattern(coordinates(public("data/bei.csv")), Polygon.rectangle((0, 0, 1000, 500))), 1)
    # From spatstat's kppm(bei, ~x + y, "LGCP"), which takes its fitted clustering as known.
    ratios = model.cluster_std_errors / [0.5322, 0.0007158, 0.0013497]
    assert ((ratios > 0.8) & (ratios < 2)).all()
    assert model.p_value < 1e-6 < 0.05 < model.cluster_p_value
