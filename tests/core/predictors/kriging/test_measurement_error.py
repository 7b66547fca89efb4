import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.core import (
    DataError,
    OrdinaryKriging,
    RobustKriging,
    Samples,
    Search,
    SimpleKriging,
    UniversalKriging,
    leave_one_out,
)

from support.data import scattered

XY, VALUES = scattered(60)
ERRORS = np.random.default_rng(1).uniform(0.1, 0.4, 60) * (np.arange(60) != 3)
PLACES = np.vstack([[(120, 640), (900, 40)], XY[:5]])


def textbook(place, used, nugget):
    """The true field keeps the `nugget`, and each measurement adds its own error."""

    def covariance(a, b):
        return np.exp(-cdist(a, b) / 200) + nugget * (cdist(a, b) == 0)

    among = covariance(XY[used], XY[used]) + np.diag(ERRORS[used] ** 2)
    right = np.r_[covariance(XY[used], place[None])[:, 0], 1]
    solution = np.linalg.solve(np.block([[among, np.ones((len(used), 1))], [np.ones(len(used)), 0]]), right)
    return solution[:-1] @ VALUES[used], np.sqrt(max(1 + nugget - solution @ right, 0))


def nearest(place, count):
    return np.argsort(np.hypot(*(XY - place).T))[:count]


@pytest.mark.parametrize("count", [60, 12])
@pytest.mark.parametrize("nugget", [0, 0.2])
def test_the_textbook_solution(count, nugget):
    surface = OrdinaryKriging(f"{nugget} Nug + 1 Exp(200)", Search(count)).fit(Samples(XY, VALUES, errors=ERRORS))
    rest, found = max(nugget - np.mean(ERRORS**2), 0), surface.predict(PLACES)
    expected = np.transpose([textbook(place, nearest(place, count), rest) for place in PLACES])
    np.testing.assert_allclose([found.value, found.std_error], expected, atol=1e-7)
    left_out = leave_one_out(surface).prediction
    value, error = np.transpose([textbook(place, nearest(place, count + 1)[1:], rest) for place in XY])
    np.testing.assert_allclose([left_out.value, left_out.std_error], [value, np.hypot(error, ERRORS)], atol=1e-8)


def test_an_error_of_the_whole_nugget_filters_it():
    found = OrdinaryKriging("0.09 Nug + 1 Exp(200)").fit(Samples(XY, VALUES, errors=0.3)).predict(PLACES)
    expected = OrdinaryKriging("0.09 Nug + 1 Exp(200)", filter_nugget=True).fit(Samples(XY, VALUES)).predict(PLACES)
    np.testing.assert_allclose([found.value, found.std_error], [expected.value, expected.std_error])


@pytest.mark.parametrize(
    "method",
    [
        OrdinaryKriging(),
        SimpleKriging(),
        UniversalKriging(),
        UniversalKriging(residual=True),
        RobustKriging("0.1 Nug + 1 Exp(200)"),
    ],
)
@pytest.mark.parametrize("place", [(125, 640), tuple(XY[0])])
@pytest.mark.slow
def test_a_sample_with_a_huge_error_has_no_influence(method, place):
    spoilt = Samples([*XY, place], [*VALUES, 5000], errors=[*ERRORS, 1e9])
    found, expected = (method.fit(each).predict(PLACES) for each in (spoilt, Samples(XY, VALUES, errors=ERRORS)))
    np.testing.assert_allclose([found.value, found.std_error], [expected.value, expected.std_error], atol=1e-4)


def test_repeats_are_weighted_by_their_precision_and_a_negative_error_is_refused():
    merged = Samples([(0, 0), (0, 0), (5, 5)], [10, 20, 1], errors=[1, 2, 3])
    assert (*merged.values, *merged.errors) == pytest.approx((12, 1, 1.25**-0.5, 3))
    with pytest.raises(DataError, match="0 or more, not -1"):
        Samples(XY, VALUES, errors=-1)


def test_a_majority_of_useless_samples_does_no_harm():
    rng = np.random.default_rng(0)
    cheap = Samples(
        [*XY, *rng.uniform(0, 1000, (120, 2))], [*VALUES, *rng.normal(0, 1000, 120)], errors=[*ERRORS, *[1000] * 120]
    )
    found, expected = (
        OrdinaryKriging().fit(each).predict(PLACES) for each in (cheap, Samples(XY, VALUES, errors=ERRORS))
    )
    np.testing.assert_allclose([found.value, found.std_error], [expected.value, expected.std_error], atol=0.01)
