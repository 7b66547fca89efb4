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
from support.data import scattered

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
