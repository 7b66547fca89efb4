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
@pytest.mark.slow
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


@pytest.mark.parametrize("search", [Search(), Search(79)])
def test_the_mean_of_a_few_points_keeps_its_share_of_the_nugget(search):
    model, (xy, values) = parse_variogram("1 Nug + 0.1 Exp(200)"), scattered(80)
    places = np.array([(400, 600), (401, 600), (401, 600), xy[3]])
    gamma = np.pad(textbook.semivariance(model, xy, xy), (0, 1), constant_values=1)
    gamma[-1, -1] = 0
    right = np.r_[textbook.semivariance(model, xy, places).mean(axis=1), 1]
    solution = np.linalg.solve(gamma, right)
    found = OrdinaryKriging(model, search).fit(Samples(xy, values)).predict_average(places)
    assert found.value == pytest.approx(solution[:-1] @ values, abs=0.02 if search.max_points else 1e-9)
    assert found.std_error**2 == pytest.approx(
        solution @ right - textbook.semivariance(model, places, places).mean(), rel=1e-3
    )
    filtered = OrdinaryKriging(model, search, filter_nugget=True).fit(Samples(xy, values))
    assert filtered.predict_average(places[:2]).std_error == pytest.approx(
        filtered.predict(places[:1]).std_error, rel=0.01
    )
