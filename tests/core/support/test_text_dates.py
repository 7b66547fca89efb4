from datetime import date, timedelta

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from isopleth.core import DataError, Feedback
from isopleth.core.support.text_dates import date_edges, order_dates

from support.data import Recorder

FORMATS = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%d %b %Y",
    "%B %d, %Y",
    "%d-%b-%y",
    "X%Y.%m.%d",
    "rain_%Y%m%d",
    "%Y-%m-%dT00:00:00",
]


@given(st.dates(date(1970, 1, 1), date(2060, 1, 1)), st.sampled_from(FORMATS), st.permutations(range(20)))
def test_twenty_days_in_any_format_and_order(first, form, order):
    # A year of two digits is read as one in the past.
    assume("%y" not in form or first.year < 2026)
    found = order_dates([(first + timedelta(days)).strftime(form) for days in order], feedback := Recorder())
    assert found.names == [str(first + timedelta(days)) for days in range(20)]
    assert (found.of_label.tolist(), feedback.warnings) == (list(order), "")


@pytest.mark.parametrize(
    ("labels", "names", "are_dates"),
    [
        (["5 de enero de 2020", "2020-1-5", "3rd Feb 2020"], ["2020-01-05", "2020-02-03"], True),
        (["2021", "1999"], ["1999", "2021"], True),
        (["03/2020", "Jan 2020", "202002"], ["2020-01", "2020-02", "2020-03"], True),
        (["2020-01-01 1:30 pm", "2020-01-01T02:00+01:00"], ["2020-01-01T01:00", "2020-01-01T13:30"], True),
        (["wet", "dry"], ["wet", "dry"], False),
        (["10", "9", "1.5"], ["1.5", "9", "10"], False),
        (["Mar", "enero"], ["enero", "Mar"], False),
        (["Q1 2021", "Q4 2020"], ["Q4 2020", "Q1 2021"], False),
        (["2019/20", "2010/11", "2018/19"], ["2010/11", "2018/19", "2019/20"], False),
    ],
)
def test_other_labels(labels, names, are_dates):
    found = order_dates(labels, Recorder())
    assert (found.names, found.times is not None) == (names, are_dates)


@pytest.mark.parametrize(
    ("labels", "second"),
    [
        (["01/02/2020", "02/02/2020", "03/02/2020"], "2020-02-02"),
        ([f"{m}/1/{y}" for y in (2020, 2021) for m in range(1, 13)], "2020-02-01"),
    ],
)
def test_an_ambiguous_order_is_said_and_the_evener_taken(labels, second):
    assert order_dates(labels, feedback := Recorder()).names[1] == second
    assert "ambiguous" in feedback.warnings


@pytest.mark.parametrize(
    ("labels", "says"),
    [
        (["13/01/2020", "01/14/2020"], "mix two orders"),
        (["2020-02-28", "2020-02-30"], "'2020-02-30' is not a date"),
        (["2020-02-01", "2020-02-02", "2020-02-03", "x"], "'x' is not"),
    ],
)
def test_slips_are_refused(labels, says):
    with pytest.raises(DataError, match=says):
        order_dates(labels, Recorder())


@pytest.mark.parametrize(
    ("labels", "first", "last"),
    [
        ([f"24-01-{day:02}" for day in range(1, 31)], "2024-01-01", "2024-01-30"),
        ([f"{day:02}-01-24" for day in range(1, 31)], "2024-01-01", "2024-01-30"),
        (["2002/03", "2001/02", "2010/11"], "2001/02", "2010/11"),
        ([f"{month}/1/2024" for month in range(1, 13)], "2024-01-01", "2024-12-01"),
        (["Nov-23", "Jan-24", "Dec-23"], "2023-11", "2024-01"),
        (["01022024", "31012024"], "2024-01-31", "2024-02-01"),
        (["25/3/65", "26/3/65"], "1965-03-25", "1965-03-26"),
        (["Summer 2023", "summer 2023"], "Summer 2023", "Summer 2023"),
    ],
)
def test_forms_that_only_the_whole_list_settles(labels, first, last):
    names = order_dates(labels, Recorder()).names
    assert (names[0], names[-1]) == (first, last)


@pytest.mark.parametrize(
    ("labels", "end"),
    [
        (["2023-01", "2023-02", "2023-03"], "2023-04-01"),
        (["2023-09-01", "2023-12-01"], "2024-03-01"),
        (["2023", "2024"], "2025-01-01"),
        (["2024-02"], "2024-03-01"),
        (["2024-02-01"], "2024-02-02"),
        (["2024-02-01", "2024-02-08"], "2024-02-15"),
    ],
)
def test_the_last_date_ends_by_the_calendar(labels, end):
    assert str(date_edges(order_dates(labels, Feedback()))[-1].date()) == end
