import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core import Grid, SettingsError


@given(st.floats(-1e6, 1e6), st.floats(1, 1e4), st.floats(1, 1e4), st.floats(0.5, 5e3))
def test_a_grid_keeps_its_cell_size_and_grows_less_than_a_cell(west, width, height, cell):
    grid = Grid.covering((west, 0, west + width, height), cell)
    assert (grid.west, grid.north, grid.cell_width, grid.cell_height) == (west, height, cell, cell)
    for covered, asked in ((grid.columns * cell, width), (grid.rows * cell, height)):
        assert asked - 1e-5 * cell <= covered < asked + cell
    assert sum(tile.rows * tile.columns for tile in grid.tiles()) == grid.rows * grid.columns


def test_an_absurd_grid_is_refused_with_a_size_that_works():
    with pytest.raises(SettingsError, match=r"1,000,000,000,000 cells.*PIXEL_SIZE to 0.05 or more"):
        Grid.covering((0, 0, 1000, 1000), 0.001)
    assert Grid.covering((0, 0, 1000, 1000), 0.05).columns == 20_000
