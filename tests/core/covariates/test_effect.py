import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.core import AdaptiveKriging, DataError, Feedback, Samples, leave_one_out
from isopleth.core.covariates.forest import Forest
from isopleth.core.covariates.kernel import KernelEffect, Parameters, _likelihood
from isopleth.core.covariates.table import Standardiser
from isopleth.core.data.drift import SampleDrift

from support.data import Recorder, rmse, scattered

XY, FIELD = scattered(500, seed=2)
NOISE = np.random.default_rng(1).normal(size=(500, 60))
PARAMETERS = Parameters(0.2, 0.5, 0.15, 0.3, 0.2, 0.4, 2.0, np.array([0.5, 0.3, 0.2]))


def fitted(table, values, count=130, feedback=None):
    drift = SampleDrift(XY, table, [f"c{number}" for number in range(table.shape[1])])
    return AdaptiveKriging(drift=drift).fit(Samples(XY[:count], values[:count]), feedback or Recorder())


def error(surface, values):
    return rmse(surface.predict(XY[130:]).value, values[130:])


@pytest.fixture(scope="module")
def plain():
    return AdaptiveKriging().fit(Samples(XY[:130], FIELD[:130]))


@pytest.mark.slow
def test_one_curved_effect_is_found_among_sixty(plain):
    values = FIELD + 2 * np.cos(1.5 * NOISE[:, 17])
    surface = fitted(NOISE, values)
    assert error(surface, values) < 1.5 * error(plain, FIELD) < 0.8 * values.std()
    assert surface.importance()[0][0] == "c17"
    assert surface.importance()[0][1] > 0.8
    assert leave_one_out(surface).rmse == pytest.approx(error(surface, values), rel=0.25)


@pytest.mark.slow
def test_useless_covariates_do_no_harm_and_flatter_nothing(plain):
    feedback = Recorder()
    surface = fitted(NOISE[:, :20], FIELD, feedback=feedback)
    assert error(surface, FIELD) < 1.02 * error(plain, FIELD)
    assert leave_one_out(surface).rmse > 0.98 * leave_one_out(plain).rmse
    assert "does not use them" in feedback.notes


@pytest.mark.slow
def test_a_station_on_a_peak_is_no_error_but_a_slip_is():
    height = np.abs(NOISE[:, :1]).copy()
    height[5] = 9.0
    values = 20 + 0.3 * FIELD - 2 * height[:, 0]
    values[9] += 3.5
    edits = fitted(height, values).edits
    assert edits.rows[edits.status == "suspect"].tolist() == [9]


def test_blank_and_constant_covariates():
    table, feedback = np.column_stack([NOISE[:, 0], np.ones(500), NOISE[:, 1]]), Recorder()
    table[[3, 200], 0] = table[:100, 2] = table[201, 2] = np.nan
    found = fitted(table, FIELD + 2 * NOISE[:, 0], feedback=feedback).predict(XY[200:202])
    assert np.isnan(found.value).tolist() == [True, False]
    assert "1 samples lack" in feedback.warnings
    assert "c1, c2" in feedback.warnings
    with pytest.raises(DataError, match="cover the samples"):
        fitted(np.full((500, 1), np.nan), FIELD)


def test_the_gradient_is_that_of_the_likelihood():
    data = cdist(XY[:40], XY[:40]) / 1400, Standardiser(NOISE[:40, :3])(NOISE[:40, :3]), FIELD[:40]

    def cost(logs):
        sizes = np.exp(logs)
        return _likelihood(Parameters(*sizes[:7], sizes[7:] / sizes[7:].sum()), *data)

    start = np.log([*PARAMETERS[:7], *PARAMETERS.relevance])
    differences = [(cost(start + step)[0] - cost(start - step)[0]) / 2e-4 for step in 1e-4 * np.eye(10)]
    np.testing.assert_allclose(cost(start)[1], differences, atol=2e-3)


def test_a_held_out_effect_is_that_of_refitting_without_the_group():
    distances, features = cdist(XY[:40], XY[:40]) / 1400, Standardiser(NOISE[:40, :3])(NOISE[:40, :3])
    groups = np.maximum(np.arange(40) - 1, 0)
    held_out = KernelEffect(PARAMETERS, distances, features, FIELD[:40], groups).held_out
    for rows in ([0, 1], [7]):
        rest = np.delete(np.arange(40), rows)
        refit = KernelEffect(
            PARAMETERS, distances[np.ix_(rest, rest)], features.take(rest), FIELD[rest], np.arange(len(rest))
        )
        np.testing.assert_allclose(held_out[rows], refit(features.take(np.array(rows)), Feedback()), atol=1e-5)


def test_the_forest_finds_an_interaction_and_does_not_remember_its_samples():
    ranks = np.random.default_rng(0).uniform(size=(900, 4))
    signal = 3.0 * ((ranks[:, 0] > 0.5) & (ranks[:, 1] > 0.3))
    values = signal[:500] + NOISE[:, 0]
    forest = Forest(ranks[:500], values, np.arange(500), Feedback())
    assert rmse(forest(ranks[500:], Feedback()), signal[500:]) < 0.55
    assert abs(np.corrcoef(forest.held_out - signal[:500], NOISE[:, 0])[0, 1]) < 0.1


@pytest.mark.slow
def test_a_covariate_that_only_repeats_the_place_matters_less_than_one_that_neighbours_cannot_tell():
    table = np.column_stack([XY[:, 0] / 300, NOISE[:, 0]])
    assert fitted(table, 0.3 * FIELD + 2 * table[:, 0] + table[:, 1]).importance()[0][0] == "c1"
