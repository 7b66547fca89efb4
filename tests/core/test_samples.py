import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core import WGS84, DataError, Grid, Samples, SettingsError
from isopleth.core.space import Space

from support.data import Recorder

XY = [(0, 0), (5, 1), (0, 0), (2, 7), (0, 0), (9, 9)]


@pytest.mark.parametrize(("rule", "merged"), [("mean", 4.0), ("median", 2.0)])
def test_coincident_samples_are_merged_and_blanks_skipped(rule, merged):
    log = Recorder()
    samples = Samples(XY, [1, 5, 2, 6, 9, np.nan], duplicates=rule, feedback=log)
    assert dict(zip(samples.rows, samples.values)) == {0: merged, 1: 5, 3: 6}
    assert "Skipped 1" in log.notes
    assert "Merged 3 coincident samples into 1" in log.notes


def test_duplicates_can_be_refused():
    with pytest.raises(DataError, match=r"3 samples coincide at \(0, 0\)"):
        Samples(XY, range(6), duplicates="refuse")


def test_both_names_of_the_antimeridian_are_one_place():
    samples = Samples([(180, 10), (-180, 10), (179, 11), (-178, 9), (178, 8)], [1, 3, 0, 0, 0], ellipsoid=WGS84)
    assert sorted(samples.values) == [0, 0, 0, 2]


def test_distances_on_the_ellipsoid_are_metres():
    places = np.array([(179.5, 0.0), (-179.5, 0.0), (30, 89.5), (-150, 89.5)])
    points = Space(places, WGS84).embed(places)
    assert np.linalg.norm(points[0] - points[1]) == pytest.approx(111_319.49, rel=2e-5)
    assert np.linalg.norm(points[2] - points[3]) == pytest.approx(111_693.98, rel=2e-5)


@given(st.floats(-1e6, 1e6), st.floats(1, 1e4), st.floats(1, 1e4), st.floats(0.5, 5e3))
def test_a_grid_keeps_its_cell_size_and_grows_less_than_a_cell(west, width, height, cell):
    grid = Grid.covering((west, 0, west + width, height), cell)
    assert (grid.west, grid.north, grid.cell_width, grid.cell_height) == (west, height, cell, cell)
    for covered, asked in ((grid.columns * cell, width), (grid.rows * cell, height)):
        assert asked - 1e-5 * cell <= covered < asked + cell
    assert sum(tile.rows * tile.columns for tile in grid.tiles()) == grid.rows * grid.columns


def test_an_absurd_grid_is_refused_with_a_size_that_works():
    with pytest.raises(SettingsError, match=r"1e\+12 cells.*PIXEL_SIZE to 0.05 or more"):
        Grid.covering((0, 0, 1000, 1000), 0.001)
    assert Grid.covering((0, 0, 1000, 1000), 0.05).columns == 20_000
