import numpy as np
import pytest

from isopleth.core import WGS84, Grid, OrdinaryKriging, Samples, Search, Simulation, parse_variogram, predict_grid

from support.data import Recorder, scattered, surveys

SMALL, LARGE = (Grid.covering((0, 0, 1000, 1000), cell) for cell in (40, 1000 / 60))


@pytest.mark.parametrize("grid", [SMALL, LARGE])
@pytest.mark.parametrize(
    "text",
    [
        "0.1 Nug + 1 Exp(100)",
        "1 Sph(300, angle=70, ratio=0.4)",
        "1 Gau(120)",
        "0.5 Mat(60, nu=1.5) + 1 Sinc(40)",
        "1 Mat(200, nu=0.2)",
        "1 Nug",
    ],
)
@pytest.mark.slow
def test_unconditional_realisations_reproduce_the_variogram(text, grid):
    fields = Simulation(text, realisations=128, conditional=False).realise(Samples(*scattered(20)), grid)
    for lag in (1, 3, 9):
        for direction, steps in ((0, fields[lag:] - fields[:-lag]), (90, fields[:, lag:] - fields[:, :-lag])):
            expected = parse_variogram(text).semivariance(lag * grid.cell_width, direction)[0]
            assert np.mean(steps**2) / 2 == pytest.approx(expected, rel=0.07)


@pytest.mark.parametrize(
    ("text", "grid", "search"),
    [
        ("0.1 Nug + 1 Exp(200)", SMALL, Search()),
        ("1 Sph(300)", LARGE, Search()),
        ("0.1 Nug + 1 Exp(200)", LARGE, Search(12)),
        ("0.001 Pow(1.6)", LARGE, Search()),
        ("0.005 Lin(0)", SMALL, Search()),
    ],
)
@pytest.mark.slow
def test_conditional_realisations_have_the_kriging_mean_and_spread(text, grid, search):
    xy, values = scattered(60)
    cells = np.arange(5) * 101
    xy[:5] = grid.centres()[cells]
    fields = Simulation(text, search, realisations=256).realise(Samples(xy, values), grid).reshape(-1, 256)
    np.testing.assert_array_equal(fields[cells], values[:5, None].repeat(256, axis=1))
    kriged = OrdinaryKriging(text, search).fit(Samples(xy, values)).predict(np.delete(grid.centres(), cells, axis=0))
    scores = (np.delete(fields, cells, axis=0) - kriged.value[:, None]) / kriged.std_error[:, None]
    assert np.abs(scores.mean(axis=1)).max() < 0.3
    assert np.abs(scores.std(axis=1) - 1).max() < 0.22
    assert scores.std() == pytest.approx(1, abs=0.03)


def test_longitude_and_latitude():
    xy, values = scattered(60)
    samples, grid = Samples(xy / 100 + (175, 60), values, ellipsoid=WGS84), Grid.covering((175, 60, 185, 70), 1 / 6)
    fields = Simulation("1 Exp(2e5)", realisations=64).realise(samples, grid)
    kriged = predict_grid(OrdinaryKriging("1 Exp(2e5)").fit(samples), grid)
    assert np.std((fields - kriged.value[..., None]) / kriged.std_error[..., None]) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("grid", [SMALL, LARGE])
def test_the_seed_decides_the_result(grid):
    xy, values = scattered(40)
    first, shuffled, other = (
        Simulation("1 Exp(200)", realisations=2, seed=seed).realise(Samples(xy[::step], values[::step]), grid)
        for seed, step in ((5, 1), (5, -1), (6, 1))
    )
    np.testing.assert_array_equal(first, shuffled)
    assert np.abs(first - other).mean() > 0.2


def test_normal_scores_reproduce_the_histogram():
    xy, values = scattered(250, reach=60)
    fields = Simulation(normal_score=True).realise(Samples(xy, np.exp(values)), LARGE)
    np.testing.assert_allclose(
        np.quantile(fields, [0.1, 0.5, 0.9]), np.quantile(np.exp(values), [0.1, 0.5, 0.9]), rtol=0.15
    )


@pytest.mark.parametrize("conditional", [True, False])
@pytest.mark.parametrize("dry", [0.7, 0.85])
@pytest.mark.slow
def test_simulated_zeros_have_their_share_and_the_rain_its_total(dry, conditional):
    found = []
    for xy, values, *_ in surveys(150, 5, targets=0, covariance=lambda h: np.exp(-h / 100)):
        rain = 10 * np.maximum(values - np.quantile(values, dry), 0) ** 1.5
        settings = Simulation(realisations=64, conditional=conditional, normal_score=True, decluster=False)
        fields = settings.realise(Samples(xy, rain), SMALL)
        found.append([np.mean(fields == 0), fields.mean() / rain.mean()])
    assert np.mean(found, axis=0) == pytest.approx([dry, 1], abs=0.1)
    assert np.mean(found, axis=0)[0] == pytest.approx(dry, abs=0.025)


def test_negative_realisations_of_positive_data_get_a_warning():
    xy, values = scattered(60)
    for normal_score in (False, True):
        log = Recorder()
        Simulation(normal_score=normal_score).realise(Samples(xy, np.exp(values)), SMALL, log)
        assert ("NORMAL_SCORE" in log.warnings) != normal_score


@pytest.mark.parametrize("normal_score", [False, True])
def test_declustering_undoes_the_oversampling_of_high_values(normal_score):
    def height(xy):
        return np.sin(xy[:, 0] / 80) * np.sin(xy[:, 1] / 80) + 3 * np.exp(-np.sum((xy - 300) ** 2, axis=1) / 100**2)

    rng = np.random.default_rng(0)
    xy = np.vstack([rng.uniform(0, 1000, (100, 2)), rng.normal(300, 30, (80, 2))])
    samples, truth, logs = Samples(xy, height(xy)), height(LARGE.centres()), (Recorder(), Recorder())
    plain, weighted = (
        Simulation(
            family="Exp", realisations=200, conditional=False, normal_score=normal_score, decluster=flag
        ).realise(samples, SMALL, log)
        for flag, log in zip((False, True), logs)
    )
    assert plain.mean() > truth.mean() + 0.8
    assert (weighted.mean(), weighted.std()) == pytest.approx((truth.mean(), truth.std()), abs=0.15)
    assert ["DECLUSTER" in log.warnings for log in logs] == [True, False]
