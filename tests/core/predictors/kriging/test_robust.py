import numpy as np
import pytest

from isopleth.core import OrdinaryKriging, RobustKriging, Samples, Search, leave_one_out, parse_variogram

from support import textbook
from support.data import coordinates, gaussian_field, public, rmse, scattered

MODEL = parse_variogram("0.05 Nug + 1 Exp(200)")


def published_method(xy, values, count, reject):
    """Screening and Hawkins–Cressie editing with a fresh system for every sample."""

    def without(j, kept):
        others = np.array([i for i in kept if i != j])
        others = others[textbook.nearest(xy[others], count)(xy[j])]
        matrix = np.pad(textbook.semivariance(MODEL, xy[others], xy[others]), (0, 1), constant_values=1)
        matrix[-1, -1] = 0
        right = np.r_[textbook.semivariance(MODEL, xy[others], xy[[j]])[:, 0], 1]
        solution = np.linalg.solve(matrix, right)
        return values[others], solution[:-1], np.sqrt(solution @ right)

    kept = list(range(len(xy)))
    while reject:
        scores = [abs(values[j] - near @ weights) / error for j in kept for near, weights, error in [without(j, kept)]]
        if max(scores) <= reject:
            break
        kept.pop(int(np.argmax(scores)))
    edited = []
    for j in kept:
        near, weights, error = without(j, kept)
        order = np.argsort(near)
        running = np.cumsum(np.maximum(weights, 0)[order])
        median = near[order][np.argmax(running >= running[-1] / 2)]
        edited.append(np.clip(values[j], median - 2.5 * error, median + 2.5 * error))
    return kept, np.array(edited)


@pytest.mark.parametrize("reject", [0, 4])
@pytest.mark.parametrize("count", [70, 12])
@pytest.mark.slow
def test_edits_and_predictions_equal_brute_force(count, reject):
    (xy, values), targets = scattered(70), scattered(20, 1)[0]
    values[[3, 20, 41, 50]] += [9, -12, 6, 1.5]
    surface = RobustKriging(MODEL, Search(count), reject=reject).fit(Samples(xy, values))
    kept, edited = published_method(xy, values, count, reject)
    assert np.flatnonzero(surface.edits.status != "rejected").tolist() == kept
    assert "winsorised" in surface.edits.status
    np.testing.assert_allclose(surface.edits.edited[kept], edited, atol=1e-9)
    expected = textbook.krige(MODEL, xy[kept], edited, targets, textbook.nearest(xy[kept], count))[0]
    np.testing.assert_allclose(surface.predict(targets).value, expected, atol=1e-9)
    np.testing.assert_array_equal(leave_one_out(surface).observed, values)


def relative_errors(xy, values, targets, truth, rng):
    """Robust kriging's test RMSE on clean and on spoiled data, over ordinary kriging's on the clean."""
    planted = rng.choice(len(values), len(values) // 20, replace=False)
    spoiled = values + 10 * values.std() * np.isin(np.arange(len(values)), planted)
    surfaces = [RobustKriging().fit(Samples(xy, data)) for data in (values, spoiled)]
    assert (surfaces[1].edits.status[planted] == "rejected").all()
    baseline = rmse(OrdinaryKriging().fit(Samples(xy, values)).predict(targets).value, truth)
    return [rmse(surface.predict(targets).value, truth) / baseline for surface in surfaces]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_swiss_rainfall_with_planted_outliers(seed):
    train, test = public("data/sic97_train.csv"), public("data/sic97_test.csv")
    data = coordinates(train), train["rainfall"], coordinates(test), test["rainfall"]
    assert max(relative_errors(*data, np.random.default_rng(seed))) <= 1.08


@pytest.mark.parametrize(
    ("covariance", "count"),
    [(lambda h: np.exp(-h / 200), 160), (lambda h: np.exp(-((h / 200) ** 2)), 160), (lambda h: np.exp(-h / 100), 1200)],
)
@pytest.mark.slow
def test_simulated_fields_with_planted_outliers(covariance, count):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 1000, (count + 400, 2))
    values = gaussian_field(rng, xy, covariance, 0.02)
    assert max(relative_errors(xy[:count], values[:count], xy[count:], values[count:], rng)) <= 1.08


@pytest.mark.slow
def test_the_coal_ash_outlier():
    coal = public("data/coalash.csv")
    edits = RobustKriging().fit(Samples(coordinates(coal), coal["coalash"])).edits
    assert edits.xy[edits.status == "rejected"].tolist() == [[5, 6]]


def test_the_size_of_an_outlier_does_not_matter():
    xy, values = scattered(100)
    maps = [RobustKriging().fit(Samples(xy, np.r_[size, values[1:]])).predict(xy[:9] + 5).value for size in (50, 1e30)]
    np.testing.assert_allclose(*maps, atol=1e-5)
