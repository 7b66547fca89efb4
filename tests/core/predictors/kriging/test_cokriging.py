import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from isopleth.core import (
    WGS84,
    Cokriging,
    Grid,
    OrdinaryKriging,
    Samples,
    Search,
    SettingsError,
    Term,
    leave_one_out,
    predict_grid,
)
from isopleth.core.fitting.joint_likelihood import JointLikelihood, JointModel
from isopleth.core.variogram.coregionalisation import Coregionalisation, parse_coregionalisation

from support.data import Recorder, coordinates, gaussian_field, public, rmse

MEUSE = "[0.05 0.04; 0.04 0.05] Nug + [0.5 0.52; 0.52 0.59] Sph(900)"
NUGGETS, SILLS = (
    np.array([[0.2, 0.5, 0], [0.5, 4, 0.1], [0, 0.1, 0.1]]),
    np.array([[1, 4, -0.3], [4, 25, -1], [-0.3, -1, 0.4]]),
)
MODEL = str(Coregionalisation((Term(1, "Nug"), Term(1, "Exp", 200)), np.array([NUGGETS, SILLS])))


def covariance(a, of_a, b, of_b, nugget=True):
    apart = cdist(a, b)
    return SILLS[of_a][:, of_b] * np.exp(-apart / 200) + nugget * NUGGETS[of_a][:, of_b] * (apart == 0)


def survey(seed=0, counts=(40, 120, 70), targets=0):
    """The first secondary has the primary's sites and more, and the second has its own. Targets come last."""
    rng = np.random.default_rng(seed)
    sites = rng.uniform(0, 1000, (counts[1] + counts[2], 2))
    xy = np.vstack([sites[: counts[0]], sites, sites[counts[0] : counts[0] + targets]])
    number = np.repeat([0, 1, 2, 0], [*counts, targets])
    values = np.linalg.cholesky(covariance(xy, number, xy, number)) @ rng.normal(size=len(xy)) + 10 * number
    end = sum(counts)
    variables = [Samples(xy[:end][number[:end] == n], values[:end][number[:end] == n]) for n in range(3)]
    return variables, (xy[:end], number[:end], values[:end]), (xy[end:], values[end:])


def brute_force(data, places, nearest=None, without=None, nugget=True, variance=1.2):
    """For the mean over some places: the prediction, its error and the primary's multiplier."""
    xy, number, values = data
    order = [row for row in np.argsort(cdist(places.mean(axis=0)[None], xy)[0]) if row != without]
    used = np.concatenate([[row for row in order if number[row] == n][:nearest] for n in range(3)])
    means = np.eye(3)[number[used]]
    matrix = np.block(
        [[covariance(xy[used], number[used], xy[used], number[used]), means], [means.T, np.zeros((3, 3))]]
    )
    right = np.r_[covariance(xy[used], number[used], places, [0] * len(places), nugget).mean(axis=1), 1, 0, 0]
    solution = np.linalg.solve(matrix, right)
    return solution[:-3] @ values[used], np.sqrt(max(variance - solution @ right, 0)), -solution[-3]


def fitted(variables, feedback=None, **settings):
    return Cokriging(dict(zip("abcde", variables[1:])), **settings).fit(variables[0], feedback or Recorder())


def meuse():
    table = public("data/meuse_undersampled.csv")
    return [Samples(coordinates(table), table[name]) for name in ("log_lead", "log_zinc")], table


def test_gstat():
    found = fitted(meuse()[0], variogram=MEUSE).predict(coordinates(public("reference/meuse_targets.csv")))
    expected = public("reference/meuse_cokriging.csv")
    np.testing.assert_allclose(
        [found.value, found.std_error], [expected["prediction"], expected["std_error"]], rtol=1e-8
    )


@pytest.mark.parametrize("nearest", [None, 9])
@pytest.mark.parametrize("filtered", [False, True])
def test_brute_force_between_samples_at_secondary_sites_and_at_primary_ones(nearest, filtered):
    variables, data, _ = survey()
    places = np.vstack([Grid.covering((0, 0, 1000, 1000), 50).centres(), data[0][::7]])
    found = fitted(variables, variogram=MODEL, search=Search(nearest), filter_nugget=filtered).predict(places)
    rows = np.r_[0:400:9, 400 : len(places)]
    expected = np.transpose(
        [brute_force(data, places[[row]], nearest, None, not filtered, 1.2 - 0.2 * filtered) for row in rows]
    )
    np.testing.assert_allclose([found.value[rows], found.std_error[rows]], expected[:2], atol=1e-7)


@pytest.mark.parametrize("nearest", [None, 9])
def test_validation_leaves_out_the_primary_value_only_and_blocks_have_no_nugget(nearest):
    variables, data, _ = survey()
    found = leave_one_out(fitted(variables, variogram=MODEL, search=Search(nearest))).prediction
    expected = np.transpose([brute_force(data, data[0][[row]], nearest, row) for row in range(40)])
    np.testing.assert_allclose([found.value, found.std_error], expected[:2], atol=1e-8)
    block = 400 + 20 * (np.indices((4, 4)).reshape(2, -1).T - 1.5)
    found = fitted(variables, variogram=MODEL, search=Search(nearest), block_size=80).predict([(400, 400)])
    own = covariance(block, [0] * 16, block, [0] * 16, False).mean()
    assert (*found.value, *found.std_error) == pytest.approx(brute_force(data, block, nearest, None, False, own)[:2])


@pytest.mark.parametrize("nearest", [None, 9])
def test_the_lognormal_mean_allows_for_the_primarys_multiplier(nearest):
    variables, data, _ = survey()
    raised = [each.with_values(np.exp(each.values)) for each in variables]
    found = fitted(raised, variogram=MODEL, search=Search(nearest), transform="log").predict([(30, 990)])
    y, error, multiplier = brute_force(data, np.array([(30, 990)]), nearest)
    assert found.value == pytest.approx([np.exp(y + error**2 / 2 - multiplier)], rel=1e-6)


def test_a_map_by_the_quadtree_is_the_exact_one():
    variables, _, _ = survey(counts=(100, 300, 100))
    grid = Grid.covering((0, 0, 1000, 1000), 4)
    variables[1] = Samples(
        np.vstack([variables[1].xy, grid.centres()[::9000]]), np.r_[variables[1].values, np.full(7, 15)]
    )
    surface = fitted(variables, variogram=MODEL)
    found, exact = predict_grid(surface, grid), surface.predict(grid.centres()[::20])
    np.testing.assert_allclose(found.value.ravel()[::20], exact.value, atol=1e-5)
    np.testing.assert_allclose(found.std_error.ravel()[::20], exact.std_error, atol=1e-5)


def test_the_fit_does_about_as_well_as_the_true_model_and_its_notation_passes_on():
    ratios, covered = [], []
    for seed in range(4):
        variables, _, (xy, truth) = survey(seed, (50, 170, 60), 120)
        surface = fitted(variables)
        found = surface.predict(xy)
        ratios.append(rmse(found.value, truth) / rmse(fitted(variables, variogram=MODEL).predict(xy).value, truth))
        covered.append(np.mean((found.lower < truth) & (truth < found.upper)))
        np.testing.assert_array_equal(
            fitted(variables, variogram=surface.coregionalisation).predict(xy).value, found.value
        )
    assert np.mean(ratios) < 1.06
    assert 0.91 < np.mean(covered) < 0.99


def test_zinc_tells_lead_where_it_was_not_measured():
    (lead, zinc), table = meuse()
    blank = np.isnan(table["log_lead"])
    xy, truth = coordinates(table)[blank], np.log(public("data/meuse.csv")["lead"][blank])
    assert rmse(fitted([lead, zinc]).predict(xy).value, truth) < 0.6 * rmse(
        OrdinaryKriging().fit(lead).predict(xy).value, truth
    )


def test_useless_secondaries_are_named_and_change_nothing():
    (primary, useful, _), _, _ = survey(1)
    unrelated = useful.with_values(gaussian_field(np.random.default_rng(5), useful.xy))
    constant, copy = useful.with_values(np.full(120, 3.0)), useful.with_values(2 * useful.values + 1)
    places, feedback = [(100, 200), (700, 700)], Recorder()
    surface = fitted([primary, constant, useful, copy, unrelated], feedback)
    assert surface.secondaries == ["b"]
    assert [
        text in feedback.warnings for text in ("'a' is constant", "'c' is a copy of 'b'", "'d' shows no relation")
    ] == [True] * 3
    np.testing.assert_array_equal(surface.predict(places).value, fitted([primary, useful]).predict(places).value)
    assert parse_coregionalisation(surface.coregionalisation, 5).linked_to_primary().tolist() == [0, 2]
    np.testing.assert_allclose(
        fitted([primary, unrelated]).predict(places).value, OrdinaryKriging().fit(primary).predict(places).value
    )


@pytest.mark.slow
def test_a_dense_secondary_helps_a_sparse_primary_that_shares_none_of_its_sites():
    rng = np.random.default_rng(0)
    xy, waves = rng.uniform(0, 1000, (8360, 2)), rng.normal(0, 1 / 50, (2, 80))
    field = np.cos(xy @ waves + rng.uniform(0, 7, 80)).sum(axis=1) / 40**0.5
    noisy = field + rng.normal(0, 0.15, len(xy))
    surface = fitted([Samples(xy[:60], noisy[:60]), Samples(xy[360:], 5 - 3 * noisy[360:])])
    assert rmse(surface.predict(xy[60:360]).value, field[60:360]) < 0.3


def test_longitude_and_latitude_at_the_equator_are_the_plane():
    variables, _, _ = survey()
    per_degree = np.array(WGS84.metres_per_degree(0.0))
    on_earth = [Samples(each.xy / per_degree + (179.995, 0), each.values, ellipsoid=WGS84) for each in variables]
    found = fitted(on_earth, variogram=MODEL).predict(on_earth[1].xy)
    np.testing.assert_allclose(
        found.value, fitted(variables, variogram=MODEL).predict(variables[1].xy).value, atol=1e-5
    )


def test_the_gradient_is_that_of_the_deviance():
    variables, _, _ = survey(counts=(15, 30, 20))
    likelihood = JointLikelihood([each.xy / 1000 for each in variables], [each.values for each in variables])
    model = JointModel(
        (Term(1, "Sph", 1), Term(1, "Mat", 1, 1.5)),
        np.array([NUGGETS, SILLS, SILLS / 2]),
        np.array([-1, -3, 0.4, -0.7]),
    )

    def moved(step):
        change = np.zeros((3, 3, 3))
        change[(slice(None), *np.tril_indices(3))] = step[:18].reshape(3, 6)
        sills = model.sills + change + np.tril(change, -1).transpose(0, 2, 1)
        return likelihood.deviance(JointModel(model.shapes, sills, model.geometry + step[18:]))

    expected = [(moved(step) - moved(-step)) / 2e-6 for step in 1e-6 * np.eye(22)]
    likelihood.deviance(model)
    np.testing.assert_allclose(likelihood.derivatives(model)[0], expected, rtol=1e-4, atol=1e-4)


@given(st.integers(2, 6), st.integers(0, 999), st.floats(-12, 20))
def test_printing_then_parsing_gives_the_same_model(count, seed, size):
    roots = np.random.default_rng(seed).normal(size=(2, count, count - seed % 2)) * 10 ** (size / 2)
    sills = np.einsum("kac,kbc->kab", roots, roots)
    model = Coregionalisation(
        (Term(1, "Nug"), Term(1, "Mat", 1e17, 1.5, 40, 0.5)), (sills + sills.transpose(0, 2, 1)) / 2
    )
    again = parse_coregionalisation(str(model).upper(), count)
    assert (again.shapes, again.sills.tolist()) == (model.shapes, model.sills.tolist())


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("[1 0; 0 1] Nug + [1 2; 2 1] Sph(9)", r"Term 2 .*'\[1 2; 2 1\] Sph\(9\)'.* not positive semi-definite"),
        ("[0 1e-9; 1e-9 1] Nug", "not positive semi-definite"),
        ("[-1 0; 0 1] Nug", "not positive semi-definite"),
        ("[1 0.5; 0.4 1] Exp(9)", "symmetric"),
        ("1 Sph(9)", "2 × 2 matrix"),
        ("[1 0,5; 0,5 1] Sph(9)", "decimal points"),
        ("[1 0; 0 1] Foo(9)", "no family 'Foo'"),
    ],
)
def test_a_bad_model_is_refused_by_name(text, says):
    with pytest.raises(SettingsError, match=says):
        parse_coregionalisation(text, 2)
