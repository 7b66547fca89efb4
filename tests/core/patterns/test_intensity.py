import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.core import WGS84, DataError, Grid, IntensityModel, KernelIntensity, Pattern, Polygon
from isopleth.core.geometry.grid import outline
from isopleth.core.patterns import kernel_sum
from isopleth.core.patterns.bandwidth import SELECTORS

from support.data import Recorder, coordinates, public

KERNELS = {
    "quartic": lambda u: 3 / np.pi * (1 - u**2) ** 2 * (u <= 1),
    "gaussian": lambda u: np.exp(-(u**2) / 2) / (2 * np.pi),
    "epanechnikov": lambda u: 2 / np.pi * (1 - u**2) * (u <= 1),
    "triangular": lambda u: 3 / np.pi * (1 - u) * (u <= 1),
    "uniform": lambda u: (u <= 1) / np.pi,
}
SQUARE = Polygon.rectangle((0, 0, 100, 100))
HOLED = Polygon([[np.array([(0, 0), (100, 7), (90, 100), (3, 80)]), outline((40, 40, 61, 58), 1)]])


def events(count, seed=0):
    """A broad cluster, a tight one and a pile at one place, all in the west."""
    rng = np.random.default_rng(seed)
    spread = np.repeat([12, 1, 0], [count - 2 * (count // 5), count // 5, count // 5])[:, None]
    return np.clip((20.13, 50.37) + spread * rng.normal(size=(count, 2)), 0, (45, 100))


@pytest.fixture(params=["exact", "binned", "pooled"])
def path(request, monkeypatch):
    if request.param != "exact":
        monkeypatch.setattr(kernel_sum, "_FEW_PAIRS", 0)
        monkeypatch.setattr(kernel_sum, "_PAIRS_PER_NODE", 1e-9 if request.param == "binned" else 1e99)
    return request.param


@pytest.mark.parametrize("bandwidth", [3, 20])
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.slow
def test_every_path_agrees_with_a_direct_sum(kernel, bandwidth, path):
    xy, grid = events(1500), Grid.covering(SQUARE.extent, 2)
    weights = np.random.default_rng(0).uniform(0, 3, len(xy))
    pattern = Pattern(xy, SQUARE, weights=weights)
    each = KERNELS[kernel](cdist(grid.centres(), xy) / bandwidth) / bandwidth**2
    for correction, expected in (("none", each @ weights), ("diggle", each @ (weights / each.sum(axis=0) / 4))):
        found = KernelIntensity(kernel, bandwidth, edge_correction=correction).estimate(pattern, grid).values.ravel()
        assert np.abs(found - expected).max() <= (1e-5 if path == "exact" else 0.01) * expected.max()
        assert found.min() >= 0
        if kernel != "gaussian":
            assert not found[expected == 0].any()


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("bandwidth", [0.4, 2, 30])
@pytest.mark.parametrize("kernel", ["quartic", "gaussian", "uniform"])
@pytest.mark.slow
def test_diggles_correction_keeps_the_count(kernel, bandwidth, adaptive, path):
    pattern = Pattern(HOLED.random_points(300, np.random.default_rng(0)), HOLED)
    result = KernelIntensity(kernel, bandwidth, adaptive=adaptive).estimate(pattern, Grid.covering(HOLED.extent, 2.5))
    assert np.nansum(result.values) * 2.5**2 == pytest.approx(300, rel=0.005)


@pytest.mark.parametrize("ellipsoid", [None, WGS84])
def test_the_uniform_correction_is_flat_for_even_events(ellipsoid):
    scale = 1e-3 if ellipsoid else 1.0
    window = HOLED.mapped(lambda xy: xy * scale, 1e9)
    pattern = Pattern(Grid.covering(window.extent, scale).centres(), window, ellipsoid=ellipsoid)
    settings = KernelIntensity(bandwidth=15 * (111 if ellipsoid else 1), edge_correction="uniform")
    values = settings.estimate(pattern, Grid.covering(window.extent, scale)).values
    np.testing.assert_allclose(values[np.isfinite(values)], len(pattern) / pattern.area, rtol=0.01)


def test_adaptive_bandwidths_follow_abramsons_law():
    xy, grid = events(200), Grid.covering(SQUARE.extent, 1)
    pilot = KERNELS["gaussian"](cdist(xy, xy) / 6).sum(axis=1)
    widths = 6 * np.minimum((pilot / np.exp(np.log(pilot).mean())) ** -0.5, 5)
    expected = (KERNELS["gaussian"](cdist(grid.centres(), xy) / widths) / widths**2).sum(axis=1)
    found = KernelIntensity("gaussian", 6, adaptive=True, edge_correction="none").estimate(Pattern(xy, SQUARE), grid)
    assert np.abs(found.values.ravel() - expected).max() < 0.01 * expected.max()


@pytest.mark.parametrize("latitude", [0, 70, 84])
@pytest.mark.slow
def test_the_kernel_is_round_on_the_ground_across_the_antimeridian(latitude, path):
    rng, window = np.random.default_rng(0), Polygon.rectangle((160, latitude - 4, 200, latitude + 4))
    lonlat = np.column_stack([rng.normal(0, 0.5, 200) % 360 - 180, rng.normal(latitude, 0.3, 200)])
    grid = Grid.covering(window.extent, 0.1)
    result = KernelIntensity(bandwidth=1e5, edge_correction="none").estimate(
        Pattern(lonlat, window, ellipsoid=WGS84), grid
    )
    expected = (
        KERNELS["quartic"](cdist(WGS84.geocentric(grid.centres()), WGS84.geocentric(lonlat)) / 1e5).sum(axis=1) / 1e10
    )
    assert np.abs(result.values.ravel() - expected).max() < 0.01 * expected.max()
    assert result.total == pytest.approx(200, rel=0.005)


@pytest.fixture
def trees():
    return Pattern(coordinates(public("data/bei.csv")), Polygon.rectangle((0, 0, 1000, 500)))


@pytest.mark.parametrize(("selector", "expected"), list(zip(SELECTORS, (9.97, 2.81, (76.8 * 41.0) ** 0.5, 56.0))))
def test_bandwidths_agree_with_spatstat(trees, selector, expected):
    result = KernelIntensity("gaussian", selector=selector).estimate(trees, Grid.covering(trees.window.extent))
    assert result.bandwidth == pytest.approx(expected, rel=0.15)


@pytest.mark.slow
def test_berman_diggle_on_a_lattice_agrees_with_exact_pairs(monkeypatch):
    rng = np.random.default_rng(0)
    pattern = Pattern(rng.uniform(0, 100, (60, 2)).repeat(20, axis=0) + rng.normal(0, 2, (1200, 2)), HOLED)
    settings, grid = KernelIntensity(selector="berman-diggle"), Grid.covering(HOLED.extent, 0.5)
    exact = settings.estimate(pattern, grid).curve
    monkeypatch.setattr("isopleth.core.patterns.bandwidth._EXACT_SITES", 0)
    bandwidths, criterion = settings.estimate(pattern, grid).curve
    wide = bandwidths > 3
    np.testing.assert_allclose(criterion[wide], np.interp(bandwidths[wide], *exact), atol=0.03 * abs(exact[1].min()))


@pytest.mark.parametrize("selector", SELECTORS)
def test_coincident_events_do_not_shrink_the_bandwidth(selector):
    xy, grid = np.random.default_rng(0).normal(50, 12, (150, 2)), Grid.covering(SQUARE.extent, 1)
    once, often = (
        KernelIntensity(selector=selector).estimate(Pattern(xy.repeat(n, axis=0), SQUARE), grid) for n in (1, 5)
    )
    assert often.bandwidth > 0.7 * once.bandwidth


def test_clear_messages():
    log = Recorder()
    assert len(Pattern([(1, 1), (100, 100), (101, 5)], SQUARE, feedback=log)) == 2
    assert "1 events lie outside" in log.notes
    for arguments, weights, message in [
        ((np.empty((0, 2)),), None, "no events"),
        (([(1, 1), (2, 1)],), None, "no area"),
        (([(200, 1)], SQUARE), None, "No events lie inside"),
        (([(1, 1), (2, 2)],), [1, -2], "negative"),
    ]:
        with pytest.raises(DataError, match=message):
            Pattern(*arguments, weights=weights)


def test_the_log_linear_fit_equals_spatstat(trees):
    np.testing.assert_allclose(IntensityModel(trees, 1).coefficients, [-4.7245, -0.000803, 0.000650], rtol=1e-3)


@pytest.mark.slow
def test_the_model_recovers_known_coefficients_within_its_errors():
    rng, shift = np.random.default_rng(0), np.array([5e5, 4e6])
    window = HOLED.mapped(lambda xy: xy + shift, 1e9)

    def covariate(xy):
        return np.sin((xy[:, 0] - shift[0]) / 8)

    scores = []
    for _ in range(25):
        xy = window.random_points(rng.poisson(3000), rng)
        kept = rng.uniform(size=len(xy)) < np.exp(-0.01 * (xy[:, 1] - shift[1]) + 0.5 * (covariate(xy) - 1))
        model = IntensityModel(Pattern(xy[kept], window), 1, covariate)
        scores.append((model.coefficients[1:] - [0, -0.01, 0.5]) / model.std_errors[1:])
    assert abs(np.mean(scores)) < 0.35
    assert np.std(scores) == pytest.approx(1, abs=0.25)
    curved, (x, y) = IntensityModel(Pattern(xy - shift, HOLED), 2), (30.0, 20.0)
    assert curved.coefficients @ [1, x, y, x * x, x * y, y * y] == pytest.approx(np.log(curved.predict([(x, y)])[0]))
