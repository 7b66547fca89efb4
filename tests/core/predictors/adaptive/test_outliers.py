import numpy as np
import pytest

from isopleth.core import AdaptiveKriging, Feedback, Samples
from isopleth.core.predictors.adaptive.outliers import find_outliers

from support.data import Recorder, rmse, scattered


def rejected(xy, values, rule="auto"):
    samples = Samples(xy, values)
    return sorted(samples.rows[~find_outliers(samples, rule, Feedback()).kept])


@pytest.mark.slow
def test_one_in_twenty_gross_errors_cost_next_to_nothing():
    xy, values = scattered(760, seed=5)
    spoilt, feedback = values[:160].copy(), Recorder()
    spoilt[::20] += 10 * spoilt.std()
    clean, surface = (AdaptiveKriging().fit(Samples(xy[:160], given), feedback) for given in (values[:160], spoilt))
    assert surface.edits.rows[surface.edits.status == "rejected"].tolist() == list(range(0, 160, 20))
    assert rmse(surface.predict(xy[160:]).value, values[160:]) < 1.05 * rmse(
        clean.predict(xy[160:]).value, values[160:]
    )
    assert "gross errors: 8" in feedback.warnings
    assert rejected(xy[:160], spoilt, "keep") == []


@pytest.mark.parametrize(
    "shape", [np.exp, lambda z: np.exp(1.5 * z), lambda z: np.maximum(z - 0.5, 0) ** 2, lambda z: -np.exp(z)]
)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_clean_skewed_values_are_left_alone(shape, seed):
    xy, values = scattered(150, seed)
    assert rejected(xy, shape(values)) == []


@pytest.mark.parametrize("seed", range(4))
def test_a_plume_is_kept(seed):
    xy, values = scattered(150, seed)
    near = np.argsort(np.linalg.norm(xy - 500, axis=1))[:4]
    values[near] += [14, 11, 12, 9]
    assert rejected(xy, values) == []


def test_a_repeated_code_goes_even_where_it_is_adjacent():
    xy, values = scattered(150)
    near = sorted(np.argsort(np.linalg.norm(xy - 500, axis=1))[:3])
    values[near] = -9999
    assert rejected(xy, values) == near


def test_screening_on_request_takes_milder_outliers():
    xy, values = scattered(150, nugget=0.01)
    values[7] += 2.4
    assert (rejected(xy, values), rejected(xy, values, "screen")) == ([], [7])
