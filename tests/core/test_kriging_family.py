import numpy as np
import pytest
from scipy import stats

from isopleth.core import (
    DataError,
    Grid,
    IndicatorKriging,
    OrdinaryKriging,
    Polygon,
    Samples,
    Search,
    SettingsError,
    SimpleKriging,
    TransformedKriging,
    UniversalKriging,
    leave_one_out,
    parse_variogram,
    predict_grid,
)
from isopleth.core.kriging import solver
from isopleth.core.tiles import predict_polygon
from isopleth.core.transforms import likeliest_power

from support import textbook
from support.data import coordinates, gaussian_field, public, scattered

MODEL = parse_variogram("0.05 Nug + 1 Exp(200)")
UTM = np.array([660_000.0, 4_200_000.0])


def hill(xy):
    return np.sin(xy[:, 0] / 170) * np.cos(xy[:, 1] / 230)


@pytest.mark.parametrize("count", [150, 25])
def test_simple_kriging_equals_its_formula(count):
    (xy, values), grid = scattered(150), Grid.covering((0, 0, 1000, 1000), 15)
    found = predict_grid(SimpleKriging(MODEL, Search(count), mean=0.4).fit(Samples(xy, values)), grid)
    for cell, target in list(enumerate(grid.centres()))[::200]:
        used = textbook.nearest(xy, count)(target)
        cross = 1.05 - textbook.semivariance(MODEL, xy[used], target[None])[:, 0]
        weights = np.linalg.solve(1.05 - textbook.semivariance(MODEL, xy[used], xy[used]), cross)
        assert found.value.flat[cell] == pytest.approx(0.4 + weights @ (values[used] - 0.4))
        assert found.std_error.flat[cell] ** 2 == pytest.approx(1.05 - weights @ cross)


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
    expected = textbook.krige(model, xy, values, grid.centres()[::150] - UTM, textbook.nearest(xy, count), columns)
    np.testing.assert_allclose([found.value.ravel()[::150], found.std_error.ravel()[::150]], expected, rtol=1e-7)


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


def test_a_drift_that_is_locally_constant_is_dropped_there():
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


def repeated_fields(count=2500):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 1000, (55, 2))
    return xy, [gaussian_field(rng, xy, nugget=0.05) for _ in range(count)]


@pytest.mark.parametrize(("mean", "search"), [(None, Search()), (1.0, Search()), (None, Search(8))])
def test_the_lognormal_mean_is_unbiased_and_its_error_and_intervals_are_right(mean, search):
    xy, fields = repeated_fields(1500)
    truth = np.exp(1 + 0.6 * np.array(fields))
    method = TransformedKriging("0.018 Nug + 0.36 Exp(200)", search, mean=mean)
    found = [method.fit(Samples(xy[:30], field[:30])).predict(xy[30:]) for field in truth]
    value, error, lower, upper = (
        np.array([getattr(p, name) for p in found]) for name in ("value", "std_error", "lower", "upper")
    )
    truth = truth[:, 30:]
    assert value.mean() / truth.mean() == pytest.approx(1, abs=0.012)
    assert np.sqrt(lower * upper).mean() / truth.mean() < 0.94
    assert np.sqrt(np.mean(error**2) / np.mean((value - truth) ** 2)) == pytest.approx(1, abs=0.08)
    assert np.mean((lower <= truth) & (truth <= upper)) == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize(
    ("transform", "power", "scale", "inverse"),
    [
        ("sqrt", None, 1.0, lambda y: (4 + y) ** 2),
        ("boxcox", 0.3, 1.0, lambda y: (1 + 0.3 * (3 + y)) ** (1 / 0.3)),
        ("arcsine", None, 0.1, lambda y: np.sin(0.45 + y) ** 2),
    ],
)
def test_trans_gaussian_means_are_unbiased(transform, power, scale, inverse):
    xy, fields = repeated_fields(600)
    truth = inverse(scale * np.array(fields))
    model = f"{0.05 * scale**2} Nug + {scale**2} Exp(200)"
    methods = [TransformedKriging(model, transform=transform, power=power, median=median) for median in (False, True)]
    means, medians = (np.mean([m.fit(Samples(xy[:30], f[:30])).predict(xy[30:]).value for f in truth]) for m in methods)
    assert abs(means - truth[:, 30:].mean()) < 0.4 * abs(medians - truth[:, 30:].mean())


def test_normal_scores_are_carried_back_by_quadrature():
    (xy, gaussian), targets = scattered(200), scattered(5, 1)[0]
    values = np.exp(gaussian).round(1)
    scores = stats.norm.ppf((stats.rankdata(values) - 0.5) / 200)
    centre, spread = textbook.krige(MODEL, xy, scores, targets)
    draws = np.interp(
        stats.norm.ppf((np.arange(20_000)[:, None] + 0.5) / 20_000) * spread + centre, np.sort(scores), np.sort(values)
    )
    found = TransformedKriging(MODEL, transform="normal-score").fit(Samples(xy, values)).predict(targets)
    np.testing.assert_allclose(
        [found.value, found.std_error, found.upper], [draws.mean(0), draws.std(0), draws[19_500]], rtol=0.01
    )


def test_lambda_is_the_likeliest():
    values = (1 + 0.4 * np.random.default_rng(0).normal(3, 1, 500)) ** 2.5
    assert likeliest_power(values) == pytest.approx(stats.boxcox(values)[1], abs=0.006)


def test_automatic_lognormal_errors_are_of_the_right_size_on_meuse():
    meuse = public("data/meuse.csv")
    result = leave_one_out(TransformedKriging().fit(Samples(coordinates(meuse), meuse["zinc"])))
    assert 0.7 < np.sqrt(np.mean(result.prediction.std_error**2)) / result.rmse < 1.6
    assert 0.92 < result.coverage < 0.98


@pytest.mark.parametrize(
    ("transform", "lowest", "message"),
    [
        ("log", 0, "1 values are zero"),
        ("boxcox", 0, "zero"),
        ("sqrt", -2, "negative, down to -2"),
        ("arcsine", 0, "Divide percentages"),
    ],
)
def test_values_outside_a_transforms_domain(transform, lowest, message):
    with pytest.raises(DataError, match=message):
        TransformedKriging(transform=transform).fit(Samples(scattered(30)[0], lowest + np.arange(30) * 5))


def test_indicator_probabilities_are_ordered_and_calibrated():
    xy, values = scattered(900)
    samples, thresholds = Samples(xy[:200], values[:200]), [0.5, -0.5, 0, 0.05]
    below, above = (IndicatorKriging(thresholds, side).fit(samples).predict(xy[200:]).value for side in (False, True))
    assert below.min() >= 0
    assert below.max() <= 1
    assert (np.diff(below) >= 0).all()
    np.testing.assert_allclose(above, 1 - below)
    happened = values[200:, None] <= np.sort(thresholds)
    for low in (0, 0.33, 0.67):
        band = (below >= low) & (below <= low + 0.33)
        assert happened[band].mean() == pytest.approx(below[band].mean(), abs=0.08)
    with pytest.raises(DataError, match="threshold 99 lies outside"):
        IndicatorKriging([0, 99]).fit(samples)
