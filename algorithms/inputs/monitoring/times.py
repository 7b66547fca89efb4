"""Which columns make a reading's date, and the date that they make."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ....core.data.repeats import joint_codes
from ....core.support.arrays import Flags, Indices
from ....core.support.date_parts import (
    CALENDAR,
    TIME_OF_DAY,
    calendar_years,
    can_be,
    joined_dates,
    opening_month,
    part_in_headers,
)
from ....core.support.errors import DataError, SettingsError
from ....core.support.feedback import Feedback
from ....core.support.messages import tr
from ....core.support.text_dates import Dates, is_date, order_dates
from ..columns import quoted
from ..headers import RawTable
from ..records import Labels
from ..roles import is_bookkeeping, names_time, names_utc, names_water_years, time_parts
from ..rows import SUMMARY

Chain = dict[str, int]  # the position of the column for each part of a date
_IN_TURN = ("year", "month", "day", "hour", "minute", "second")


class TimeColumns:
    """Chooses among the `columns` that may hold a time. `record` numbers each row's station, or monitor.

    Only the rows that are `placed` show what a column holds: the others may be totals or notes.
    """

    def __init__(self, table: RawTable, columns: Mapping[int, Labels], record: Indices, placed: Flags) -> None:
        self._table, self._record = table, record
        self._columns = {at: _of_readings(labels, placed) for at, labels in columns.items()}
        self._parts = time_parts(table.header, {at: labels.texts for at, labels in self._columns.items()})
        self._counts: dict[frozenset[int], int] = {}

    @property
    def clocks(self) -> list[int]:
        return [position for position, part in self._parts.items() if part in TIME_OF_DAY]

    def chosen(self, date: int | None, further: Sequence[int]) -> Chain:
        """With the columns that the user named, and any others that tell a station's rows apart. It may be empty."""
        named = self._named([at for at in dict.fromkeys((date, *further)) if at is not None])
        days = [chain for chain in self._days() if self._agrees(named, chain)]
        best = max(days, key=self._merit, default={})
        days_named = {part: at for part, at in named.items() if part not in TIME_OF_DAY}
        if days_named and (further or self._told_apart(best) <= self._told_apart(days_named)):
            best = {}
        chain = {**best, **named}
        if further and set(named) & set(TIME_OF_DAY):
            return chain
        start = max((at for part, at in chain.items() if part not in TIME_OF_DAY), default=0)
        timed = dict(chain)
        for position in sorted(self.clocks, key=lambda at: (at < start, abs(at - start))):
            part = self._parts[position]
            if not ({part, *timed} >= {"clock", "hour"} or is_bookkeeping(self._table.header[position])):
                timed.setdefault(part, position)
        if self._told_apart(timed) > self._told_apart(chain):
            return timed
        # Stations in two zones do not share their clock, though each one's times are distinct.
        zones = {part: at for part, at in timed.items() if part == "zone" and len(self._columns[at].present()) > 1}
        return {**chain, **zones} if chain.keys() == {"date"} else chain

    def with_headers(self, chain: Chain, headers: Sequence[str], named: bool) -> tuple[Chain, dict[str, list[str]]]:
        """What is left of the `chain` where the `headers` are a part of the date, and that part."""
        coarser = [part for part in chain if part not in TIME_OF_DAY]
        if "date" in chain:
            coarser = ["year", "month"] if self._is_monthly(chain["date"]) else ["year", "month", "day"]
        part, cells = part_in_headers(headers, coarser)
        if part in TIME_OF_DAY:
            left = {own: at for own, at in chain.items() if own not in TIME_OF_DAY}
        elif part in CALENDAR:
            left = {} if part in coarser or "label" in coarser else chain
        else:
            left = {own: at for own, at in chain.items() if own in TIME_OF_DAY and part == "date"}
        repeats = self._told_apart(left) > self._told_apart({})
        # The year or the day on which each station was set up is not that of its readings.
        shared = part != "year" and all(len(self._columns[at].present()) == 1 for at in left.values())
        left = left if named or repeats or shared else {}
        if named and not left:
            raise SettingsError(
                tr("Give DATE_FIELD or FIELDS, not both, unless the FIELDS are the months, days or hours of that date.")
            )
        return left, {part: cells} if left else {"label": list(headers)}

    def labels(self, chain: Chain, headers: Mapping[str, list[str]], feedback: Feedback) -> Labels:
        """Of each row, and of each of the `headers` as a second axis. Blank where the day is."""
        columns = {part: self._columns[position] for part, position in chain.items()}
        if columns:
            feedback.info(
                tr("The dates come from {fields}.", fields=quoted(list(map(self._table.name, chain.values()))))
            )
        numbers, first = joint_codes(np.zeros(len(self._record), dtype=np.int8), *(c.numbers for c in columns.values()))
        width = len(next(iter(headers.values()), [""]))
        cells = {part: [c.texts[n] for n in c.numbers[first].repeat(width)] for part, c in columns.items()}
        cells.update({part: texts * len(first) for part, texts in headers.items()})
        needed = [texts for part, texts in cells.items() if part not in ("zone", "half", "second")]
        whole = [row for row, texts in enumerate(zip(*needed)) if all(texts)]
        texts, cells = [""] * (len(first) * width), {part: [own[row] for row in whole] for part, own in cells.items()}
        if "year" in chain and "month" in cells:
            opening = opening_month(headers.get("month", ()), names_water_years(self._table.header[chain["year"]]))
            cells["year"] = calendar_years(cells["year"], cells["month"], opening, feedback)
        for row, text in zip(whole, joined_dates(cells, feedback)):
            texts[row] = text
        return Labels(numbers.astype(np.int32)[:, None] * np.int32(width) + np.arange(width, dtype=np.int32), texts)

    def _named(self, positions: Sequence[int]) -> Chain:
        chain: Chain = {}
        for position in positions:
            texts, part = self._columns[position].present(), self._parts.get(position, "label")
            if part == "label" and len(positions) > 1:
                done = max((_IN_TURN.index(own) + 1 if own in _IN_TURN else 3 for own in chain), default=0)
                first = ("date",) if not chain else ()
                part = next((each for each in (*first, *_IN_TURN[done : done + 1]) if can_be(each, texts)), part)
            if part in chain:
                raise SettingsError(
                    tr(
                        "{fields} hold the same part of the date. Leave one out of DATE_FIELD and TIME_FIELDS.",
                        fields=quoted([self._table.name(chain[part]), self._table.name(position)]),
                    )
                )
            chain[part] = position
        return chain

    def _days(self) -> list[Chain]:
        """Each way to name the day, or whatever is as fine as the table goes."""
        calendar: Chain = {}
        for position in sorted(self._parts, key=self._doubts):
            if self._parts[position] in CALENDAR:
                calendar.setdefault(self._parts[position], position)
        if "day" in calendar and "month" not in calendar and "year" in calendar:
            calendar["yearday"] = calendar.pop("day")
        elif "yearday" in calendar:
            calendar = {part: at for part, at in calendar.items() if part in ("year", "yearday")}
        calendar = {part: calendar[part] for part in CALENDAR if part in calendar}
        chains = [{part: at} for at, part in self._parts.items() if part == "date"] + [calendar] * bool(calendar)
        labels = [at for at, part in self._parts.items() if part == "label"]
        chains += [{"label": at} for at in labels]
        chains += [{"year": calendar["year"], "label": at} for at in labels if "year" in calendar]
        months = [at for at, part in self._parts.items() if part == "date" and self._is_monthly(at)]
        return chains + [
            {"date": at, "day": day} for at in months for day, part in self._parts.items() if part == "day"
        ]

    def _doubts(self, position: int) -> tuple[bool, bool, int]:
        """Against a column, where another holds the same part of the calendar."""
        name = self._table.header[position]
        return is_bookkeeping(name), names_water_years(name), -self._told_apart({"": position})

    def _is_monthly(self, position: int) -> bool:
        return all(re.fullmatch("[0-9]{4}[-/]?[0-9]{2}", text) for text in self._columns[position].present())

    def _agrees(self, named: Chain, chain: Chain) -> bool:
        return all(at in chain.values() for part, at in named.items() if part not in TIME_OF_DAY)

    def _merit(self, chain: Chain) -> tuple[int, bool, bool, int, bool]:
        """It varies within a station, is called a time, is the local one, and tells the most rows apart."""
        names = [self._table.header[position] for position in chain.values()]
        count, official = self._told_apart(chain), not all(map(is_bookkeeping, names))
        varies = count > self._told_apart({})
        return varies * (1 + official), all(map(names_time, names)), not any(map(names_utc, names)), count, official

    def _told_apart(self, chain: Chain) -> int:
        """How many of the stations' rows differ in these columns."""
        key = frozenset(chain.values())
        if key not in self._counts:
            self._counts[key] = len(joint_codes(self._record, *(self._columns[at].numbers for at in key))[1])
        return self._counts[key]


def _of_readings(labels: Labels, placed: Flags) -> Labels:
    kept = {text for text in labels.take(placed).present() if not SUMMARY.fullmatch(text)}
    return labels._replace(texts=[text if text in kept else "" for text in labels.texts])


def ordered(labels: Labels, measured: Indices, in_given_order: bool, feedback: Feedback) -> tuple[Dates, Indices]:
    """The dates, and each label's among them or −1. `measured` counts the values under each label."""
    used = {text: None for text, count in zip(labels.texts, measured) if text and count}
    if not used:
        raise DataError(tr("There are no samples: no row has a place, a date and a value."))
    # A date whose values are all blank gets a band of no data. A footnote does not, nor the 30th of February.
    shapes, dated = set(map(_shape, used)), is_date(next(iter(used)))
    wanted = [
        text
        for text in dict.fromkeys(labels.texts)
        if text in used or (text and (in_given_order or (_shape(text) in shapes and (not dated or is_date(text)))))
    ]
    dates = order_dates(wanted, feedback, in_given_order)
    number = dict(zip(wanted, dates.of_label.tolist()))
    return dates, np.array([number.get(text, -1) for text in labels.texts], dtype=np.int32)


def _shape(text: str) -> str:
    return "".join("0" if character.isdigit() else character for character in text)
