import pytest

from isopleth.core.support.contour_levels import index_interval
from isopleth.core.support.messages import format_number, parameter_labels, state_p, tr


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567.8, "1234568"), (0.000123456, "0.00012346"), (-0.0, "0"), (12.5, "12.5"), (3e-9, "3e-09")],
)
def test_numbers_are_written_out_at_usual_sizes(value, text):
    assert format_number(value) == text


def test_no_p_is_zero():
    assert [state_p(p) for p in (0, 1e-200, 0.0234)] == ["p < 0.001", "p < 0.001", "p = 0.023"]


def test_ids_get_their_labels_but_users_text_does_not():
    with parameter_labels({"MASK": "Mask"}):
        assert tr("Set MASK for {field}.", field="MASK") == "Set “Mask” (MASK) for MASK."
    assert tr("Set MASK.") == "Set MASK."


def test_index_contours_fall_on_round_numbers():
    assert [index_interval(step) for step in (0.1, 20, 25, 50)] == [0.5, 100, 100, 250]
