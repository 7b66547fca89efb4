import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isopleth.core import Feedback, Search, SettingsError, parse_variogram
from isopleth.core.depth.covariance import DepthCovariance, mean_correlation
from isopleth.core.depth.model import HOLE, DepthVariogram, Part, parse_depth_variogram
from isopleth.core.depth.predictor import DepthKriging
from isopleth.core.depth.profiles import Profiles
from isopleth.core.variogram.model import Term

from support.data import rmse
from support.holes import MODEL, soil_survey

quick = settings(max_examples=60, derandomize=True, deadline=None)
sizes = st.floats(1e-6, 1e9)
across = st.builds(Term, st.just(1.0), st.sampled_from(["Exp", "Sph", "Gau", "Mat"]), sizes, ratio=st.floats(0.1, 1))
down = st.builds(Term, st.just(1.0), st.just("Exp"), sizes) | st.builds(
    Term, st.just(1.0), st.just("Mat"), sizes, st.just(1.5)
)
parts = st.one_of(
    st.builds(Part, sizes, across | st.just(HOLE), st.none() | down, st.none()),
    st.builds(Part, sizes, st.none(), down, st.none()),
    st.builds(Part, sizes, across, st.none(), sizes),
)


@quick
@given(st.builds(DepthVariogram, st.just(0.0) | sizes, st.lists(parts, max_size=5).map(tuple)))
def test_the_notation_reads_back(model):
    assert parse_depth_variogram(str(model)) == model


@quick
@given(st.lists(st.sampled_from(["1", "Exp(3)", "Hole", "across", "down", "*", "+", "Nug", "(", "vertical=2", ","])))
def test_any_text_is_read_or_refused(words):
    try:
        model = parse_depth_variogram(" ".join(words))
    except SettingsError:
        return
    assert parse_depth_variogram(str(model)) == model


@pytest.mark.parametrize(
    "text", ["0.05 Nug + 0.59 Sph(900, angle=40, ratio=0.5)", "2 Pow(1.5)", "3 Lin", "1 Mat(5, nu=2)"]
)
def test_the_planes_variograms_mean_the_same(text):
    assert parse_variogram(str(parse_depth_variogram(text))) == parse_variogram(text)


@quick
@given(st.floats(-4, 4), st.floats(0, 2), st.floats(0, 2), st.booleans())
def test_an_interval_is_the_mean_over_its_length(lag, one, other, smooth):
    steps = np.linspace(-1, 1, 601)[1::2]
    apart = np.abs(lag + one * steps[:, None] - other * steps)
    expected = np.mean(np.exp(-apart) * (1 + smooth * apart))
    assert mean_correlation(*np.array([[lag], [one], [other]]), smooth) == pytest.approx(expected, abs=2e-4)


def fitted(survey, rows=..., **settings):
    return DepthKriging(**settings).fit(Profiles(*(each[rows] for each in survey)))


@pytest.mark.parametrize("model", [MODEL, "0.1 Nug + 1 Exp(200, vertical=0.8)"])
def test_a_layer_is_the_mean_of_its_levels_and_a_sample_comes_back(model):
    survey = soil_survey(20)
    surface, depths = fitted(survey, variogram=parse_depth_variogram(model)), np.linspace(0.1, 1.1, 201)[1::2]
    layer = surface.at_levels(np.array([[0.1, 1.1]])).predict([(400, 500)])
    levels = surface.at_levels(depths[:, None].repeat(2, axis=1)).predict([(400, 500)])
    assert layer.value[0] == pytest.approx(levels.value.mean(), abs=1e-3) and layer.std_error < levels.std_error.mean()
    assert surface.predict_spans(*survey[:2], Feedback()).value == pytest.approx(survey[2])


@pytest.mark.parametrize("search", [Search(), Search(12)])
def test_validation_equals_kriging_without_the_hole(search):
    survey, settings = soil_survey(15), {"variogram": parse_depth_variogram(MODEL).without_profile(), "search": search}
    surface = fitted(survey, **settings)
    own = np.flatnonzero(surface.samples.holes == 7)
    rest = fitted(survey, ~np.isin(np.arange(len(survey[2])), surface.samples.rows[own]), **settings)
    expected = rest.predict_spans(surface.samples.xy[own], surface.samples.spans[own], Feedback())
    found = surface.leave_out(own, Feedback())
    assert found.value == pytest.approx(expected.value) and found.std_error == pytest.approx(expected.std_error)


def test_the_covariance_is_positive_definite():
    points = Profiles(*soil_survey(30)).located
    field = DepthCovariance(parse_depth_variogram(f"{MODEL} + 1 Sph(300, vertical=0.5)"), points)
    assert np.linalg.eigvalsh(field.between(points, points))[0] > 0


@pytest.mark.slow
def test_the_fit_does_nearly_as_well_as_the_true_model():
    xy, spans, values = survey = soil_survey(200)
    used = np.arange(len(values)) < 600
    found, best = (
        fitted(survey, used, variogram=model).predict_spans(xy[~used], spans[~used], Feedback())
        for model in (None, parse_depth_variogram(MODEL))
    )
    assert rmse(found.value, values[~used]) < 1.04 * rmse(best.value, values[~used])
    assert 0.91 < np.mean((found.lower < values[~used]) & (values[~used] < found.upper)) < 0.98


@pytest.mark.slow
def test_skewed_values_with_non_detects():
    xy, spans, logs = soil_survey(110, seed=1)
    values, used = np.exp(logs - 7), np.arange(len(logs)) < 300
    limits = np.quantile(values, np.random.default_rng(0).choice([0.2, 0.5, 0.8], len(values)))
    reported, errors = (xy[used], spans[used], np.maximum(values, limits)[used]), {}
    for rule in ("half", "auto"):
        surface = DepthKriging().fit(Profiles(*reported, censored=-1 * (values < limits)[used], nondetects=rule))
        found = surface.predict_spans(xy[~used], spans[~used], Feedback())
        errors[rule] = rmse(np.log(found.value), np.log(values[~used]))
    assert errors["auto"] < 0.9 * errors["half"]
    assert 0.88 < np.mean((found.lower < values[~used]) & (values[~used] < found.upper)) < 0.99


@pytest.mark.slow
def test_the_mean_of_a_thick_layer_keeps_a_thin_rich_horizon():
    rng, tops = np.random.default_rng(0), np.arange(0.0, 40, 2)
    xy = rng.uniform(0, 1000, (70, 2))
    logs = 4 * np.exp(-(((tops - 12) / 2.5) ** 2)) + 0.4 * np.sin(xy[:, :1] / 200) + rng.normal(0, 0.15, (70, 20))
    survey = xy.repeat(20, axis=0), np.tile(np.column_stack([tops, tops + 2]), (70, 1)), np.exp(logs).ravel()
    truth = np.exp(logs[35:]).mean(axis=1)
    found = fitted(survey, np.arange(700), levels=np.array([[0.0, 40.0]])).predict(xy[35:])
    assert found.value.mean() == pytest.approx(truth.mean(), rel=0.05)
    assert 0.6 < rmse(found.std_error, 0) / rmse(found.value, truth) < 1.7
    assert np.mean((found.lower < truth) & (truth < found.upper)) > 0.85
