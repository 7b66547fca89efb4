"""Dates that are spread over several columns: what a column's cells can be, and the date that they make together."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Callable

from .feedback import CAUTION, REMARK, Feedback
from .messages import tr
from .text_clocks import split_clock
from .text_dates import MOSTLY, YEARS, closing_year, full_year, is_date, month_number, order_dates

# A "label" is any other text that orders the readings, such as a season.
PARTS = ("date", "year", "month", "day", "yearday", "label", "clock", "hour", "minute", "second", "half", "zone")
CALENDAR, TIME_OF_DAY = PARTS[1:5], PARTS[6:]
_OCTOBER = 10


def _whole(text: str) -> int:
    found = re.fullmatch(r"([0-9]{1,6})(?:[.,]0*)?", text)
    return int(found[1]) if found else -1


def _month(text: str) -> int:
    return month_number(text) or _whole(text)


def _is_clock(text: str) -> bool:
    rest, clock = split_clock(text.lower())
    return clock is not None and not rest


def _is_hour(text: str) -> bool:
    """From 0 to 24, or with its minutes as in 630, or a spreadsheet's share of a day."""
    return (0 <= _whole(text) <= 2400 and _whole(text) % 100 < 60) or bool(re.fullmatch(r"0?[.,][0-9]+", text))


_TESTS: dict[str, Callable[[str], bool]] = {
    "date": is_date,
    "year": lambda text: _whole(text) in YEARS or 0 <= _whole(text) < 100 or bool(closing_year(text)),
    "month": lambda text: 1 <= _whole(text) <= 12 or bool(month_number(text)),
    "day": lambda text: 1 <= _whole(text) <= 31,
    "yearday": lambda text: 1 <= _whole(text) <= 366,
    "label": bool,
    "clock": _is_clock,
    "hour": _is_hour,
    "minute": lambda text: 0 <= _whole(text) < 60,
    "second": lambda text: 0 <= _whole(text) <= 60,
    "half": lambda text: bool(re.fullmatch(r"[ap]\.? ?m\.?", text, re.IGNORECASE)),
    "zone": lambda text: bool(re.fullmatch(r"[a-z]{1,4}|(utc|gmt)? ?[-+][0-9:]{1,5}", text, re.IGNORECASE)),
}


def can_be(part: str, texts: Sequence[str]) -> bool:
    """Whether a column's distinct texts, none of them blank, suit a part of a date."""
    some = texts[:: len(texts) // 200 + 1]
    # Days of the year would mostly pass for those of a month in January alone, but not always.
    least = 1.0 if part == "day" and can_be("yearday", texts) else MOSTLY
    return bool(some) and sum(map(_TESTS[part], some)) >= least * len(some)


def joined_dates(columns: Mapping[str, Sequence[str]], feedback: Feedback) -> list[str]:
    """A label for each row of the `columns`, which are keyed by their part. It is an ISO date if they make one."""
    if len(columns) == 1:
        return list(*columns.values())
    if columns.keys() == {"date", "zone"}:
        clocks_of = [split_clock(text.lower())[1] for text in columns["date"]]
        zoned = zip(columns["date"], columns["zone"], clocks_of)
        return [f"{text} {zone}" if clock and not clock.zone else text for text, zone, clock in zoned]
    parts = {part: list(columns[part]) for part in PARTS if part in columns}
    for part in {"date", "label"} & parts.keys():
        distinct = list(dict.fromkeys(parts[part]))
        # Numbers that stand beside a year count its seasons.
        dates = order_dates(distinct, feedback) if part == "date" or "year" not in parts else None
        if dates and dates.times:
            name_of = dict(zip(distinct, (dates.names[number][:10] for number in dates.of_label)))
            parts["date"] = [name_of[text] for text in parts.pop(part)]
    clocks = _clocks({part: parts.pop(part) for part in TIME_OF_DAY if part in parts})
    days = [_day(dict(zip(parts, row))) for row in zip(*parts.values())]
    return [f"{day} {clock}" for day, clock in zip(days, clocks)] if days and clocks else days or clocks


def calendar_years(years: Sequence[str], months: Sequence[str], opening: int | None, feedback: Feedback) -> list[str]:
    """Where the years are water years: those written as 2001-02, and any that are known to have an `opening` month."""
    closing = [closing_year(year) for year in years]
    if not (opening or any(closing)):
        return list(years)
    first = opening or _OCTOBER
    found = [str((end or _whole(year)) - (_month(month) >= first)) for year, end, month in zip(years, closing, months)]
    example = next((row for row, month in enumerate(months) if _month(month) >= first), None)
    if example is not None:
        message = tr(
            "The years were read as water years, so '{month}' of '{year}' lies in {found}. If that is wrong, write "
            "each reading's date.",
            month=months[example],
            year=years[example],
            found=found[example],
        )
        # Countries differ in whether such a year is named by its start or its end.
        feedback.record(message, REMARK if opening and all(closing) else CAUTION)
    return found


def opening_month(headers: Sequence[str], is_water_year: bool) -> int | None:
    """The first of some months that run on through the new year, or else that of a usual water year."""
    months = list(map(_month, headers))
    if 1 in months[1:] and all(later == earlier % 12 + 1 for earlier, later in zip(months, months[1:])):
        return months[0]
    return _OCTOBER if is_water_year else None


def _day(parts: dict[str, str]) -> str:
    year = parts.pop("year", "")
    if _whole(year) >= 0:
        year = str(_whole(year) if _whole(year) > 99 else full_year(_whole(year)))
    if len(year) == 4 and "yearday" in parts and 0 < _whole(parts["yearday"]) <= 366:
        day = date(int(year), 1, 1) + timedelta(_whole(parts["yearday"]) - 1)
        return day.isoformat() if day.year == int(year) else f"{year}-12-32"
    numbered = {part: text if _whole(text) < 0 else f"{_whole(text):02}" for part, text in parts.items()}
    if month := month_number(parts.get("month", "")):
        numbered["month"] = f"{month:02}"
    start, label = parts.get("date", year), parts.get("label", "")
    calendar = "-".join(filter(None, (start, *(numbered.get(part) for part in CALENDAR))))
    # Without a word, 2021 and 2 would be February, and so would 2021 and its second day.
    if label or ("day" in parts and "month" not in parts and len(start) == 4):
        return f"{calendar} no. {label}" if label.isdigit() else f"{calendar} {label}" if label else f"day {calendar}"
    return calendar


def _clocks(parts: dict[str, list[str]]) -> list[str]:
    compact = any(_whole(text) > 24 for text in parts.get("hour", ()))

    def clock(row: dict[str, str]) -> str:
        time, hour = row.get("clock", ""), row.get("hour", "")
        if _whole(hour) >= 0:
            hours, minutes = divmod(_whole(hour), 100) if compact else (_whole(hour), _whole(row.get("minute", "0")))
            time = f"{hours:02}:{minutes:02}" + (f":{_whole(row['second']):02}" if "second" in row else "")
        elif _is_hour(hour):
            time = "{:02}:{:02}".format(*divmod(round(float(hour.replace(",", ".")) * 1440), 60))
        return " ".join(filter(None, (time or hour, row.get("half"), row.get("zone"))))

    return [clock(dict(zip(parts, row))) for row in zip(*parts.values())]


def part_in_headers(headers: Sequence[str], coarser: Sequence[str]) -> tuple[str, list[str]]:
    """The part of a date that a wide table's headers give, and its cells. The rows give the `coarser` parts."""
    if all(map(month_number, headers)):
        return "month", list(headers)
    if all(map(_is_clock, headers)):
        return "clock", list(headers)
    found = [re.fullmatch(r"([^0-9]*)([0-9]{1,4})([^0-9]*)", header.lower()) for header in headers]
    stems = {re.sub(r"[\W_]", "", each[1] + each[3]) if each else None for each in found}
    numbers = [each[2] for each in found if each]
    if len(stems) > 1 or None in stems:
        return "date" if can_be("date", headers) else "label", list(headers)
    if all(int(number) in YEARS for number in numbers):
        return "year", numbers
    if {"day", "yearday"} & set(coarser):
        part, stem, counts = "hour", "h|hr|hours?|hora", range(23, 26)
    elif "month" in coarser:
        part, stem, counts = "day", "d|day|dia|día", range(28, 32)
    elif len(numbers) > 31:
        part, stem, counts = "yearday", "d|day|dia|día|doy", range(365, 367)
    else:
        part, stem, counts = "month", "m|month|mes", range(12, 13)
    word = stems.pop() or ""
    if coarser and can_be(part, numbers) and (re.fullmatch(f"{stem}|", word) or len(numbers) in counts):
        return part, numbers
    return "label", list(headers)
