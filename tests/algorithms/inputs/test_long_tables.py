"""A long table is read in blocks and chunks. What lies in any of them is read as in a short one."""

import numpy as np
import pytest

from isopleth.algorithms.inputs.points import read_points
from isopleth.algorithms.inputs.records import PointSettings
from isopleth.algorithms.inputs.sources import TextTable
from isopleth.core import DataError

from support.data import Recorder

COUNT, MIDDLE = 130_000, 70_000
TABLE = np.random.default_rng(0).uniform(10, 80, (COUNT, 3)).round(6)
LINES = [f"{x:.6f},{y:.6f},{z:.6f}" for x, y, z in TABLE]


def read(tmp_path, lines, header="x,y,z", end="\n", **settings):
    path, feedback = tmp_path / "long.csv", Recorder()
    path.write_bytes(end.join([header, *lines, ""]).encode())
    return read_points(TextTable(str(path)), PointSettings("z", **settings), True, feedback), feedback


def with_line(line):
    return [*LINES[:MIDDLE], line, *LINES[MIDDLE:]]


@pytest.mark.parametrize(
    ("delimiter", "decimal", "end"), [(",", ".", "\n"), (";", ",", "\r\n"), (" ", ".", "\n"), ("\t", ".", "\r")]
)
@pytest.mark.slow
def test_dialects(tmp_path, delimiter, decimal, end):
    lines = [line.replace(",", delimiter).replace(".", decimal) for line in LINES]
    points, _ = read(tmp_path, lines, delimiter.join("xyz"), end)
    np.testing.assert_array_equal(np.column_stack([points.xy, points.values]), TABLE)
    np.testing.assert_array_equal(points.ids, np.arange(COUNT) + 2)


@pytest.mark.parametrize("line", ["# 1,2,3", "x,y,z", "", ",,", "20,30,NA", "20,30", '20,30,""', "20,30,lost"])
@pytest.mark.slow
def test_a_line_to_skip_in_the_middle(tmp_path, line):
    points, _ = read(tmp_path, with_line(line), missing=("lost",))
    np.testing.assert_array_equal(points.values, TABLE[:, 2])
    assert points.ids[MIDDLE - 1 : MIDDLE + 1].tolist() == [MIDDLE + 1, MIDDLE + 3]


@pytest.mark.parametrize("line", ["20,30,<5", "20,30,4,5", '20,30,"4,5"', "20,30,4,5\n20,30"])
@pytest.mark.slow
def test_a_fault_in_the_middle_is_named(tmp_path, line):
    with pytest.raises(DataError, match=f"line {MIDDLE + 2}"):
        read(tmp_path, with_line(line))


def test_a_decimal_separator_that_changes_late_is_refused(tmp_path):
    lines = [line.replace(",", ";") for line in LINES]
    lines[:MIDDLE] = [line.replace(".", ",") for line in lines[:MIDDLE]]
    with pytest.raises(DataError, match="decimal separator"):
        read(tmp_path, lines, "x;y;z")


def test_a_total_at_the_end(tmp_path):
    points, feedback = read(tmp_path, [*LINES, f"Total,,{TABLE[:, 2].sum()}"])
    assert len(points.xy) == COUNT
    assert f"line {COUNT + 2}" in feedback.warnings


@pytest.mark.slow
def test_hemisphere_letters_apply_throughout(tmp_path):
    lines = [f"{x},{y},{'NS'[row >= MIDDLE]},{z}" for row, (x, y, z) in enumerate(TABLE)]
    points, _ = read(tmp_path, lines, "lon,lat,ns,z")
    np.testing.assert_allclose(points.xy[:, 1], np.where(np.arange(COUNT) >= MIDDLE, -1, 1) * TABLE[:, 1])
