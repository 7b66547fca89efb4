"""Grids from all samples, by the quadtree, against the direct solution at the same places."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isopleth.core import (
    WGS84,
    Cancelled,
    Feedback,
    Grid,
    IndicatorKriging,
    OrdinaryKriging,
    Samples,
    Search,
    SimpleKriging,
    UniversalKriging,
    predict_grid,
    predict_tiles,
)
from isopleth.core.evaluation.tiles import predict_points

from support import textbook
from support.data import gaussian_field, matern, scattered

GRID = Grid.covering((-60, -60, 1060, 1060), 1120 / 190)
MODELS = [
    "0.1 Nug + 1 Exp({reach})",
    "1 Exp({reach}{axes})",
    "0.02 Nug + 1 Sph({reach}{axes})",
    "0.2 Sph(60) + 1 Sph({reach}{axes})",
    "0.05 Nug + 0.3 Gau(40) + 1 Exp({reach}{axes})",
    "1 Mat({reach}, nu=1.5{axes})",
    "1 Mat({reach}, nu=2.5)",
    "0.01 Nug + 1 Mat({reach}, nu=1)",
    "1e-7 Nug + 1 Gau({reach}{axes})",
    "1 Gau({reach})",
    "0.01 Nug + 1 Sinc({reach})",
    "0.01 Pow(0.6{axes})",
    "1e-4 Pow(1.9)",
    "0.1 Nug + 0.003 Lin(0)",
    "1e6 Exp({reach})",
]
KINDS = {
    "ordinary": OrdinaryKriging,
    "filtered": lambda model: OrdinaryKriging(model, filter_nugget=True),
    "blocks": lambda model: OrdinaryKriging(model, block_size=25),
    "quadratic": lambda model: UniversalKriging(model, trend=2),
    "drift": lambda model: UniversalKriging(model, trend=0, drift=lambda xy: np.sin(xy[:, 0] / 7) + (xy[:, 1] > 500)),
    "residual": lambda model: UniversalKriging(model, residual=True),
}


def survey(seed, layout, smooth, count=450):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (count, 2))
    if layout == "clusters":
        xy = xy[:9].repeat(count // 9, axis=0) + rng.normal(0, 30, (count, 2))
    elif layout == "tracks":
        xy[:, 1] = xy[:, 1] // 200 * 200 + xy[:, 0] / 9
    return Samples(xy, gaussian_field(rng, xy, matern(150)) if smooth else rng.lognormal(size=count))


def errors(surface, grid, stride=7):
    """The largest differences in prediction and in standard error, as shares of the values' range."""
    found, exact = predict_grid(surface, grid), surface.predict(grid.centres()[::stride])
    pairs = (found.value, exact.value), (found.std_error, exact.std_error)
    return np.array([np.abs(a.ravel()[::stride] - b).max() for a, b in pairs]) / np.ptp(surface.samples.values)


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=3)
@given(
    st.sampled_from([40, 150, 600]),
    st.sampled_from(["", ", angle=35, ratio=0.3", ", angle=100, ratio=0.08"]),
    st.sampled_from(list(KINDS)),
    st.sampled_from(["uniform", "clusters", "tracks"]),
    st.booleans(),
    st.integers(0, 999),
)
@pytest.mark.slow
def test_the_tree_keeps_its_tolerance(model, reach, axes, kind, layout, smooth, seed):
    # Each model is tried with other settings than the next.
    seed += MODELS.index(model)
    kind = list(KINDS)[(list(KINDS).index(kind) + seed) % len(KINDS)]
    surface = KINDS[kind](model.format(reach=reach, axes=axes)).fit(survey(seed, layout, smooth))
    grid = Grid.covering((300, 300, 800, 800), 500 / 100) if kind == "blocks" else GRID
    assert errors(surface, grid).max() < 1e-6


@pytest.mark.slow
def test_rounding_does_not_show_in_the_tiny_errors_beside_a_track():
    assert errors(OrdinaryKriging("1e-4 Pow(1.9)").fit(survey(12, "tracks", True)), GRID, 1).max() < 1e-6


@pytest.mark.parametrize("model", ["0.1 Nug + 1 Exp(200)", "1 Mat(150, nu=2.5)"])
@pytest.mark.slow
def test_the_tree_is_taken_and_agrees_with_the_textbook(model):
    samples = survey(1, "uniform", True)
    surface, grid = OrdinaryKriging(model).fit(samples), Grid.covering((0, 0, 500, 500), 4)
    assert 1e-13 < errors(surface, grid)[0] < 1e-6
    found, cells = predict_grid(surface, grid), grid.centres()[::400]
    expected = textbook.krige(surface.variogram, samples.xy, samples.values, cells)
    np.testing.assert_allclose(found.value.ravel()[::400], expected[0], atol=1e-5)


def test_more_samples_than_one_band_of_the_factor():
    surface = SimpleKriging("0.1 Nug + 1 Exp(200)").fit(Samples(*scattered(1800)))
    assert surface.search.max_points == 1800
    assert 0 < errors(surface, Grid.covering((0, 0, 400, 400), 3.2), stride=23).max() < 1e-6


@pytest.mark.parametrize("extent", [(170, -25, 190, -5), (-180, -90, 180, 90), (-180, 70, 180, 90)])
@pytest.mark.slow
def test_longitude_and_latitude(extent):
    rng = np.random.default_rng(0)
    xy = rng.uniform(extent[:2], extent[2:], (500, 2))
    samples = Samples(xy, np.sin(np.radians(9 * xy)).sum(axis=1) + rng.normal(0, 0.1, 500), ellipsoid=WGS84)
    surface = OrdinaryKriging("0.01 Nug + 1 Exp(2e6, angle=30, ratio=0.5) + 0.2 Sph(8e5)").fit(samples)
    width, height = np.subtract(extent[2:], extent[:2])
    assert errors(surface, Grid(extent[0], extent[3], width / 200, height / 200, 200, 200)).max() < 1e-6


def test_a_masked_and_turned_grid():
    surface, turn = OrdinaryKriging("1 Exp(200)").fit(survey(2, "clusters", True)), np.array([[0.8, 0.6], [-0.6, 0.8]])

    def locate(tile):
        xy = (GRID.centres(tile) - 500) @ turn + 500
        xy[np.hypot(*(xy - 400).T) < 250] = np.nan
        return xy

    for tile, found in predict_tiles(surface, GRID, locate=locate):
        exact = surface.predict(locate(tile)[::5])
        for name in ("value", "std_error"):
            limit = 1e-6 * np.ptp(surface.samples.values)
            np.testing.assert_allclose(getattr(found, name).ravel()[::5], getattr(exact, name), rtol=0, atol=limit)


def test_cells_at_samples_are_exact():
    rng = np.random.default_rng(0)
    cells = np.sort(rng.choice(GRID.rows * GRID.columns, 500, replace=False))
    values = rng.normal(size=500)
    found = predict_grid(OrdinaryKriging("0.3 Nug + 1 Exp(200)").fit(Samples(GRID.centres()[cells], values)), GRID)
    np.testing.assert_array_equal(found.value.ravel()[cells], values)
    assert not found.std_error.ravel()[cells].any()


def test_probabilities():
    surface = IndicatorKriging([-0.5, 0.5], variogram="0.05 Nug + 0.2 Sph(300)").fit(Samples(*scattered(600)))
    difference = predict_grid(surface, GRID).value.reshape(-1, 2)[::5] - surface.predict(GRID.centres()[::5]).value
    assert 0 < np.abs(difference).max() < 1e-6


def test_many_points_keep_eight_digits_and_their_order():
    surface = OrdinaryKriging("0.1 Nug + 1 Exp(200)").fit(Samples(*scattered(500)))
    xy = np.random.default_rng(0).uniform(0, 1000, (40_000, 2))
    xy[::11] = np.nan
    found, exact = predict_points(surface, xy, Feedback()), surface.predict(xy[::5])
    np.testing.assert_allclose(
        [found.value[::5], found.std_error[::5]], [exact.value, exact.std_error], atol=1e-8, rtol=0
    )


def test_through_an_executor():
    surface = OrdinaryKriging("0.1 Nug + 1 Exp(200)").fit(Samples(*scattered(500)))
    expected = predict_grid(surface, GRID)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for tile, part in predict_tiles(surface, GRID, executor=pool):
            np.testing.assert_allclose(part.std_error, expected.std_error[tile.slices], rtol=1e-11)


def test_a_cancel_is_heard_within_a_tile():
    class Impatient(Feedback):
        asked = 0

        def cancelled(self):
            self.asked += 1
            return self.asked > 5

    surface = OrdinaryKriging("0.1 Nug + 1 Exp(200)").fit(Samples(*scattered(500))).approximate(1e-6)
    with pytest.raises(Cancelled):
        surface.predict(GRID.centres(), feedback=Impatient())


@pytest.mark.parametrize(
    ("count", "search", "everyone"),
    [
        (1500, Search(), True),
        (1500, Search(radius=300), False),
        (1500, Search(sectors=4), False),
        (3001, Search(), False),
    ],
)
@pytest.mark.slow
def test_a_blank_search_takes_all_samples_up_to_3000(count, search, everyone):
    rng = np.random.default_rng(0)
    surface = OrdinaryKriging("1 Nug + 1 Exp(50)", search).fit(
        Samples(rng.uniform(0, 1000, (count, 2)), rng.normal(size=count))
    )
    assert (surface.search.max_points == count) == everyone
