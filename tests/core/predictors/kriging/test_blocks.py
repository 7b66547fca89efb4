import numpy as np
import pytest

from isopleth.core import (
    Grid,
    OrdinaryKriging,
    Polygon,
    Samples,
    Search,
    SimpleKriging,
    UniversalKriging,
    parse_variogram,
)
from isopleth.core.evaluation.tiles import predict_polygon
from isopleth.core.solver import solver

from support import textbook
from support.data import scattered

MODEL = parse_variogram("0.05 Nug + 1 Exp(200)")


@pytest.mark.parametrize("method", [OrdinaryKriging, SimpleKriging, UniversalKriging])
def test_a_block_is_the_mean_of_its_points_with_a_smaller_error(method):
    samples, centre = Samples(*scattered(80)), np.array([(400.0, 600.0)])
    block = method(MODEL, block_size=100).fit(samples).predict(centre)
    points = method(MODEL).fit(samples).predict(Grid.covering((350, 550, 450, 650), 25).centres())
    assert block.value == pytest.approx(points.value.mean())
    assert block.std_error < points.std_error.min()
    local = method(MODEL, Search(79), block_size=100).fit(samples).predict(centre)
    assert (local.value, local.std_error) == (
        pytest.approx(block.value, abs=2e-3),
        pytest.approx(block.std_error, rel=1e-3),
    )


@pytest.mark.parametrize(("search", "most_samples"), [(Search(), 1500), (Search(16), 1500), (Search(16), 60)])
def test_a_polygons_stated_error_is_its_real_error(search, most_samples, monkeypatch):
    monkeypatch.setattr(solver, "_AREA_SAMPLES", most_samples)
    triangle, rng = Polygon([[np.array([(100, 100), (800, 200), (300, 700)])]]), np.random.default_rng(0)
    xy, inside = scattered(150)[0], Grid.covering(triangle.extent, 15).centres()
    inside = inside[triangle.contains(inside)]
    places = np.vstack([xy, inside])
    fields = np.linalg.cholesky(1.05 - textbook.semivariance(MODEL, places, places)) @ rng.normal(
        size=(len(places), 100)
    )
    found = [
        predict_polygon(OrdinaryKriging(MODEL, search).fit(Samples(xy, field[:150])), triangle) for field in fields.T
    ]
    scores = [(p.value[0] - field[150:].mean()) / p.std_error[0] for p, field in zip(found, fields.T)]
    assert abs(np.mean(scores)) < 0.3
    assert np.std(scores) == pytest.approx(1, abs=0.2)
