"""Dates grouped into hours, days, months, years or campaigns."""

from __future__ import annotations

from datetime import datetime
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices
from ..support.text_dates import Dates
from .repeats import joint_codes

PERIODS = ("given", "hour", "day", "month", "year", "campaign")
_UNITS = {"hour": "h", "day": "D", "month": "M", "year": "Y"}
_TRIED_GAPS = 30


class Periods(NamedTuple):
    """The `of_label` of the `dates` gives the period of each date that was grouped."""

    dates: Dates
    seconds: Array | None  # how long each lasts; None for campaigns


class BetterPeriod(NamedTuple):
    """With the usual number of stations on a date, `now` and `then`."""

    period: str
    now: int
    then: int


def instants(dates: Dates) -> Array:
    """In seconds, on a clock without summer time."""
    clock, summer = _local(dates)
    return (clock.astype(np.int64) - summer).astype(float)


def periods_of(dates: Dates, period: str, station: Indices, date: Indices) -> Periods:
    """The `station` and the `date` of the readings show the campaigns."""
    if period == "campaign":
        return _campaigns(dates, *_visits(station, date))
    clock, summer = _local(dates)
    starts = (clock - int(dates.are_ends)).astype(f"datetime64[{_UNITS[period]}]")
    distinct, first, number = np.unique(starts, return_index=True, return_inverse=True)
    last = len(starts) - 1 - np.unique(starts[::-1], return_index=True)[1]
    opening, closing = (each.astype("datetime64[s]") for each in (distinct, distinct + 1))
    names = np.datetime_as_string(opening, "m") if period == "hour" else np.datetime_as_string(distinct)
    seconds = (closing - opening).astype(float) - (summer[last] - summer[first])
    return Periods(Dates([str(name) for name in np.ravel(names)], opening.tolist(), number), seconds)


def better_period(dates: Dates, station: Indices, date: Indices) -> BetterPeriod | None:
    """Where most dates lack most stations: the period that would bring them together."""
    station, date = _visits(station, date)
    usual = _usual_count(date)
    if dates.local is None or 2 * usual > len(np.unique(station)):
        return None
    groups = {period: periods_of(dates, period, station, date).dates.of_label[date] for period in PERIODS[1:]}
    # Of periods that are as good, the shortest.
    best = max(groups, key=lambda period: round(_tidiness(station, groups[period]), 2))
    count = _usual_count(_visits(station, groups[best])[1])
    tidier = _tidiness(station, groups[best]) > _tidiness(station, date)
    return BetterPeriod(best, usual, count) if tidier and count >= 1.5 * usual else None


def _local(dates: Dates) -> tuple[np.ndarray, Indices]:
    local = dates.local or []
    summer = np.array([ahead.total_seconds() for _, ahead in local], dtype=np.int64)
    return np.array([time for time, _ in local], dtype="datetime64[s]"), summer


def _visits(station: Indices, date: Indices) -> tuple[Indices, Indices]:
    """Each pair once, by station and then date."""
    first = joint_codes(station, date)[1]
    return station[first], date[first]


def _usual_count(date: Indices) -> int:
    counts = np.bincount(date)
    return int(np.median(counts[counts > 0]))


def _tidiness(station: Indices, group: Indices) -> float:
    """1 if every station has one visit in every group, and less for each gap and each repeat. Visits are in order."""
    same_station = np.diff(station) == 0
    filled = len(station) - np.count_nonzero(same_station & (np.diff(group) == 0))
    cells = (len(station) - np.count_nonzero(same_station)) * np.count_nonzero(np.bincount(group))
    return float(filled / cells * filled / len(station))


def _campaigns(dates: Dates, station: Indices, date: Indices) -> Periods:
    """Cut at the long gaps: those that stand out most from the shorter ones, and leave the tidiest table."""
    visited, seconds = np.unique(date), instants(dates)
    gaps = np.diff(seconds[visited])
    lengths = np.r_[0, np.unique(gaps)]
    jumps = np.r_[1, lengths[2:] / lengths[1:-1], 1][: len(lengths)]
    tried = np.r_[0, np.argsort(-jumps)[:_TRIED_GAPS], np.linspace(0, len(lengths) - 1, _TRIED_GAPS).astype(int)]

    def openings(longest_within: int) -> Indices:
        return visited[np.r_[True, gaps > lengths[longest_within]]]

    def numbers(longest_within: int) -> Indices:
        return np.searchsorted(openings(longest_within)[1:], np.arange(len(seconds)), side="right")

    # Among irregular visits, one gap is up to twice the next by chance.
    contrast = np.sqrt(np.maximum(jumps - 1, 1))
    best = max(np.unique(tried), key=lambda cut: _tidiness(station, numbers(cut)[date]) * contrast[cut])
    times = [(dates.local or [])[first][0] for first in openings(best)]
    days = [datetime(time.year, time.month, time.day) for time in times]
    if len(set(days)) == len(days):
        return Periods(Dates([day.isoformat()[:10] for day in days], days, numbers(best)), None)
    times = [(dates.times or [])[first] for first in openings(best)]
    return Periods(Dates([dates.names[first] for first in openings(best)], times, numbers(best)), None)
