import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core import (
    WGS84,
    Grid,
    OrdinaryKriging,
    Samples,
    Search,
    SettingsError,
    leave_one_out,
    parse_variogram,
    predict_grid,
)

from support import textbook
from support.data import Recorder, coordinates, gaussian_field, public, rmse, scattered

MODELS = [
    "0.1 Nug + 1 Exp(200)",
    "1 Sph(400)",
    "0.05 Nug + 0.3 Gau(90) + 1 Mat(150, nu=0.8)",
    "0.1 Nug + 0.01 Pow(1.7)",
    "0.003 Lin(0)",
    "0.2 Nug + 1 Sinc(60)",
    "1 Nug",
]
SEARCHES = [
    Search(),
    Search(1),
    Search(20),
    Search(70),
    Search(12, radius=90),
    Search(radius=250),
    Search(16, sectors=8),
]


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("text", MODELS)
@pytest.mark.slow
def test_a_grid_equals_the_textbook_system(text, search):
    xy, values = scattered(150)
    grid, model = Grid.covering((-100, 0, 1100, 1000), 9), parse_variogram(text)
    found = predict_grid(OrdinaryKriging(model, search).fit(Samples(xy, values)), grid)
    cells = np.random.default_rng(0).choice(grid.rows * grid.columns, 30)
    near = textbook.nearest(xy, search.max_points or 150, search.radius or np.inf, search.sectors)
    expected = textbook.krige(model, xy, values, grid.centres()[cells], near)
    np.testing.assert_allclose([found.value.ravel()[cells], found.std_error.ravel()[cells]], expected, atol=1e-8)


@pytest.mark.slow
def test_more_samples_than_one_band_of_the_factor():
    (xy, values), targets, model = scattered(1800), scattered(3, 1)[0], parse_variogram(MODELS[0])
    found = OrdinaryKriging(model, Search(1800)).fit(Samples(xy, values)).predict(targets)
    np.testing.assert_allclose([found.value, found.std_error], textbook.krige(model, xy, values, targets), atol=1e-9)


def test_the_search_follows_the_anisotropy():
    (xy, values), targets = scattered(200), scattered(40, 1)[0]
    model = parse_variogram("0.1 Nug + 1 Exp(300, angle=90, ratio=0.25)")
    in_ellipse = textbook.nearest(xy * (1, 4), 10)
    found = OrdinaryKriging(model, Search(10)).fit(Samples(xy, values)).predict(targets)
    expected = textbook.krige(model, xy, values, targets, lambda target: in_ellipse(target * (1, 4)))
    np.testing.assert_allclose([found.value, found.std_error], expected, atol=1e-10)


def test_longitude_and_latitude_use_chords_across_the_antimeridian():
    xy, values = scattered(80)
    lonlat = np.column_stack([(xy[:, 0] / 100 + 355) % 360 - 180, 60 + xy[:, 1] / 100])
    model = parse_variogram("0.1 Nug + 1 Exp(200000)")
    found = OrdinaryKriging(model).fit(Samples(lonlat[:70], values[:70], ellipsoid=WGS84)).predict(lonlat[70:])
    space = WGS84.geocentric(lonlat)
    np.testing.assert_allclose(
        [found.value, found.std_error], textbook.krige(model, space[:70], values[:70], space[70:])
    )


@pytest.mark.parametrize("search", [Search(), Search(12), Search(12, sectors=4), Search(8, 3, 120)])
def test_leave_one_out_equals_refitting(search):
    xy, values = scattered(70)
    method = OrdinaryKriging(MODELS[0], search)
    result = leave_one_out(method.fit(Samples(xy, values)))
    np.testing.assert_array_equal(result.observed, values)
    for i in range(0, 70, 3):
        alone = method.fit(Samples(np.delete(xy, i, 0), np.delete(values, i))).predict(xy[[i]])
        np.testing.assert_allclose(
            [result.prediction.value[i], result.prediction.std_error[i]], np.r_[alone.value, alone.std_error]
        )


@pytest.mark.parametrize("search", [Search(), Search(15)])
def test_samples_are_honoured_unless_the_nugget_is_filtered(search):
    xy, values = scattered(60)
    exact, filtered = (
        OrdinaryKriging(MODELS[0], search, filter_nugget=f).fit(Samples(xy, values)) for f in (False, True)
    )
    np.testing.assert_array_equal(exact.predict(xy).value, values)
    assert not exact.predict(xy).std_error.any()
    beside = exact.predict(xy + 1e-5)
    np.testing.assert_allclose(filtered.predict(xy).value, beside.value, atol=1e-5)
    np.testing.assert_allclose(filtered.predict(xy).std_error ** 2, beside.std_error**2 - 0.1, atol=1e-5)


@given(st.integers(0, 5), st.sampled_from([1e-9, -3.0, 1e9]), st.sampled_from([0, 1e7]), st.sampled_from([1, 1e-3]))
@pytest.mark.slow
def test_the_automatic_map_ignores_row_order_units_and_origin(seed, factor, shift, unit):
    (xy, values), targets = scattered(40, seed), scattered(10, 9)[0]
    order = np.random.default_rng(seed).permutation(40)
    base = OrdinaryKriging().fit(Samples(xy, values)).predict(targets)
    moved = OrdinaryKriging().fit(Samples((xy[order] + shift) * unit, values[order] * factor))
    found = moved.predict((targets + shift) * unit)
    np.testing.assert_allclose(found.value / factor, base.value, atol=2e-5)
    np.testing.assert_allclose(found.std_error / abs(factor), base.std_error, atol=2e-5)


@pytest.mark.parametrize("search", [Search(), Search(16)])
def test_a_model_too_smooth_for_the_data_is_steadied(search):
    (xy, values), log = scattered(60), Recorder()
    surface = OrdinaryKriging("1 Gau(500)", search).fit(Samples(xy, values), log)
    found = predict_grid(surface, Grid.around(xy, 10)).value
    assert "ill-conditioned" in log.warnings
    assert np.ptp(found) < 2 * np.ptp(values)


def test_smooth_data_keep_a_smooth_model_accurate():
    xy, targets = scattered(200)[0], scattered(50, 1)[0] * 0.8 + 100
    found = OrdinaryKriging("1 Gau(600)").fit(Samples(xy, np.sin(xy[:, 0] / 300))).predict(targets)
    np.testing.assert_allclose(found.value, np.sin(targets[:, 0] / 300), atol=1e-4)


def test_bounds_clip_the_prediction_and_its_interval():
    samples, targets = Samples(*scattered(60)), scattered(50, 1)[0]
    free = OrdinaryKriging(MODELS[0], confidence=0.9).fit(samples).predict(targets)
    bound = OrdinaryKriging(MODELS[0], confidence=0.9, lower_bound=-0.2, upper_bound=0.4).fit(samples).predict(targets)
    np.testing.assert_allclose(free.upper - free.value, 1.6448536 * free.std_error, rtol=1e-6)
    for name in ("value", "lower", "upper"):
        np.testing.assert_array_equal(getattr(bound, name), np.clip(getattr(free, name), -0.2, 0.4))


def test_all_points_kriging_of_large_data_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(SettingsError, match=r"100,000 samples.*80 GB.*MAX_POINTS"):
        OrdinaryKriging(search=Search(100_000)).fit(Samples(rng.uniform(0, 1, (100_000, 2)), rng.normal(size=100_000)))


def test_a_radius_does_not_lift_the_limit_on_neighbours():
    rng = np.random.default_rng(0)
    with pytest.raises(SettingsError, match="3,000 samples at once"):
        OrdinaryKriging(search=Search(3000, radius=1)).fit(Samples(rng.uniform(0, 1, (5000, 2)), rng.normal(size=5000)))


def test_swiss_rainfall_with_no_settings():
    train, test = public("data/sic97_train.csv"), public("data/sic97_test.csv")
    found = OrdinaryKriging().fit(Samples(coordinates(train), train["rainfall"])).predict(coordinates(test))
    assert rmse(found.value, test["rainfall"]) <= 58


@pytest.mark.parametrize(
    ("covariance", "nugget"),
    [(lambda h: np.exp(-h / 150), 0.0), (lambda h: np.exp(-h / 300), 0.4), (lambda h: np.exp(-((h / 200) ** 2)), 0.05)],
)
@pytest.mark.slow
def test_intervals_cover_at_their_rate(covariance, nugget):
    rng, inside = np.random.default_rng(1), []
    for _ in range(15):
        xy = rng.uniform(0, 1000, (350, 2))
        values = gaussian_field(rng, xy, covariance, nugget)
        found = OrdinaryKriging().fit(Samples(xy[:150], values[:150])).predict(xy[150:])
        inside.append((found.lower <= values[150:]) & (values[150:] <= found.upper))
    assert 0.92 <= np.mean(inside) <= 0.98
