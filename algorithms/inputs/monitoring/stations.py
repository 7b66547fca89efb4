"""Joins readings to a list of stations by name."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....core.data.repeats import varies_within
from ....core.support.arrays import Indices
from ....core.support.errors import DataError, SettingsError
from ....core.support.feedback import REMARK, Feedback
from ....core.support.messages import tr
from ..cells import labels_at
from ..columns import find_column, join_key, listed, quoted, without_units
from ..headers import RawTable
from ..names import name_columns
from ..points import Points, read_with_origin
from ..records import Labels, Names, PointSettings
from ..sources import PointSource

_ROW_NUMBER = re.compile("(ogc)?fid|oid|objectid|index|row")


class StationList:
    """The places, and each column that could name them. `field` is the user's name for the join, in either table."""

    def __init__(self, source: PointSource, settings: PointSettings, field: str | None, feedback: Feedback) -> None:
        own = replace(settings, field=None, variable=None, variable_field=None, id_field=None, crs_is_anothers=True)
        try:
            self._points, origin = read_with_origin(source, own, False, feedback)
        except DataError as error:
            raise DataError(tr("The STATIONS could not be read. {problem}", problem=error)) from None
        self._table, self._field, self._id_field = origin.table, field, settings.id_field
        header = origin.table.header
        self._chosen = find_column(header, field) if field else None
        free = [at for at, name in enumerate(header) if at not in origin.used and not _is_row_number(name)]
        likely = name_columns(header, origin.used, "")
        positions = list(dict.fromkeys(likely + free)) if self._chosen is None else [self._chosen]
        columns = zip(positions, labels_at(origin.table, positions, self._points.ids, feedback))
        self._columns = {
            at: labels
            for at, labels in columns
            if at == self._chosen or 2 * len(labels.present()) > len(labels.numbers)
        }
        self._likely = likely

    def likely_columns(self, table: RawTable, taken: Collection[int]) -> list[int]:
        """Those of the readings that could hold the stations' names."""
        chosen = find_column(table.header, self._field) if self._field else None
        if chosen is not None:
            return [chosen]
        if self._field and self._chosen is None:
            raise SettingsError(
                tr(
                    "Neither table has the STATION_FIELD '{name}'. The fields of the STATIONS are: {fields}.",
                    name=self._field,
                    fields=listed(self._table.header),
                )
            )
        names = {without_units(self._table.header[at]) for at in self._columns}
        free = [at for at, name in enumerate(table.header) if at not in taken and not _is_row_number(name)]
        shared = [at for at in free if without_units(table.header[at]) in names]
        return list(dict.fromkeys(name_columns(table.header, list(taken), "") + shared + free))

    def matches(self, names: Sequence[str]) -> int:
        """How many of some names the best column holds."""
        return max((int((_positions(labels, names) >= 0).sum()) for labels in self._columns.values()), default=0)

    def join(self, candidates: Mapping[str, Labels], feedback: Feedback) -> tuple[Points, Indices]:
        """The stations, and each reading's among them or −1, by the one of the `candidates` that joins them best."""

        def merit(pair: tuple[str, int]) -> tuple[bool, bool, bool, float]:
            given, known = candidates[pair[0]], self._columns[pair[1]]
            share = float(np.mean(_positions(known, given.present() or [""]) >= 0))
            return (
                share > 0.5,
                share > 0 and without_units(pair[0]) == without_units(self._table.header[pair[1]]),
                share > 0 and pair[1] in self._likely,
                share,
            )

        pairs = [(name, position) for name in candidates for position in self._columns]
        if not pairs:
            raise SettingsError(tr("No field of the STATIONS names them one by one. Add one, and set STATION_FIELD."))
        name, position = max(pairs, key=merit)
        given, known, field = candidates[name], self._columns[position], self._table.name(position)
        station = _positions(known, given.texts)
        if (station[given.numbers] < 0).all():
            raise DataError(
                tr(
                    "No name in the readings matches a station. The readings have {given}, and '{field}' of the "
                    "STATIONS has {known}. Set STATION_FIELD to the field that joins them.",
                    given=quoted(given.present(), 3),
                    field=field,
                    known=quoted(known.present(), 3),
                )
            )
        feedback.info(tr("The readings are joined to the stations by the names in '{field}'.", field=field))
        self._check(given, known, station, feedback)
        return replace(self._points, names=self._names(field, known, feedback)), station[given.numbers].astype(np.int32)

    def _check(self, given: Labels, known: Labels, station: Indices, feedback: Feedback) -> None:
        joined = np.zeros(len(known.texts), dtype=bool)
        joined[known.numbers[station[station >= 0]]] = True
        moved = np.flatnonzero(np.any([varies_within(known.numbers, axis) for axis in self._points.xy.T], axis=0))
        if joined[moved].any():
            raise DataError(
                tr(
                    "The STATIONS give several places for {names}. Keep one row for each, or name each place apart.",
                    names=quoted([known.texts[number] for number in moved if joined[number]]),
                )
            )
        present = set(given.present())
        if unmatched := [text for text, at in zip(given.texts, station) if at < 0 and text in present]:
            feedback.warn(
                tr(
                    "Readings were left out because no station with a place has their name: {names}. Add those to the "
                    "STATIONS, or mend the names.",
                    names=quoted(unmatched, 30),
                )
            )
        if idle := known.take(~joined[known.numbers]).present():
            feedback.info(tr("Stations without readings: {names}.", names=quoted(idle, 30)))

    def _names(self, field: str, known: Labels, feedback: Feedback) -> Names:
        position = find_column(self._table.header, self._id_field) if self._id_field else None
        if position is None:
            if self._id_field:
                message = tr("The STATIONS have no field '{name}', so ID_FIELD is not used.", name=self._id_field)
                feedback.record(message, REMARK)
            return Names(field, known)
        return Names(self._table.name(position), labels_at(self._table, [position], self._points.ids, feedback)[0])


def _is_row_number(name: object) -> bool:
    return bool(_ROW_NUMBER.fullmatch(without_units(name)))


def _positions(known: Labels, names: Sequence[str]) -> Indices:
    """The first station with each name as it is written, or else the only one that is written nearly so; or −1."""
    numbers, first = np.unique(known.numbers, return_index=True)
    exact = {known.texts[number]: int(row) for number, row in zip(numbers, first) if known.texts[number]}
    near: dict[str, int] = {"": -1}
    for text, row in exact.items():
        key = join_key(text)
        near[key] = -1 if key in near else row

    def nearly(name: str) -> int:
        """A header may give a unit in brackets."""
        return near.get(join_key(name), near.get(join_key(re.sub(r"[(\[].*", "", name)), -1))

    return np.array([exact[name] if name in exact else nearly(name) for name in names], dtype=np.intp)
