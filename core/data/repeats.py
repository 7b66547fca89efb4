"""Rows that repeat a place, or a station and a date: how they merge, and whether they belong together."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, Flags, Indices, sum_by_index
from ..support.errors import DataError
from ..support.messages import tr

# Repeats of one measurement hold less than this share of the variance. Two variables that follow each other closely,
# as PM2.5 does PM10, hold more.
_MOST_REPEAT_VARIANCE = 0.2
_NEARLY_ALL = 0.8
# So many groups, and rows from each end of one, show what tells them apart.
_GROUPS, _ROWS_AT_AN_END = 2000, 25


def joint_codes(*columns: Indices) -> tuple[Indices, Indices]:
    """A number from 0 for each combination that occurs in the columns of codes, and the first row that has each."""
    codes, count = np.zeros(len(columns[0]), dtype=np.intp), 1
    for column in columns:
        span = int(column.max(initial=0)) + 1
        codes *= span
        codes += column
        if count * span > 2 * len(codes):
            codes = np.unique(codes, return_inverse=True)[1]
        else:
            occurs = np.zeros(count * span, dtype=bool)
            occurs[codes] = True
            codes = (np.cumsum(occurs) - 1)[codes]
        count = int(codes.max(initial=-1)) + 1
    first = np.empty(count, dtype=np.intp)
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    return codes, first


def varies_within(group: Indices, column: Array | Indices) -> Flags:
    """For each group, numbered from 0, whether its rows differ in the column."""
    one = np.zeros(int(group.max(initial=0)) + 1, dtype=column.dtype)
    one[group] = column
    return np.bincount(group[column != one[group]], minlength=len(one)) > 0


def disagreeing_rows(group: Indices, values: Array) -> Indices:
    """Rows of the groups whose values differ. Of very many, those of the groups that differ most."""
    differs = varies_within(group, values)
    if differs.sum() > _GROUPS:
        spread = merged(group, np.abs(values - merged(group, values, "mean")[group]), "mean")
        differs[np.argsort(-spread, kind="stable")[_GROUPS:]] = False
    rows = np.flatnonzero(differs[group])
    rows = rows[np.argsort(group[rows], kind="stable")]
    own, position = group[rows], np.arange(len(rows))
    from_end = np.minimum(position - np.searchsorted(own, own), np.searchsorted(own, own, "right") - 1 - position)
    return np.sort(rows[from_end < _ROWS_AT_AN_END])


def coincidence(count: int, place: Array) -> DataError:
    return DataError(
        tr(
            "{count:,} samples coincide at ({x:.10g}, {y:.10g}). Remove the duplicates, or let "
            "DUPLICATES merge them by their mean or median.",
            count=count,
            x=place[0],
            y=place[1],
        )
    )


def merged_in_words(counts: Indices, rule: str, by_precision: bool = False) -> str:
    """`counts` are the sizes of the groups."""
    name = tr("mean, weighted by precision") if by_precision else tr("mean") if rule == "mean" else tr("median")
    return tr(
        "Merged {count:,} coincident samples into {places:,}, by their {rule}.",
        count=counts.sum(),
        places=len(counts),
        rule=name,
    )


def merged(group: Indices, values: Array, rule: str) -> Array:
    """The mean or the median of each group, numbered from 0."""
    counts = np.bincount(group)
    if rule != "median" or len(counts) == len(values):
        return sum_by_index(group, values) / np.maximum(counts, 1)
    ordered, starts = values[np.lexsort((values, group))], np.cumsum(counts) - counts
    return (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2


def disagree_more_than_places(group: Indices, values: Array) -> bool:
    """Whether the rows of a group differ clearly more than those of different groups, as in nested wells."""
    means = merged(group, values, "mean")
    within = np.sum((values - means[group]) ** 2) / max(len(values) - len(means), 1)
    # Unrelated pairs would give a ratio of 2.
    return len(means) > 2 and bool(within > 4 * np.var(means, ddof=1))


def alternate_as_kinds(group: Indices, level: Indices, values: Array) -> bool:
    """Whether a few levels take equal turns within the groups, and explain most of the differences there."""
    (group, groups), (level, kinds) = joint_codes(group), joint_codes(level)
    if len(groups) < 3 or not 1 < len(kinds) <= np.bincount(group).max():
        return False
    turns = np.bincount(group * len(kinds) + level, minlength=len(groups) * len(kinds)).reshape(len(groups), -1)
    departures = values - merged(group, values, "mean")[group]
    explained = np.sum(merged(level, departures, "mean")[level] ** 2) / np.sum(departures**2)
    in_turn = np.mean(turns.min(axis=1) >= _NEARLY_ALL * turns.max(axis=1))
    return bool(in_turn > 0.5 and explained > _NEARLY_ALL) and sorts_into_kinds(group, level, values)


def sorts_into_kinds(group: Indices, level: Indices, values: Array) -> bool:
    """Whether a column's few `level`s recur from group to group, and part values that do not agree as repeats do."""
    (group, _), (level, kinds) = joint_codes(group), joint_codes(level)
    cell, first = joint_codes(group, level)
    parts = np.bincount(group[first])
    if len(parts) < 3 or not 1 < len(kinds) <= 2 * parts.max():
        return False
    means = merged(cell, values, "mean")
    within, among = (
        np.sum((means - merged(by, means, "mean")[by]) ** 2) / max(len(means) - by.max() - 1, 1)
        for by in (group[first], level[first])
    )
    return bool(within > _MOST_REPEAT_VARIANCE * among)
