import re

import numpy as np
import pytest

from isopleth.core import (
    DataError,
    Grid,
    OrdinaryKriging,
    Samples,
    Search,
    SettingsError,
    UniversalKriging,
    leave_one_out,
    parse_variogram,
    predict_grid,
)

from support import textbook
from support.data import gaussian_field, rmse, scattered

MODEL = parse_variogram("0.05 Nug + 1 Exp(200)")

UTM = np.array([660_000.0, 4_200_000.0])


def hill(xy):
    return np.sin(xy[:, 0] / 170) * np.cos(xy[:, 1] / 230)


@pytest.mark.parametrize("count", [150, 25])
@pytest.mark.parametrize("text", [str(MODEL), "0.1 Nug + 0.01 Pow(1.2)"])
def test_a_quadratic_trend_with_drift_on_large_coordinates_equals_the_textbook(text, count):
    def columns(xy):
        x, y = xy.T / 1000
        return np.column_stack([np.ones(len(xy)), x, y, x * x, x * y, y * y, hill(xy)])

    (xy, noise), grid, model = scattered(150), Grid.covering((*UTM, *UTM + 1000), 15), parse_variogram(text)
    values = noise + columns(xy) @ [50, 9, -7, 20, 5, -11, 3]
    method = UniversalKriging(model, Search(count), trend=2, drift=lambda xy: hill(xy - UTM))
    found = predict_grid(method.fit(Samples(xy + UTM, values)), grid)
    # The first cell is a corner, where 25 neighbours cannot fix seven terms and the shared trend steps in.
    expected = textbook.krige(model, xy, values, grid.centres()[150::150] - UTM, textbook.nearest(xy, count), columns)
    np.testing.assert_allclose([found.value.ravel()[150::150], found.std_error.ravel()[150::150]], expected, rtol=1e-7)


def test_residual_kriging_is_regression_plus_ordinary_kriging():
    (xy, noise), targets = scattered(80), scattered(20, 1)[0]
    values = noise + 4 * hill(xy)
    slope, level = np.polyfit(hill(xy), values, 1)
    expected = textbook.krige(MODEL, xy, values - level - slope * hill(xy), targets)
    found = UniversalKriging(MODEL, trend=0, drift=hill, residual=True).fit(Samples(xy, values)).predict(targets)
    np.testing.assert_allclose([found.value - level - slope * hill(targets), found.std_error], expected)


@pytest.mark.parametrize("search", [Search(), Search(20)])
@pytest.mark.parametrize("residual", [False, True])
def test_validation_with_a_trend_equals_refitting(residual, search):
    xy, values = scattered(60)
    method = UniversalKriging(MODEL, search, drift=hill, residual=residual)
    alone = [
        method.fit(Samples(np.delete(xy, i, 0), np.delete(values, i))).predict(xy[[i]]).value[0] for i in range(10)
    ]
    np.testing.assert_allclose(leave_one_out(method.fit(Samples(xy, values))).prediction.value[:10], alone)


def test_the_automatic_variogram_is_that_of_the_residuals():
    xy, noise = scattered(150)
    models = [
        UniversalKriging(drift=hill).fit(Samples(xy, noise + size * (xy[:, 0] + hill(xy)))).variogram
        for size in (0, 30)
    ]
    np.testing.assert_allclose(*(model.semivariance([50, 300]) for model in models), rtol=1e-3)


def test_a_drift_that_the_target_shares_with_all_its_neighbours_changes_nothing():
    (xy, values), target = scattered(200), np.array([(100.0, 500.0)])
    stepped = UniversalKriging(MODEL, Search(12), trend=0, drift=lambda xy: xy[:, 0] > 700).fit(Samples(xy, values))
    assert stepped.predict(target).value == pytest.approx(
        OrdinaryKriging(MODEL, Search(12)).fit(Samples(xy, values)).predict(target).value
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"drift": lambda xy: np.full(len(xy), 3.0)}, "raster 1 is constant"),
        ({"drift": lambda xy: np.column_stack([hill(xy), 2 * xy[:, 0]])}, "raster 2 is collinear"),
        ({"drift": lambda xy: np.where(xy[:, 0] > 900, np.nan, hill(xy))}, "outside them or on nodata"),
        ({"search": Search(3)}, "Raise MAX_POINTS"),
    ],
)
def test_trends_that_cannot_be_estimated(settings, message):
    with pytest.raises((DataError, SettingsError), match=message):
        UniversalKriging(MODEL, **settings).fit(Samples(*scattered(60)))


@pytest.mark.parametrize("slope", [0, 0.37])
def test_a_transect_has_no_trend_across_it(slope):
    along = 25.0 * np.arange(40)
    with pytest.raises(DataError, match="linear trend cannot be estimated"):
        UniversalKriging(MODEL).fit(Samples(UTM + np.column_stack([along, slope * along]), np.sin(along)))


def patches(xy):
    """1 in a sampled strip to the east, and in a patch that lies between the samples."""
    return (xy[:, 0] > 800) | (np.abs(xy - 300).max(axis=1) < 5)


@pytest.mark.parametrize("count", [300, 2600])
@pytest.mark.slow
def test_an_unsampled_patch_takes_the_coefficient_of_all_samples(count):
    xy, noise = scattered(count)
    xy, noise = (array[np.abs(xy - 300).max(axis=1) > 5] for array in (xy, noise))
    samples, target = Samples(xy, noise + 100 * patches(xy)), np.array([(300.0, 300.0)])
    local, whole = (UniversalKriging(MODEL, Search(n), trend=0, drift=patches).fit(samples) for n in (16, count))
    for predict in (lambda s: s.predict(target), lambda s: s.predict_mean(target + np.eye(2), [1, 1])):
        assert predict(local).value == pytest.approx(predict(whole).value, abs=0.1)
        assert predict(local).value == pytest.approx(100, abs=3)
        assert predict(local).std_error == pytest.approx(predict(whole).std_error, rel=0.05)


def test_a_rare_category_is_not_lost_among_many_samples():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 1000, (30_000, 2))

    def corner(xy):
        return xy.sum(axis=1) < np.sort(places.sum(axis=1))[2]

    places = xy
    surface = UniversalKriging("1 Nug", Search(8), trend=0, drift=corner).fit(
        Samples(xy, rng.normal(size=30_000) + 50 * corner(xy))
    )
    value, error = map(float, re.findall(r"[0-9.]+", surface.describe()["Coefficient of drift 1"]))
    assert (value, error) == (pytest.approx(50, abs=2.5), pytest.approx(2**-0.5, abs=0.02))


@pytest.mark.parametrize("trend", [1, 2])
def test_local_trends_do_not_extrapolate_wildly_between_tracks(trend):
    errors, scores = [], []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        tracks = np.column_stack(
            [rng.uniform(0, 1000, 240), rng.choice([100, 370, 640, 900], 240) + rng.normal(0, 2, 240)]
        )
        xy = np.vstack([tracks, rng.uniform(0, 1000, (200, 2))])
        values = gaussian_field(rng, xy, nugget=0.05) + xy @ (0.004, 0.002)
        local, whole = (
            UniversalKriging(MODEL, Search(n), trend=trend).fit(Samples(tracks, values[:240])).predict(xy[240:])
            for n in (12, 240)
        )
        errors.append([rmse(found.value, values[240:]) for found in (local, whole)])
        scores.append((local.value - values[240:]) / local.std_error)
    assert np.divide(*np.mean(errors, axis=0)) < 1.25
    assert np.std(scores) == pytest.approx(1, abs=0.12)


def test_validation_with_the_shared_trend_equals_refitting():
    xy, values = scattered(60)
    method = UniversalKriging(MODEL, Search(7), trend=2)
    found = leave_one_out(method.fit(Samples(xy, values))).prediction
    alone = [method.fit(Samples(np.delete(xy, i, 0), np.delete(values, i))).predict(xy[[i]]) for i in range(15)]
    np.testing.assert_allclose(
        [found.value[:15], found.std_error[:15]], np.hstack([[p.value, p.std_error] for p in alone])
    )


@pytest.mark.parametrize("settings", [{}, {"search": Search(10)}, {"residual": True}])
def test_a_drifts_coefficient_and_error_equal_their_formulas(settings):
    xy, noise = scattered(80)
    values, design = noise + 4 * hill(xy), np.column_stack([np.ones(80), xy / 1000, hill(xy)])
    covariance = 1.05 - textbook.semivariance(MODEL, xy, xy)
    weighted = design.T if "residual" in settings else design.T @ np.linalg.inv(covariance)
    weights = np.linalg.solve(weighted @ design, weighted)[-1]
    facts = UniversalKriging(MODEL, drift=hill, **settings).fit(Samples(xy, values)).describe()
    expected = f"{weights @ values:.4g}, with a standard error of {np.sqrt(weights @ covariance @ weights):.2g}"
    assert facts["Coefficient of drift 1"] == expected
