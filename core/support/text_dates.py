"""Dates as people type them, and the order of any labels that stand for dates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from .arrays import Indices
from .errors import DataError
from .feedback import Feedback
from .messages import tr
from .text_numbers import as_number

_MONTHS = (
    *("january enero", "february febrero", "march marzo", "april abril", "may mayo", "june junio", "july julio"),
    *("august agosto", "september septiembre setiembre", "october octubre", "november noviembre", "december diciembre"),
)
_TIME = re.compile(
    r"(?<=[0-9])(?:t|,? +)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)? *([ap]m)?"
    r" *(?:z|utc|([-+][0-9]{2}):?([0-9]{2})?)?$"
)
_YEARS = range(1600, 2400)
_CENTURY_PIVOT = 50  # measurements lie in the past
# If this share of the labels are dates, the rest are mistyped dates rather than names.
_MOSTLY = 0.7


class Dates(NamedTuple):
    """Distinct dates in order. `times` is None for mere labels, and `of_label` places each that was given."""

    names: list[str]
    times: list[datetime] | None
    of_label: Indices


def date_edges(dates: Dates) -> list[datetime]:
    """Each date lasts until the next, and the last as long as the one before: by the calendar, for months and years."""
    times = list(dates.times or ())
    last = times[-1]
    if len(times) > 1:
        whole = all(time == datetime(time.year, time.month, 1) for time in times)
        months = whole * (12 * (last.year - times[-2].year) + last.month - times[-2].month)
    else:
        months = {len("2024"): 12, len("2024-03"): 1}.get(len(dates.names[0]), 0)
    if months:
        years, month = divmod(last.month - 1 + months, 12)
        return [*times, datetime(min(last.year + years, 9999), month + 1, 1)]
    return [*times, last + (last - times[-2] if len(times) > 1 else timedelta(days=1))]


class _Parts(NamedTuple):
    """If it is `unsure`, the day and the month could be the other way round."""

    year: int
    month: int | None = None
    day: int | None = None
    time: timedelta = timedelta()
    unsure: bool = False

    def at(self, month_first: bool) -> datetime | None:
        month, day = (self.day, self.month) if self.unsure and month_first else (self.month, self.day)
        try:
            return datetime(self.year, 1 if month is None else month, 1 if day is None else day) + self.time
        except (ValueError, OverflowError):
            return None


def order_dates(labels: Sequence[str], feedback: Feedback, in_given_order: bool = False) -> Dates:
    """Of distinct labels. Numbers and months are sorted too, unless they are `in_given_order`."""
    if all(map(_is_water_year, labels)) and len(labels) > 1:
        return _as_labels(labels, in_given_order)
    parts = [_parts(label) for label in _with_full_years(labels, feedback)]
    known = [each for each in parts if each]
    if len(known) < _MOSTLY * len(labels) or (len(known) < len(labels) and not any(each.day for each in known)):
        return _as_labels(labels, in_given_order)
    month_first = _is_month_first(labels, parts, feedback)
    times = []
    for label, each in zip(labels, parts):
        time = each.at(month_first) if each else None
        if time is None:
            raise DataError(
                tr("'{text}' is not a date, though the others are. Mend it, best as in 2024-03-25.", text=label)
            )
        times.append(time)
    distinct = sorted(set(times))
    length = 10 if any(each.day for each in known) else 7 if any(each.month for each in known) else 4
    length = 19 if any(time.second for time in distinct) else 16 if any(each.time for each in known) else length
    position = {time: number for number, time in enumerate(distinct)}
    return Dates(
        [time.isoformat()[:length] for time in distinct], distinct, np.array([position[time] for time in times])
    )


def _as_labels(labels: Sequence[str], in_given_order: bool) -> Dates:
    order = list(range(len(labels)))
    stems = {re.sub(r"[0-9]+", "0", label) for label in labels}
    for key in () if in_given_order else (as_number, _month, _numbers if len(stems) == 1 else as_number):
        keys: list[Any] = [key(label) for label in labels]
        if None not in keys:
            order.sort(key=keys.__getitem__)
            break
    names: dict[str, str] = {}
    for number in order:
        names.setdefault(labels[number].casefold(), labels[number])
    position = {name: number for number, name in enumerate(names)}
    return Dates(list(names.values()), None, np.array([position[label.casefold()] for label in labels], dtype=np.intp))


def _is_water_year(label: str) -> bool:
    found = re.fullmatch(r"([0-9]{4})[-/]([0-9]{2})", label.strip())
    return bool(found and (int(found[1]) + 1) % 100 == int(found[2]))


def _full_year(short: int) -> int:
    return short + (1900 if short >= _CENTURY_PIVOT else 2000)


def _with_full_years(labels: Sequence[str], feedback: Feedback) -> Sequence[str]:
    """Rewrites Jan-24 and 24-01-30, which only the whole list tells from 24 January and from a day in 2030."""
    monthly = [found.groups() for label in labels if (found := re.fullmatch(r"([^\W\d]+)[-/ ]([0-9]{2})", label))]
    if len(monthly) == len(labels) > 2 and all(_month(name) for name, _ in monthly):
        months, years = map(set, zip(*monthly))
        return [f"{name} {_full_year(int(year))}" for name, year in monthly] if len(months) > len(years) else labels
    short = [
        found.groups()
        for label in labels
        if (found := re.fullmatch(r"([0-9]{2})([-/.][0-9]{2}[-/.])([0-9]{2})", label))
    ]
    if len(short) < max(len(labels), 2) or len({each[0] for each in short}) >= len({each[2] for each in short}):
        return labels
    rewritten = [f"{_full_year(int(year))}{month}{day}" for year, month, day in short]
    found_parts = [_parts(label) for label in rewritten]
    if not all(each and each.at(False) for each in found_parts):
        return labels
    _warn_of_reading(labels[0], re.sub("[/.]", "-", rewritten[0]), feedback)
    return rewritten


def _warn_of_reading(label: str, date: str, feedback: Feedback) -> None:
    feedback.warn(
        tr(
            "Day and month are ambiguous in these dates. '{text}' was read as {date}. If that is wrong, write them as "
            "in 2024-03-25.",
            text=label,
            date=date,
        )
    )


def _numbers(label: str) -> tuple[int, ...]:
    """Years first, so that Q4 2020 comes before Q1 2021."""
    return tuple(sorted((int(digits[:30]) for digits in re.findall(r"[0-9]+", label)), key=lambda n: n not in _YEARS))


def _month(word: str) -> int | None:
    word = word.lower().rstrip(".")
    found = (n for n, names in enumerate(_MONTHS, start=1) if any(name.startswith(word) for name in names.split()))
    return next(found, None) if len(word) >= 3 else None


def _parts(label: str) -> _Parts | None:
    text, time = label.strip().lower(), timedelta()
    if clock := _TIME.search(text):
        hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        zone = timedelta(hours=int(clock[5]), minutes=int(clock[5][0] + (clock[6] or "0"))) if clock[5] else timedelta()
        text, time = (
            text[: clock.start()],
            timedelta(hours=hours, minutes=int(clock[2]), seconds=int(clock[3] or 0)) - zone,
        )
    words = [word for word in re.findall(r"[^\W\d_]+", text) if word not in ("de", "del", "of", "st", "nd", "rd", "th")]
    digits, months = re.findall(r"[0-9]+", text), list(filter(None, map(_month, words)))
    if len(digits) == 1 and len(digits[0]) in (6, 8) and not months:
        run = digits[0]
        if int(run[:4]) in _YEARS and 0 < int(run[4:6]) <= 12:
            digits = list(filter(None, (run[:4], run[4:6], run[6:])))
        elif len(run) == 8 and min(int(run[:2]), int(run[2:4])) in range(1, 13):
            digits = [run[:2], run[2:4], run[4:]]
        else:
            return None
    # A column's name may lead up to a whole date, as rain_2024_03_25 does. Otherwise a word makes it a label.
    if (
        any(len(each) > 4 for each in digits)
        or len(months) > 1
        or len(words) - len(months) > (len(digits) + len(months) == 3)
    ):
        return None
    numbers = list(map(int, digits))
    years = [place for place, each in enumerate(digits) if len(each) == 4 and int(each) in _YEARS]
    if not years and len(numbers) + len(months) == 3 and len(digits[-1]) == 2:
        years, numbers[-1] = [len(numbers) - 1], _full_year(numbers[-1])
    if len(years) != 1 or len(numbers) + len(months) > 3:
        return None
    year = numbers.pop(years[0])
    if len(numbers) == 2:
        return (
            _Parts(year, numbers[0], numbers[1], time)
            if years[0] == 0
            else _Parts(year, numbers[1], numbers[0], time, True)
        )
    if numbers and not months and (not 0 < numbers[0] <= 12 or re.fullmatch(r"[0-9]{4}[.,][0-9]", text)):
        return None  # a season such as 2019/20, or a decimal year
    month, day = [*months, *numbers, None, None][:2]
    return _Parts(year, month, day, time)


def _is_month_first(labels: Sequence[str], parts: Sequence[_Parts | None], feedback: Feedback) -> bool:
    unsure = [(label, each) for label, each in zip(labels, parts) if each and each.unsure and each.day != each.month]
    day_first, month_first = (
        [label for label, each in unsure if each.at(way) and not each.at(not way)] for way in (False, True)
    )
    if day_first and month_first:
        raise DataError(
            tr(
                "The dates mix two orders: '{first}' has the day first, and '{second}' the month. Write them all as "
                "in 2024-03-25.",
                first=day_first[0],
                second=month_first[0],
            )
        )
    if day_first or month_first or not unsure:
        return bool(month_first)

    def unevenness(way: bool) -> int:
        steps = np.diff(sorted({time.toordinal() for each in parts if each and (time := each.at(way))}))
        return round(steps.max() / steps.min()) if len(steps) else 0

    # The twelve first days of the months are likelier than just the first twelve days of January.
    monthly = len(parts) >= len(_MONTHS) and all(each.month == 1 for _, each in unsure)
    chosen, (label, example) = unevenness(True) < unevenness(False) + monthly, unsure[0]
    _warn_of_reading(label, str(example.at(chosen))[:10], feedback)
    return chosen
