"""What every predictor keeps to. They are found among the exports, so a new one is tested without being listed."""

import inspect
from functools import cache

import numpy as np
import pytest

from isopleth import core

from support.data import gaussian_field, matern, rmse

PREDICTORS = {
    name: kind
    for name in core.__all__
    if inspect.isclass(kind := getattr(core, name))
    and not inspect.isabstract(kind)
    and hasattr(kind, "fit")
    and (issubclass(kind, core.Predictor) or str(inspect.signature(kind.fit).return_annotation).endswith("Surface"))
}


class NearestSample(core.Surface):
    """The least that a new predictor writes."""

    def __init__(self, samples):
        self.samples = samples

    def describe(self):
        return {}

    def evaluate(self, xy, error, feedback):
        return core.Prediction(self.samples.values[self.samples.tree.query(self.samples.space.embed(xy))[1]])


class Thiessen(core.Predictor):
    def fit(self, samples, feedback=None):
        return NearestSample(samples)


class Cancelling(core.Feedback):
    def cancelled(self):
        return True


def arguments(name):
    return inspect.signature(PREDICTORS[name]).parameters


every = pytest.mark.parametrize("name", PREDICTORS)
bounded = pytest.mark.parametrize("name", [name for name in PREDICTORS if "lower_bound" in arguments(name)])


@cache
def survey(count=40, seed=5):
    """The places and values of samples, then those of targets. The values are symmetric and well above zero."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (count + 30, 2))
    values = 50 + 5 * gaussian_field(rng, xy, matern(120), 0.02)
    return xy[:count], values[:count], xy[count:], values[count:]


def fit(name, xy, values, feedback=None, ellipsoid=None, errors=None, **settings):
    """With no settings but those that a predictor requires, on the kind of data that it takes."""
    kind, feedback = PREDICTORS[name], feedback or core.Feedback()
    if "secondaries" in arguments(name):
        # At every other site, whatever the order of the rows.
        half = np.argsort(values)[::2]
        related = values[half] + 0.7 * values.std() * np.sin(7 * np.arange(len(half)))
        settings["secondaries"] = {"related": core.Samples(xy[half], related, ellipsoid=ellipsoid)}
    if "series" in inspect.signature(kind.fit).parameters:
        dates = np.repeat([0, 1], len(xy))
        data = core.Series(np.vstack([xy, xy]), np.r_[values, 1.5 * values], dates, ellipsoid=ellipsoid)
    else:
        data = core.Samples(xy, values, ellipsoid=ellipsoid, errors=errors)
    return kind(**settings).fit(data, feedback)


@cache
def usual(name):
    xy, values, targets, _ = survey()
    surface = fit(name, xy, values)
    return surface, surface.predict(targets)


def gives_probabilities(name):
    return "thresholds" in arguments(name)


def first_band(array):
    return array.reshape(len(array), -1)[:, 0]


def test_all_the_kinds_are_found():
    exported = {
        kind.__name__ for kind in vars(core).values() if inspect.isclass(kind) and issubclass(kind, core.Predictor)
    }
    assert exported - {"Predictor"} | {"SeriesKriging"} == set(PREDICTORS)


@every
def test_it_predicts_and_says_what_it_chose(name):
    (surface, found), (_, _, targets, truth) = usual(name), survey()
    assert all(isinstance(text, str) for text in surface.describe().values())
    assert np.isfinite(found.value).all()
    if not gives_probabilities(name):
        assert rmse(first_band(found.value), truth) < 0.85 * truth.std()
    assert (found.std_error is not None) == ("confidence" in arguments(name))
    if found.std_error is not None:
        assert ((found.lower <= found.value) & (found.value <= found.upper) & (found.std_error > 0)).all()
    np.testing.assert_allclose(surface.predict(targets, error=False).value, found.value, rtol=1e-9)
    assert np.isnan(surface.predict([(np.nan, 0), targets[0]]).value[0]).all()


@every
@pytest.mark.slow
def test_the_order_of_the_rows_does_not_matter(name):
    xy, values, targets, _ = survey()
    order = np.random.default_rng(0).permutation(len(xy))
    surface = fit(name, xy[order], values[order])
    np.testing.assert_allclose(surface.predict(targets).value, usual(name)[1].value, rtol=1e-9)
    residuals = core.leave_one_out(usual(name)[0]).residual[order]
    np.testing.assert_allclose(core.leave_one_out(surface).residual, residuals, atol=1e-8)


@every
@pytest.mark.slow
def test_the_origin_and_the_units_do_not_matter(name):
    (xy, values, targets, _), expected = survey(), usual(name)[1]
    found = fit(name, 4 * xy + 1e7, values * 1e-9).predict(4 * targets + 1e7)
    factor = 1 if gives_probabilities(name) else 1e9
    np.testing.assert_allclose(factor * found.value, expected.value, atol=2e-3 * expected.value.std())
    if expected.std_error is not None:
        np.testing.assert_allclose(factor * found.std_error, expected.std_error, rtol=5e-3)


@every
@pytest.mark.slow
def test_longitude_and_latitude_give_the_planar_map_across_the_antimeridian(name):
    def degrees(xy):
        # The lengths of a degree on WGS 84 at 60° N.
        return np.column_stack([((xy[:, 0] - 500) / 55_800 + 360) % 360 - 180, 60 + (xy[:, 1] - 500) / 111_412])

    (xy, values, targets, _), expected = survey(), usual(name)[1].value
    found = fit(name, degrees(xy), values, ellipsoid=core.WGS84).predict(degrees(targets)).value
    assert rmse(found, expected) < 0.05 * expected.std()


def revisited():
    xy, values, _, _ = survey()
    rng = np.random.default_rng(1)
    return xy.repeat(3, axis=0) + rng.normal(0, 0.5, (120, 2)), values.repeat(3) + rng.normal(0, 0.05, 120)


@every
@pytest.mark.slow
def test_validation_leaves_a_revisited_station_out_whole(name):
    once = core.leave_one_out(usual(name)[0]).rmse
    assert core.leave_one_out(fit(name, *revisited())).rmse > 0.7 * once


@bounded
def test_bounds_hold_for_points_areas_and_validation(name):
    xy, values, targets, _ = survey()
    low, high = np.percentile(values, [30, 70])
    surface = fit(name, xy, values, lower_bound=low, upper_bound=high)
    peak = xy[values.argmax()] + np.array([(1, 1), (2, 1), (1, 2)])
    at_points = surface.predict(np.vstack([targets, xy]))
    means = surface.predict_mean(peak, [1, 1, 1]), surface.predict_average(peak)
    for found in (at_points, *means, core.leave_one_out(surface).prediction):
        assert all(((low <= each) & (each <= high)).all() for each in (found.value, found.lower, found.upper))
    assert (at_points.value.min(), at_points.value.max()) == (low, high)
    assert {"Lower bound", "Upper bound"} <= set(surface.describe())
    with pytest.raises(core.SettingsError, match="LOWER_BOUND"):
        fit(name, xy, values, lower_bound=high, upper_bound=low)


@pytest.mark.parametrize(
    "name", [name for name, kind in PREDICTORS.items() if "samples" in inspect.signature(kind.fit).parameters]
)
@pytest.mark.slow
def test_known_errors_are_honoured_or_refused(name):
    xy, values, _, _ = survey()
    poor = np.abs(values - np.median(values)).argmin()
    wrong, errors = values.copy(), np.full(len(xy), 0.1)
    wrong[poor], errors[poor] = values[poor] + 4, 20
    try:
        surface = fit(name, xy, wrong, errors=errors)
    except core.SettingsError as refusal:
        assert "measurement errors" in str(refusal)
    else:
        assert abs(surface.predict(xy[[poor]]).value[0] - values[poor]) < 2
        assert (surface.predict(xy[[poor]]).value != fit(name, xy, wrong).predict(xy[[poor]]).value).all()


@every
def test_it_can_be_cancelled(name):
    xy, values, _, _ = survey()
    with pytest.raises(core.Cancelled):
        core.leave_one_out(usual(name)[0], feedback=Cancelling())
    with pytest.raises(core.Cancelled):
        core.predict_grid(usual(name)[0], core.Grid.covering((0, 0, 1000, 1000), 50), feedback=Cancelling())
    if "variogram" in arguments(name) or "confidence" in arguments(name):
        with pytest.raises(core.Cancelled):
            fit(name, xy, values, Cancelling())


def test_a_new_predictor_is_validated_without_writing_leave_out():
    xy, values, _, _ = survey()
    apart = np.linalg.norm(xy[:, None] - xy, axis=2) + np.diag(np.full(len(xy), np.inf))
    validation = core.leave_one_out(Thiessen().fit(core.Samples(xy, values)))
    np.testing.assert_array_equal(validation.prediction.value, values[apart.argmin(axis=1)])
    assert core.leave_one_out(Thiessen().fit(core.Samples(*revisited()))).rmse == pytest.approx(validation.rmse, 0.1)


def test_a_leave_out_that_knows_nothing_of_stations_is_not_used_on_them():
    class SingleSamples(NearestSample):
        def leave_out(self, chosen, feedback):
            return core.Prediction(
                self.samples.values[self.samples.tree.query(self.samples.points[chosen], 2)[1][:, 1]]
            )

    class Older(core.Predictor):
        def fit(self, samples):
            surface = SingleSamples(samples)
            surface.traits = "its own"
            return surface

    once = core.leave_one_out(Older().fit(core.Samples(*survey()[:2]))).rmse
    assert core.leave_one_out(Older().fit(core.Samples(*revisited()))).rmse == pytest.approx(once, 0.1)


def test_a_fit_from_a_mixin_is_repeated_at_most_a_hundred_times():
    fits = []

    class Counting:
        def fit(self, samples, feedback=None):
            fits.append(len(samples))
            return NearestSample(samples)

    class Mixed(Counting, core.Predictor):
        pass

    xy = np.random.default_rng(0).uniform(0, 1000, (3000, 2))
    assert core.leave_one_out(Mixed().fit(core.Samples(xy, xy[:, 0]))).rmse < 20
    assert fits == [3000] + [2970] * 100
