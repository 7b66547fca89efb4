import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.core import Feedback
from isopleth.core.support.text_bounds import ABOVE, BELOW, MEASURED, NOT_DETECTED, TRACE, read_marked, read_qualifier
from isopleth.core.support.text_numbers import TextColumn

FORMS = {
    BELOW: ["<{}", "< {}", "ND<{}", "nd < {}", "{} U", "{}U", "{} UJ", "≤{}", "<={}", "ND ({})", "ND(<{})", "<{} U"],
    ABOVE: [">{}", ">= {}", "≥{}"],
    MEASURED: ["{}", "{} J"],
}
RESULTS = st.sampled_from([(side, form) for side, forms in FORMS.items() for form in forms])


@given(st.lists(st.tuples(RESULTS, st.integers(-99_999, 99_999)), min_size=1, max_size=8), st.sampled_from(".,"))
def test_a_column_reads_back_with_either_decimal_mark(cells, mark):
    column = TextColumn("lead", str, marked=True)
    column.extend([form.format(f"{number / 100:.2f}".replace(".", mark)) for (_, form), number in cells])
    np.testing.assert_allclose(column.values(None, Feedback()), [number / 100 for _, number in cells])
    assert column.marks.tolist() == [side for (side, _), _ in cells]


def test_bare_marks_have_no_number():
    assert {read_marked(text) for text in ["ND", "n.d.", "BDL", "<LOD", "< LQ", "Not detected"]} == {(NOT_DETECTED, "")}
    assert {read_marked(text) for text in ["T", "Ip", "tr", "Trace"]} == {(TRACE, "")}
    assert {read_marked(text) for text in ["12 mm", "dry", ">LOD", "1-2", "n/d", "5 T"]} == {None}


@pytest.mark.parametrize(
    ("cells", "mark"),
    [
        (["<", "U", "UJ", "U,H", "ND", "<LOD", "Not Detected", "LT"], BELOW),
        ([">", "GT"], ABOVE),
        (["", "=", "Detected"], MEASURED),
        (["J", "B", "E", "X", "T"], None),
    ],
)
def test_qualifiers(cells, mark):
    assert set(map(read_qualifier, cells)) == {mark}
