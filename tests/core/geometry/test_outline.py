import numpy as np
import pytest
from scipy.spatial import Delaunay

from isopleth.core import WGS84, Grid
from isopleth.core.geometry.outline import Footprint
from isopleth.core.geometry.space import Space

RANDOM = np.random.default_rng(0).uniform(0, 100, (900, 2))
PLACES = Grid.covering((-30, -30, 130, 130), 1).centres()


def footprint(xy, outline=True, ellipsoid=None):
    return Footprint(xy, Space(xy, ellipsoid), outline)


def test_the_hull_is_that_of_a_triangulation():
    np.testing.assert_array_equal(
        footprint(RANDOM[:30], False).contains(PLACES), Delaunay(RANDOM[:30]).find_simplex(PLACES) >= 0
    )


def test_an_even_survey_has_a_margin_of_about_one_spacing_and_no_holes():
    beyond = np.maximum(np.abs(PLACES - 50).max(axis=1) - 50, 0)
    inside = footprint(RANDOM).contains(PLACES)
    assert inside[np.abs(PLACES - 50).max(axis=1) < 46].all()
    assert 0.5 < beyond[inside].max() / (100 / 30) < 1.5


def test_a_bay_and_a_lake_are_left_out():
    x, y = RANDOM.T
    xy = RANDOM[~((np.abs(x - 25) < 13) & (y > 50)) & (np.hypot(x - 70, y - 40) > 17)]
    assert footprint(xy).contains(np.array([(25, 85), (70, 40), (25, 20), (70, 80)])).tolist() == [
        False,
        False,
        True,
        True,
    ]


def test_the_space_between_survey_lines_is_inside():
    xy = np.column_stack([RANDOM[:, 0], RANDOM[:, 1] // 20 * 20])
    assert footprint(xy).contains(np.array([(50.0, 10), (50, 50), (50, 105)])).tolist() == [True, True, False]


@pytest.mark.parametrize("outline", [True, False])
@pytest.mark.parametrize("xy", [RANDOM[:2], RANDOM[:3], RANDOM[:20, [0, 0]], RANDOM[:20] * (1, 0), RANDOM // 10])
def test_every_sample_is_inside_however_they_lie(xy, outline):
    inside = footprint(xy, outline).contains(np.vstack([xy, [(900, 0), (np.nan, 0)]]))
    assert inside.tolist() == [True] * len(xy) + [False, False]


def test_across_the_antimeridian():
    lonlat = (RANDOM / 10 + (175 + 180, 0)) % 360 - (180, 0)
    places = np.array([(179.9, 5), (-179.9, 5), (0, 5), (0, -5), (170, 5)])
    assert footprint(lonlat, ellipsoid=WGS84).contains(places).tolist() == [True, True, False, False, False]
