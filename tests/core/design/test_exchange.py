from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from isopleth.core import WGS84, Feedback, Polygon, Samples, parse_variogram
from isopleth.core.design.errors import ErrorModel
from isopleth.core.design.exchange import Criterion, Selection
from isopleth.core.design.network import Network
from isopleth.core.design.places import Area
from isopleth.core.design.request import Request, design

AREA = Area(Polygon.rectangle((0, 0, 1000, 1000)), None)
NODES = AREA.fill(400)


def kriging_rmse(xy):
    """From the bordered system, under 0.1 Nug + 1 Exp(300)."""
    ones = np.ones((len(xy), 1))
    matrix = np.block([[np.exp(-cdist(xy, xy) / 300) + 0.1 * np.eye(len(xy)), ones], [ones.T, 0]])
    right = np.vstack([np.exp(-cdist(xy, NODES) / 300), np.ones(len(NODES))])
    return np.sqrt(np.mean(1.1 - np.sum(right * np.linalg.solve(matrix, right), axis=0)))


def designed(xy, candidates, **request):
    samples = Samples(xy, np.arange(len(xy))) if len(xy) else None
    network = Network(AREA, NODES, samples, ErrorModel(parse_variogram("0.1 Nug + 1 Exp(300)")), None, Feedback())
    return design(Request(**request), AREA, NODES, samples, network, candidates, Feedback())


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.lists(st.integers(0, 3), max_size=6))
def test_updates_equal_a_fresh_start(seed, slots):
    rng = np.random.default_rng(seed)
    one, other = rng.normal(size=(2, 12, 30))
    criterion = Criterion(one @ one.T, other @ other.T)
    selection = Selection(criterion, 4, [0, 1, 2, 3])
    for slot in slots:
        selection.empty(slot)
        selection.fill(slot, rng.choice(np.flatnonzero(np.isfinite(selection.gains()))))
    own = criterion.among(selection.members)
    assert selection.total == pytest.approx(np.trace(np.linalg.solve(own.covariance, own.overlap)))
    assert selection.gains() == pytest.approx(Selection(criterion, 4, selection.members).gains())


@pytest.mark.parametrize(("seed", "sampled"), [(0, 0), (1, 0), (2, 3), (3, 8), (4, 20)])
def test_sites_are_those_of_brute_force_and_each_error_is_krigings(seed, sampled):
    xy, candidates = np.split(np.random.default_rng(seed).uniform(0, 1000, (sampled + 14, 2)), [sampled])
    found = designed(xy, candidates, count=4)
    best = min(kriging_rmse(np.vstack([xy, *chosen])) for chosen in combinations(candidates, 4))
    assert found.plan.errors[-1] == pytest.approx(best, rel=1e-3)
    by_rank = [kriging_rmse(np.vstack([xy, found.xy[: rank + 1]])) for rank in range(4)]
    assert found.plan.errors == pytest.approx(by_rank, rel=1e-3)
    assert by_rank[-1] == pytest.approx(found.plan.errors[-1], rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_dropped_stations_are_those_of_brute_force(seed):
    xy = np.random.default_rng(seed).uniform(0, 1000, (13, 2))
    found = designed(xy, None, drop=True, count=5)
    best = min(kriging_rmse(np.array(kept)) for kept in combinations(xy, 8))
    assert found.plan.errors[-1] == pytest.approx(best, rel=1e-3)
    assert found.plan.errors[0] == pytest.approx(kriging_rmse(xy[(xy != found.xy[0]).any(axis=1)]))


def test_a_target_takes_no_more_sites_than_it_needs_and_spares_all_the_stations_that_it_can():
    xy = np.random.default_rng(0).uniform(0, 1000, (40, 2))
    now = kriging_rmse(xy)
    errors = designed(xy, None, target_error=0.9 * now).plan.errors
    assert errors[-1] <= 0.9 * now < errors[-2]
    dropped = designed(xy, None, drop=True, target_error=1.05 * now)
    assert dropped.plan.errors[-1] <= 1.05 * now
    assert designed(xy, None, drop=True, count=len(dropped.xy) + 1).plan.errors[-1] > 1.05 * now
    assert len(designed(xy, None, target_error=1.01 * now).xy) == 0


@pytest.mark.slow
def test_among_many_samples_the_sites_fill_the_gap():
    xy = np.random.default_rng(0).uniform(0, 1000, (4000, 2))
    found = designed(xy[np.hypot(*(xy - 300).T) > 200], None, count=5)
    assert np.hypot(*(found.xy - 300).T).max() < 170


def test_places_stand_for_equal_areas_on_the_globe():
    latitudes = Area(Polygon.rectangle((170, 0, 200, 90)), WGS84).fill(2000)[:, 1]
    assert np.mean(latitudes < 30) == pytest.approx(0.5, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["1 Exp(1000)", "1 Lin(0)", "0.1 Pow(1.9)", "1 Gau(600)", "1 Sph(30)"])
def test_a_first_survey_is_spread_whatever_the_range(model):
    nodes = AREA.fill(3000)
    network = Network(AREA, nodes, None, ErrorModel(parse_variogram(model)), None, Feedback())
    sites = design(Request(count=30), AREA, nodes, None, network, AREA.fill(600, 0.2), Feedback()).xy
    assert cdist(nodes, sites).min(axis=1).max() < 200
