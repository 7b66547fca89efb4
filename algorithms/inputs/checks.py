"""Looks over the rows that were read for totals, no-data codes, impossible degrees and stray places."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from ...core.data.mistakes import negative_limits, stray_places, summaries, suspected_codes
from ...core.geometry.space import Ellipsoid, not_degrees
from ...core.support.arrays import Array, Flags
from ...core.support.errors import DataError
from ...core.support.feedback import REMARK, UNRELIABLE, Feedback
from ...core.support.messages import tr
from .records import Records

RowName = Callable[[int], str]  # by position
_NAMED_ROWS = 5


def summary_rows(records: Records, feedback: Feedback) -> Flags:
    """Flags a table's totals, means and the like."""
    table = np.column_stack([records.xy, records.column.values]) if records.column else records.xy
    found = np.zeros(len(table), dtype=bool)
    for row in summaries(table, records.labelled_as_summary):
        found[row] = True
        if found.sum() <= _NAMED_ROWS:
            feedback.record(
                tr(
                    "Skipped {where}: it is a total or another summary of other rows, not a sample.",
                    where=records.row_name(records.ids[row]),
                ),
                REMARK,
            )
    return found


def warn_of_codes(values: Array, feedback: Feedback) -> None:
    codes = suspected_codes(values) if len(values) else []
    if not codes and (limits := negative_limits(values)):
        feedback.warn(
            tr(
                "{codes} recurs among values that are otherwise not negative, so it looks like a code, but was used as "
                "a value. If it stands for less than {limit:g}, choose the value field as the QUALIFIER_FIELD too. If "
                "it means no data, list it in MISSING.",
                codes="; ".join(f"{code:g}" for code in limits),
                limit=-limits[0],
            )
        )
    for code in codes:
        feedback.record(
            tr(
                "{code:g} looks like a no-data code, but was used as a value. If it is one, list it in MISSING.",
                code=code,
            ),
            UNRELIABLE,
        )


def require_degrees(xy: Array, row_name: RowName) -> None:
    wrong = not_degrees(xy)
    if not len(wrong):
        return
    if len(wrong) > 1 and (np.abs(xy) <= (90, 360)).all():
        advice = tr("Longitude and latitude seem to be swapped: exchange them in X_FIELD and Y_FIELD, or in the layer.")
    elif len(wrong) > len(xy) / 2:
        advice = tr("The coordinates are probably metres: give the CRS that they are really in as SOURCE_CRS.")
    else:
        advice = tr("Mend or remove that row, or list its code in MISSING.")
    raise DataError(
        tr(
            "The coordinates should be longitude and latitude, but {rows} cannot be degrees. {advice}",
            rows=_places(xy, wrong[:1].tolist(), row_name),
            advice=advice,
        )
    )


def warn_of_strays(xy: Array, ellipsoid: Ellipsoid | None, row_name: RowName, feedback: Feedback) -> None:
    strays = stray_places(xy, ellipsoid).tolist()
    if strays:
        feedback.warn(
            tr(
                "Far from all the other points: {rows}. That stretches the map and distorts the analysis. If it is a "
                "mistake, mend or remove the row, or list its code in MISSING.",
                rows=_places(xy, strays, row_name),
            )
        )


def _places(xy: Array, rows: Sequence[int], row_name: RowName) -> str:
    named = [f"{row_name(row)} ({xy[row, 0]:.10g}, {xy[row, 1]:.10g})" for row in rows[:_NAMED_ROWS]]
    more = [tr("and {count:,} more", count=len(rows) - _NAMED_ROWS)] if len(rows) > _NAMED_ROWS else []
    return ", ".join(named + more)
