import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.core import Pattern, Polygon, distance_analysis, quadrat_analysis
from isopleth.core.patterns.quadrats import greig_smith

TRIANGLE = Polygon([[np.array([(0, 0), (4, 0), (0, 4)])]])


def test_indices_follow_their_formulas():
    xy = np.random.default_rng(0).beta(2, 4, (200, 2))
    result = quadrat_analysis(Pattern(xy, Polygon.rectangle((0, 0, 1, 1))), 5, 4)
    counts = np.histogram2d(*xy.T[::-1], (4, 5), [(0, 1)] * 2)[0].ravel()
    np.testing.assert_array_equal(result.counts, counts)
    mean, variance = counts.mean(), counts.var(ddof=1)
    crowding = mean + variance / mean - 1
    morisita = 20 * np.sum(counts * (counts - 1)) / (200 * 199)
    expected = [variance / mean, variance / mean - 1, mean**2 / (variance - mean), crowding, crowding / mean, morisita]
    assert list(result.indices.values()) == pytest.approx(expected)


def test_expected_counts_follow_the_clipped_areas():
    result = quadrat_analysis(Pattern([(1, 1)] * 6 + [(3, 0.5), (2, 2)], TRIANGLE), 2, 2)
    assert (result.counts.tolist(), result.expected.tolist()) == ([7, 1, 0], [4, 2, 2])
    assert result.chi_squared == pytest.approx(9 / 4 + 1 / 2 + 2)


def test_greig_smith_by_hand():
    table = greig_smith(np.array([[1.0, 3, 0, 0], [2, 2, 5, 1]]))
    np.testing.assert_allclose(table[:, :3], [[1, 4, 20 / 8], [2, 2, 36 / 8], [4, 1, 4 / 8]])
    np.testing.assert_allclose(table[1, 3:], 2.5 * -np.log([0.975, 0.025]))


def test_k_equals_brute_force_in_a_polygon():
    xy = TRIANGLE.random_points(120, np.random.default_rng(0))
    result = distance_analysis(Pattern(xy, TRIANGLE), 19)
    dx, dy = (xy[:, None] - xy).transpose(2, 0, 1)
    overlap = (4 - np.maximum(dx, 0) - np.maximum(dy, 0) + np.minimum(dx + dy, 0)) ** 2 / 2
    apart = cdist(xy, xy) + 99 * np.eye(120)
    expected = [np.sum(64 / overlap[apart <= r]) / (120 * 119) for r in result.distance]
    np.testing.assert_allclose(result.curves["K"].observed, expected, rtol=2e-3)


def test_edge_corrected_functions_follow_theory_on_a_random_pattern():
    result = distance_analysis(Pattern(TRIANGLE.random_points(1500, np.random.default_rng(0)), TRIANGLE), 39)
    for curve in result.curves.values():
        np.testing.assert_allclose((curve.low + curve.high) / 2, curve.theory, atol=0.02 * curve.theory.max())
    assert [test.random for test in result.tests.values()] == pytest.approx([1, 3000, 1, 4 / np.pi, 1499], rel=0.1)


@pytest.mark.parametrize("window", [TRIANGLE, None])
def test_tests_reject_about_one_random_pattern_in_twenty(window):
    rng, distances, quadrats = np.random.default_rng(0), [], []
    for seed in range(120):
        pattern = Pattern((window or Polygon.rectangle((0, 0, 1, 1))).random_points(30, rng), window)
        distances.append([test.p_value <= 0.05 for test in distance_analysis(pattern, 39, seed=seed).tests.values()])
        quadrats += [quadrat_analysis(pattern, 4, 4, seed=seed).p_value <= 0.05]
    assert 0.025 <= np.mean(distances) <= 0.08
    assert 0.01 <= np.mean(quadrats) <= 0.1


def test_random_quadrats_do_not_overlap_and_count_what_is_in_them():
    xy = TRIANGLE.random_points(500, np.random.default_rng(0))
    result = quadrat_analysis(Pattern(xy, TRIANGLE), 6, 6, random=True)
    assert result.counts.tolist() == [((xy >= box[:2]) & (xy < box[2:])).all(axis=1).sum() for box in result.boxes]
    assert (cdist(result.boxes[:, :2], result.boxes[:, :2], "chebyshev") + np.eye(len(result.boxes))).min() >= 1 / 3
