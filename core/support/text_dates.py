"""Dates as people type them, and the order of any labels that stand for dates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .arrays import Indices
from .errors import DataError
from .feedback import Feedback
from .messages import tr
from .text_clocks import Clock, on_one_clock, split_clock
from .text_numbers import as_number

_MONTHS = (
    *("january enero", "february febrero", "march marzo", "april abril", "may mayo", "june junio", "july julio"),
    *("august agosto", "september septiembre setiembre", "october octubre", "november noviembre", "december diciembre"),
)
YEARS = range(1600, 2400)
# A spreadsheet's days, from 1927 to 2099, and the seconds since 1970 of Unix, from 1973 on.
_SERIALS, _SERIAL_ORIGIN = (10_000, 73_051), datetime(1899, 12, 30)
_UNIX_SECONDS, _UNIX_ORIGIN = (1e8, 4e9), datetime(1970, 1, 1)
# If this share of the labels are dates, the rest are mistyped dates rather than names.
MOSTLY = 0.7


class Dates(NamedTuple):
    """Distinct dates in order. `times` is None for mere labels, and `of_label` places each that was given."""

    names: list[str]
    times: list[datetime] | None
    of_label: Indices
    local: list[tuple[datetime, timedelta]] | None = None  # each on the local clock, and the summer time in that
    are_ends: bool = False  # whether each time closes its interval, as where a day's last is 24:00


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
    clock: Clock = Clock()
    unsure: bool = False

    def at(self, month_first: bool) -> datetime | None:
        month, day = (self.day, self.month) if self.unsure and month_first else (self.month, self.day)
        try:
            return datetime(self.year, 1 if month is None else month, 1 if day is None else day) + self.clock.time
        except (ValueError, OverflowError):
            return None


def order_dates(labels: Sequence[str], feedback: Feedback, in_given_order: bool = False) -> Dates:
    """Of distinct labels. Numbers and months are sorted too, unless they are `in_given_order`."""
    if all(map(closing_year, labels)) and len(labels) > 1:
        return _as_labels(labels, in_given_order)
    parts = [_parts(label) for label in _from_counts(labels, feedback) or _with_full_years(labels, feedback)]
    known = [each for each in parts if each]
    if len(known) < MOSTLY * len(labels) or (len(known) < len(labels) and not any(each.day for each in known)):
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
    length = 10 if any(each.day for each in known) else 7 if any(each.month for each in known) else 4
    dates = _on_time_axis(*on_one_clock(times, [each.clock.zone for each in known]), length)
    return dates._replace(are_ends=any(each.clock.time == timedelta(days=1) for each in known))


def is_date(text: str) -> bool:
    """Whether it names at least a month of some year."""
    parts = _parts(text)
    return bool(parts and parts.month and (parts.at(False) or parts.at(True)))


def _on_time_axis(times: list[datetime], summer: list[timedelta], length: int) -> Dates:
    """Names are cut to `length`, unless there are times of day."""
    instants = [time - ahead for time, ahead in zip(times, summer)]
    local = dict(sorted(zip(instants, zip(times, summer))))
    clocks, position = [time for time, _ in local.values()], {time: number for number, time in enumerate(local)}
    length = 16 if any(time.hour or time.minute for time in clocks) else length
    length = 19 if any(time.second for time in clocks) else length
    # The hour that comes twice in autumn needs a name of its own, and an axis that does not turn back.
    turns_back = any(later <= earlier for earlier, later in zip(clocks, clocks[1:]))
    axis = list(local) if turns_back else clocks
    names = [time.isoformat()[:length] + " DST" * bool(turns_back and ahead) for time, ahead in local.values()]
    return Dates(names, axis, np.array([position[time] for time in instants]), list(local.values()))


def _from_counts(labels: Sequence[str], feedback: Feedback) -> list[str] | None:
    """Rewrites a spreadsheet's serial days, or Unix time."""
    counts = [count for count in map(as_number, labels) if count is not None]
    if len(counts) < len(labels) or not labels or all(map(is_date, labels)):
        return None
    low, high = min(counts), max(counts)
    if _SERIALS[0] <= low <= high < _SERIALS[1]:
        # Five decimals of a day cannot hold the seconds.
        unit = 1 if any(round(count, 5) != count for count in counts) else 60
        times = [_SERIAL_ORIGIN + timedelta(seconds=unit * round(count * 86400 / unit)) for count in counts]
    elif per_second := next((n for n in (1, 1000) if _UNIX_SECONDS[0] <= low / n <= high / n < _UNIX_SECONDS[1]), 0):
        # 2024032599 is a mistyped date.
        if sum(map(is_date, labels)) >= MOSTLY * len(labels):
            return None
        times = [_UNIX_ORIGIN + timedelta(seconds=round(count / per_second)) for count in counts]
    else:
        return None
    feedback.info(tr("The dates are serial numbers: {text} is {date}.", text=labels[0], date=str(times[0])))
    return [time.isoformat() for time in times]


def _as_labels(labels: Sequence[str], in_given_order: bool) -> Dates:
    order = list(range(len(labels)))
    stems = {re.sub(r"[0-9]+", "0", label) for label in labels}
    for key in () if in_given_order else (as_number, month_number, _numbers if len(stems) == 1 else as_number):
        keys: list[Any] = [key(label) for label in labels]
        if None not in keys:
            order.sort(key=keys.__getitem__)
            break
    names: dict[str, str] = {}
    for number in order:
        names.setdefault(labels[number].casefold(), labels[number])
    position = {name: number for number, name in enumerate(names)}
    return Dates(list(names.values()), None, np.array([position[label.casefold()] for label in labels], dtype=np.intp))


def closing_year(text: str) -> int | None:
    """Of a water year such as 2001-02."""
    found = re.fullmatch(r"([0-9]{4}) ?[-/] ?(?:[0-9]{2})?([0-9]{2})", text.strip())
    return int(found[1]) + 1 if found and (int(found[1]) + 1) % 100 == int(found[2]) else None


def full_year(short: int) -> int:
    """Measurements lie in the past."""
    this_year = datetime.now().year
    return this_year - (this_year - short) % 100


def _with_full_years(labels: Sequence[str], feedback: Feedback) -> Sequence[str]:
    """Rewrites Jan-24 and 24-01-30, which only the whole list tells from 24 January and from a day in 2030."""
    monthly = [found.groups() for label in labels if (found := re.fullmatch(r"([^\W\d]+)[-/ ]([0-9]{2})", label))]
    if len(monthly) == len(labels) > 2 and all(month_number(name) for name, _ in monthly):
        months, years = map(set, zip(*monthly))
        return [f"{name} {full_year(int(year))}" for name, year in monthly] if len(months) > len(years) else labels
    short = [
        found.groups()
        for label in labels
        if (found := re.fullmatch(r"([0-9]{2})([-/.][0-9]{2}[-/.])([0-9]{2})", label))
    ]
    if len(short) < max(len(labels), 2) or len({each[0] for each in short}) >= len({each[2] for each in short}):
        return labels
    rewritten = [f"{full_year(int(year))}{month}{day}" for year, month, day in short]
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
    return tuple(sorted((int(digits[:30]) for digits in re.findall(r"[0-9]+", label)), key=lambda n: n not in YEARS))


@lru_cache(maxsize=1024)
def month_number(word: str) -> int | None:
    word = word.lower().rstrip(".")
    found = (n for n, names in enumerate(_MONTHS, start=1) if any(name.startswith(word) for name in names.split()))
    return next(found, None) if len(word) >= 3 else None


def _parts(label: str) -> _Parts | None:
    text, found = split_clock(label.lower())
    time = found or Clock()
    if plain := re.fullmatch(r"(1[6-9][0-9]{2}|2[0-3][0-9]{2})-([0-9]{2})-([0-9]{2})z?", text):
        return _Parts(int(plain[1]), int(plain[2]), int(plain[3]), time)
    words = [word for word in re.findall(r"[^\W\d_]+", text) if word not in ("de", "del", "of", "st", "nd", "rd", "th")]
    digits, months = re.findall(r"[0-9]+", text), list(filter(None, map(month_number, words)))
    if len(digits) == 1 and len(digits[0]) in (6, 8) and not months:
        run = digits[0]
        if int(run[:4]) in YEARS and 0 < int(run[4:6]) <= 12:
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
    years = [place for place, each in enumerate(digits) if len(each) == 4 and int(each) in YEARS]
    if not years and len(numbers) + len(months) == 3 and len(digits[-1]) == 2:
        years, numbers[-1] = [len(numbers) - 1], full_year(numbers[-1])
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
