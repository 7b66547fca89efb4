"""Rows that are about to be merged must not differ in their variable, their depth or their time."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...core.data.periods import instants
from ...core.data.repeats import (
    alternate_as_kinds,
    disagree_more_than_places,
    disagreeing_rows,
    joint_codes,
    sorts_into_kinds,
    varies_within,
)
from ...core.data.samples import DUPLICATE_RULES
from ...core.support.arrays import Array, Flags, Indices
from ...core.support.date_parts import TIME_OF_DAY, joined_dates
from ...core.support.errors import DataError
from ...core.support.feedback import SILENT, Feedback
from ...core.support.messages import tr
from ...core.support.text_dates import order_dates
from ...core.support.text_numbers import as_number
from .cells import labels_at
from .columns import quoted
from .headers import RawTable
from .records import Labels
from .roles import (
    is_bookkeeping,
    names_batches,
    names_depth,
    names_elevation,
    names_monitors,
    names_variables,
    time_parts,
)
from .variables import several_variables, spelling

REGARDLESS = "regardless"
MERGE_OPTIONS = (*DUPLICATE_RULES, REGARDLESS)
_ONE_VISIT = 3600  # seconds, within which a field duplicate is taken
_REPEAT = re.compile(r"fd|fr|(field )?(dup|duplicate|duplicado|rep|replicate|r[eé]plica|split)", re.IGNORECASE)
# What a column that differs within a group can be, from the surest reason not to merge to none.
_DEPTH, _TIME, _KIND, _NAME, _MEASUREMENT = range(5)


def merge_rule(option: str) -> str:
    """Core's rule for one of the `MERGE_OPTIONS`."""
    return "mean" if option == REGARDLESS else option


class Merge(NamedTuple):
    """The rows with these `ids` are about to be merged by `group`, numbered from 0."""

    ids: Indices
    group: Indices
    values: Array
    field: str
    in_series: bool = False
    over_time: bool = False  # as in a month, whose readings differ in much and belong together all the same


def refuse_unlike_rows(table: RawTable, used: Collection[int], merge: Merge, feedback: Feedback) -> None:
    """The columns at `used` are accounted for."""
    header, rows = table.header, disagreeing_rows(merge.group, merge.values)
    positions = [at for at in range(len(header)) if at not in used]
    if not (len(rows) and positions):
        return
    group, values = joint_codes(merge.group[rows])[0], merge.values[rows]
    columns = dict(zip(positions, labels_at(table, positions, merge.ids[rows], feedback)))
    times = time_parts(header, {at: labels.texts for at, labels in columns.items()})
    are_kinds = alternate_as_kinds if merge.over_time else sorts_into_kinds
    found: list[tuple[int, int, list[str]]] = []
    for position, labels in columns.items():
        (level, filled), name = _levels(labels), header[position]
        differs = varies_within(group[filled], level[filled])
        if not differs.any() or (merge.over_time and position in times):
            continue
        shown = labels.take(np.flatnonzero(filled)[differs[group[filled]]]).present()
        if names_variables(name):
            raise several_variables(table.name(position), shown)
        is_time = position in times and not is_bookkeeping(name)
        are_repeats = names_monitors(name) or names_batches(name) or any(map(_REPEAT.fullmatch, shown))
        if names_depth(name, merge.field):
            kind = _DEPTH
        elif is_time and not _one_visit(times[position], labels.take(filled), group[filled]):
            kind = _TIME
        elif not are_repeats and are_kinds(group[filled], level[filled], values[filled]):
            kind = _TIME if is_time else _KIND
        else:
            kind = _MEASUREMENT if as_number(shown[0]) is not None else _NAME
        found.append((kind, position, shown))
    if not found:
        return
    kind, position, shown = min(found)
    if kind <= _KIND:
        raise _told_apart(table.name(position), shown, kind, merge.in_series)
    if heights := [at for _, at, _ in found if names_elevation(header[at], merge.field)]:
        text = tr("Samples at one place differ in '{field}', and were merged.", field=table.name(heights[0]))
        feedback.warn(f"{text} {for_depths()}")
    if not merge.over_time and disagree_more_than_places(group, values):
        feedback.warn(
            tr(
                "Rows that were merged at one place differ more than different places do. If '{field}' ({values}) "
                "tells apart two things, such as two aquifers, filter the layer.",
                field=table.name(position),
                values=quoted(shown, 4),
            )
        )


def _levels(labels: Labels) -> tuple[Indices, Flags]:
    """Each row's level, whatever its spelling, and whether it has one."""
    codes: dict[object, int] = {}
    keys = (spelling(text) if (number := as_number(text)) is None else number for text in labels.texts)
    level = np.array([codes.setdefault(key, len(codes)) for key in keys])
    return level[labels.numbers], np.array(list(map(bool, labels.texts)))[labels.numbers]


def _one_visit(part: str, labels: Labels, group: Indices) -> bool:
    used, numbers = np.unique(labels.numbers, return_inverse=True)
    texts = [labels.texts[number] for number in used]
    if part in ("minute", "second", "zone"):
        return True
    try:
        on_one_day = {"date": ["2000-01-01"] * len(texts), part: texts}
        dates = order_dates(joined_dates(on_one_day, SILENT) if part in TIME_OF_DAY else texts, SILENT)
    except DataError:
        return False
    if dates.local is None:
        return False
    seconds, earliest = instants(dates)[dates.of_label][numbers], np.full(group.max() + 1, np.inf)
    np.minimum.at(earliest, group, seconds)
    return bool((seconds - earliest[group] < _ONE_VISIT).all())


def for_depths() -> str:
    return tr("For profiles or boreholes, use kriging in depth (depthkriging).")


def _told_apart(field: str, values: Sequence[str], kind: int, in_series: bool) -> DataError:
    sentences = [
        tr(
            "Rows at the same place would be merged, though '{field}' tells them apart: {values}.",
            field=field,
            values=quoted(values),
        )
    ]
    if kind == _DEPTH:
        sentences.append(for_depths())
    elif kind == _TIME and in_series:
        sentences.append(tr("If it is part of the date, put it in DATE_FIELD or TIME_FIELDS. PERIOD groups dates."))
    elif kind == _TIME:
        sentences.append(tr("For a map of each date, use series kriging (serieskriging) with it as the date field."))
    otherwise = tr(
        "To map one of them, set VARIABLE to it, or filter the layer. To average them, set DUPLICATES to merge "
        "whatever tells them apart."
    )
    return DataError(" ".join([*sentences, otherwise]))
