import numpy as np
import pytest

from isopleth.core import (
    Feedback,
    Focus,
    OrdinaryKriging,
    Samples,
    parse_variogram,
)
from isopleth.core.fitting import gap_validation

from support import textbook
from support.data import public_path, rmse, scattered

MODEL = parse_variogram("0.05 Nug + 1 Exp(200)")


@pytest.fixture(scope="module")
def samples():
    return Samples(*scattered(2500))


def test_trials_keep_their_distance_and_are_kriged_exactly(samples):
    gaps = np.linspace(0, 100, 20)
    trials = gap_validation.cut_holes(samples, gaps, np.random.default_rng(0), Feedback())
    errors, spreads = np.stack(
        [gap_validation.krige_trials(samples, MODEL, trials, n, Feedback()) for n in (32, 96)], 1
    )
    for trial, (sample, pool) in enumerate(zip(trials.tested, trials.pools)):
        nearest = np.linalg.norm(samples.xy[pool] - samples.xy[sample], axis=1).min()
        assert nearest > gaps[trial]
        for row, count in enumerate((32, 96)):
            xy = samples.xy[pool]
            value, error = textbook.krige(
                MODEL, xy, samples.values[pool], samples.xy[[sample]], textbook.nearest(xy, count)
            )[:, 0]
            assert (errors[row, trial], spreads[row, trial]) == pytest.approx(
                (value - samples.values[sample], error), abs=1e-7
            )


def test_a_model_that_is_right_only_between_neighbours_loses_across_gaps(samples):
    models = [parse_variogram("0.05 Nug + 0.24 Exp(40)"), MODEL]
    in_gaps = Focus(np.array([(-80.0, 500.0)]), 1000)
    assert gap_validation.validate_across_gaps(samples, models, 32, in_gaps, Feedback()).model == 1
    assert gap_validation.validate_across_gaps(samples, models[::-1], 32, in_gaps, Feedback()).model == 0


@pytest.mark.slow
def test_noisier_data_get_more_neighbours_unless_the_map_is_huge():
    def size(nugget, cells):
        xy, values = scattered(2500, nugget=nugget, reach=600)
        model = parse_variogram(f"{nugget} Nug + 1 Exp(600)")
        return gap_validation.validate_across_gaps(
            Samples(xy, values), [model], None, Focus(xy[:0], cells), Feedback()
        ).neighbours

    assert size(0, 1000) == size(5, 10**7) == 32 < size(5, 1000)


@pytest.mark.slow
def test_satellite_temperatures_under_cloud():
    train, test = (
        np.loadtxt(public_path(f"data/satellite_{part}.csv.gz"), delimiter=",", skiprows=1)
        for part in ("train", "test")
    )
    found = OrdinaryKriging().fit(Samples(train[:, :2], train[:, 2])).predict(test[:, :2])
    assert rmse(found.value, test[:, 2]) <= 1.53
    assert 0.93 <= np.mean((found.lower <= test[:, 2]) & (test[:, 2] <= found.upper)) <= 0.97


@pytest.mark.slow
def test_a_callers_focus_still_bounds_the_neighbourhood():
    xy, values = scattered(3100, nugget=5, reach=600)
    usual, huge = (
        OrdinaryKriging("5 Nug + 1 Exp(600)", focus=focus).fit(Samples(xy, values))
        for focus in (None, Focus(xy, 10**7))
    )
    assert huge.search.max_points == 32 < usual.search.max_points
