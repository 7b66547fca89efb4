"""Finds the rows whose value is a limit, and the limit of those that give none."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ...core.data.mistakes import resolution
from ...core.support.arrays import Array, Indices
from ...core.support.errors import DataError
from ...core.support.feedback import REMARK, Feedback
from ...core.support.messages import tr
from ...core.support.text_bounds import (
    BELOW,
    MEASURED,
    NOT_DETECTED,
    TRACE,
    read_answer,
    read_marked,
    read_qualifier,
    yes_means_limit,
)
from .cells import labels_at, leading_texts
from .columns import quoted, require_column
from .headers import RawTable
from .records import Labels, PointSettings, ValueColumn
from .roles import names_qualifiers

REFUSE = "refuse"


def qualifier_columns(table: RawTable, settings: PointSettings) -> list[int]:
    return [require_column(table.header, settings.qualifier_field)] if settings.qualifier_field else []


def qualified(
    column: ValueColumn,
    table: RawTable,
    position: int | None,
    ids: Indices,
    settings: PointSettings,
    feedback: Feedback,
) -> ValueColumn:
    """The column at `position`, with what a field of qualifiers says of the rows with these `ids`."""
    if not settings.qualifier_field:
        if position is not None:
            _point_to_qualifiers(table, position, feedback)
        return column
    (own,), values = qualifier_columns(table, settings), column.values
    name = table.name(own)
    if own == position:
        flagged, values = np.where(values < 0, BELOW, MEASURED), np.abs(values)
    else:
        labels = labels_at(table, [own], ids, feedback)[0]
        meanings = _meanings(labels, name, values)
        flagged = np.array([mark or MEASURED for mark in meanings])[labels.numbers]
        if limits := [text for text, mark in zip(labels.texts, meanings) if mark]:
            feedback.info(tr("In '{field}', {flags} marks a limit.", field=name, flags=quoted(limits)))
        if others := [text for text, mark in zip(labels.texts, meanings) if mark is None]:
            text = tr("Rows with {flags} in '{field}' were taken as measured.", field=name, flags=quoted(others))
            feedback.info(text) if limits else feedback.warn(text)
    if not flagged.any():
        feedback.record(tr("'{field}' marks no row as a non-detect.", field=name), REMARK)
    # A sheet may leave a non-detect's value blank or zero, rather than give its limit.
    is_bare = (flagged == BELOW) & (np.isnan(values) | (values == 0) & ~(values < 0).any()) & ~column.has_missing_word
    marks = np.where(column.marks != MEASURED, column.marks, np.where(np.isfinite(values), flagged, MEASURED))
    marks = np.where(is_bare & (column.marks == MEASURED), NOT_DETECTED, marks).astype(np.int8)
    return replace(column, values=np.where(marks < BELOW, np.nan, values), marks=marks)


def _meanings(labels: Labels, name: str, values: Array) -> list[int | None]:
    """The mark of each text. Where a name does not say what its yes means, the limits are the lower values."""
    answers = [read_answer(text) for text in labels.texts]
    if any(text and answer is None for text, answer in zip(labels.texts, answers)):
        return [read_qualifier(text) for text in labels.texts]
    marks_limit = yes_means_limit(name)
    if marks_limit is None:
        yes, no = (np.array([each is answer for each in answers])[labels.numbers] for answer in (True, False))
        levels = [np.median(np.nan_to_num(values[rows], nan=-np.inf)) for rows in (yes, no) if rows.any()]
        marks_limit = len(levels) < 2 or bool(levels[0] <= levels[1])
    return [BELOW if answer is marks_limit else MEASURED for answer in answers]


def _point_to_qualifiers(table: RawTable, values: int, feedback: Feedback) -> None:
    """A sheet of many variables has a column of qualifiers for each, so none is taken unasked."""
    named = [at for at, name in enumerate(table.header) if at != values and names_qualifiers(name)]
    named = [at for at in named if len(named) == 1 or abs(at - values) == 1]
    for at, texts in leading_texts(table, named).items():
        answers, marks = {read_answer(text) for text in texts if text}, [read_qualifier(text) for text in texts]
        if (len(texts) > 1 and None not in answers) or (
            any(marks) and not all(marks) and marks.count(None) <= len(marks) / 2
        ):
            feedback.warn(
                tr(
                    "'{field}' seems to mark non-detects, but was not used. If '{field}' does mark "
                    "them, choose it as the QUALIFIER_FIELD.",
                    field=table.name(at),
                )
            )
            return


def with_limits(
    values: Array, marks: Indices, settings: PointSettings, row_name: Callable[[int], str], feedback: Feedback
) -> tuple[Array, Indices]:
    """The values with a limit for each bare mark, and the side of its limit on which each lies."""
    if dropped := [word for word in settings.missing_words if (found := read_marked(word)) and found[0]]:
        feedback.warn(
            tr(
                "MISSING drops the rows with {marks}. If those are non-detects, the map runs high without them: take "
                "them out of MISSING.",
                marks=quoted(dropped),
            )
        )
    if settings.nondetects == REFUSE and marks.any():
        raise DataError(
            tr(
                "{count:,} values are non-detects, the first at {row}, and NONDETECTS is set to refuse them. Choose "
                "another rule.",
                count=np.count_nonzero(marks),
                row=row_name(int(np.argmax(marks != MEASURED))),
            )
        )
    bare, limit = marks < BELOW, settings.detection_limit
    if not bare.any():
        if limit is not None:
            feedback.record(tr("No non-detect lacks its own limit, so DETECTION_LIMIT is not used."), REMARK)
        return values, marks
    if limit is None and (marks[bare] == TRACE).all():
        limit = resolution(values[marks == MEASURED])
        text = tr(
            "A trace was taken as less than {limit:g}, the step of the readings. DETECTION_LIMIT sets another.",
            limit=limit,
        )
        feedback.record(text, REMARK)
    elif limit is None:
        raise DataError(
            tr(
                "{count:,} non-detects do not give their limit, the first at {row}. Set DETECTION_LIMIT to it.",
                count=np.count_nonzero(marks == NOT_DETECTED),
                row=row_name(int(np.argmax(marks == NOT_DETECTED))),
            )
        )
    return np.where(bare, limit, values), np.maximum(marks, BELOW)
