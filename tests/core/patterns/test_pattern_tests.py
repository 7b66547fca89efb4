import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from isopleth.core import WGS84, Pattern, Polygon, distance_analysis, quadrat_analysis
from isopleth.core.patterns.blocks import greig_smith

SQUARE = Polygon.rectangle((0, 0, 1, 1))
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


def leaves_band(pattern, seed):
    size, _, mean_square, low, high = quadrat_analysis(pattern, seed=seed).blocks[1:].T
    return size[(mean_square < low) | (mean_square > high)]


@pytest.mark.parametrize(("window", "count"), [(SQUARE, 50), (TRIANGLE, 150)])
@pytest.mark.slow
def test_one_random_pattern_in_twenty_leaves_greig_smiths_band(window, count):
    rng = np.random.default_rng(0)
    left = [len(leaves_band(Pattern(window.random_points(count, rng), window), seed)) > 0 for seed in range(250)]
    assert 0.02 <= np.mean(left) <= 0.08


def test_patches_leave_greig_smiths_band_at_their_own_size():
    rng = np.random.default_rng(0)
    xy = rng.uniform(size=(1024, 2))
    sparse = (xy // 0.25).sum(axis=1) % 2 == 1  # a chessboard whose squares are 4 by 4 quadrats
    blocks = quadrat_analysis(Pattern(xy[~sparse | (rng.uniform(size=1024) < 0.5)], SQUARE), 16, 16).blocks
    assert np.isnan(blocks[0, 3:]).all()
    assert blocks[blocks[:, 2] > blocks[:, 4], 0].tolist() == [16]


def test_a_few_equal_counts_are_not_called_regular():
    result = quadrat_analysis(Pattern([(0.2, 0.5)] * 20 + [(0.7, 0.5)] * 20, SQUARE), 2, 1)
    assert result.p_value == pytest.approx(2 * math.comb(40, 20) / 2**40, abs=0.06)


def test_a_bounding_box_in_degrees_is_simulated_like_one_on_the_plane():
    xy = np.random.default_rng(0).uniform(size=(8, 2))
    plane, degrees = (distance_analysis(Pattern(xy, ellipsoid=e), 199).tests["clark_evans"] for e in (None, WGS84))
    assert degrees.random == pytest.approx(plane.random, rel=0.01)


def test_k_equals_brute_force_in_a_polygon():
    xy = TRIANGLE.random_points(120, np.random.default_rng(0))
    result = distance_analysis(Pattern(xy, TRIANGLE), 19)
    dx, dy = (xy[:, None] - xy).transpose(2, 0, 1)
    overlap = (4 - np.maximum(dx, 0) - np.maximum(dy, 0) + np.minimum(dx + dy, 0)) ** 2 / 2
    apart = cdist(xy, xy) + 99 * np.eye(120)
    expected = [np.sum(64 / overlap[apart <= r]) / (120 * 119) for r in result.distance]
    np.testing.assert_allclose(result.curves["K"].observed, expected, rtol=2e-3)


@pytest.mark.slow
def test_edge_corrected_functions_follow_theory_on_a_random_pattern():
    result = distance_analysis(Pattern(TRIANGLE.random_points(1500, np.random.default_rng(0)), TRIANGLE), 39)
    for curve in result.curves.values():
        np.testing.assert_allclose((curve.low + curve.high) / 2, curve.theory, atol=0.02 * curve.theory.max())
    assert [test.random for test in result.tests.values()] == pytest.approx([1, 3000, 1, 4 / np.pi, 1499], rel=0.1)


@pytest.mark.parametrize("window", [TRIANGLE, None])
@pytest.mark.slow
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
