"""One table, written in any dialect, reads the same or is refused. It never reads differently."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from isopleth.algorithms.inputs.points import read_points
from isopleth.algorithms.inputs.records import PointSettings
from isopleth.algorithms.inputs.sources import TextTable
from isopleth.core import DataError
from isopleth.core.support.feedback import SILENT

DIALECTS = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from([",", ";", "\t", "|", " ", "   ", ", "]),
        "decimal": st.sampled_from(".,"),
        "quoted": st.booleans(),
        "end": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "order": st.permutations(range(5)),
        "above": st.sampled_from(["", "Survey of 2020", "# x y in metres", "# rain, by x and y", "12 34"]),
        "hash": st.sampled_from(["", "#", "# "]),
        "units": st.booleans(),
        "row names": st.booleans(),
        "comment": st.sampled_from(["", "# checked", "# 1 2 3 4"]),
        "name": st.sampled_from(["Peña", "Old farm", "Well 2", "7", ""]),
        "depth": st.sampled_from(["12", "", "NA"]),
        "total": st.booleans(),
    }
)


def written(table, dialect):
    def line(cells, label=None):
        cells = [cells[position] for position in dialect["order"]]
        cells = [label, *cells] if label and dialect["row names"] else cells
        return dialect["delimiter"].join(f'"{cell}"' if dialect["quoted"] else cell for cell in cells)

    def numbers(row):
        return [f"{number:.2f}".replace(".", dialect["decimal"]) for number in row]

    rows = [dialect["above"], dialect["hash"] + line(["x", "y", "rain", "name", "depth"])]
    if dialect["units"]:
        rows.append(line(["m", "m", "mm", "-", "m"]))
    for number, row in enumerate(table, start=1):
        odd = number == 3
        rows.append(
            line([*numbers(row), dialect["name"] if odd else "A", dialect["depth"] if odd else "5"], str(number))
        )
    rows.insert(-2, dialect["comment"])
    if dialect["total"]:
        rows.append(line([*numbers(table.sum(axis=0)), "Total", "0"], "99"))
    return (dialect["end"].join(rows) + dialect["end"]).encode(dialect["encoding"])


@pytest.mark.slow
def test_every_dialect_reads_the_same_or_is_refused(tmp_path):
    path, outcomes = tmp_path / "table.txt", []

    @settings(max_examples=1000, derandomize=True, deadline=None, phases=[Phase.generate])
    @given(st.integers(0, 99), DIALECTS)
    def check(seed, dialect):
        table = np.random.default_rng(seed).uniform((-500, 4000, 0), (500, 5000, 50), (8, 3)).round(2)
        path.write_bytes(written(table, dialect))
        try:
            points = read_points(TextTable(str(path)), PointSettings("rain"), True, SILENT)
        except DataError:
            outcomes.append(False)
            return
        outcomes.append(True)
        np.testing.assert_array_equal(np.column_stack([points.xy, points.values]), table)

    check()
    # Refusing everything would pass otherwise.
    assert np.mean(outcomes) > 0.3
