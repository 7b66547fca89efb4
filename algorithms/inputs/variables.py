"""The rows of one variable, in a long table that holds several."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.support.arrays import Indices
from ...core.support.errors import DataError, SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from .cells import read_labels
from .columns import join_key, quoted, require_column
from .headers import RawTable
from .records import Labels, NoPointsHere, PointSettings
from .roles import names_any_value, names_variables

# A column with more texts than this holds measurements or notes.
_MOST_KINDS = 50_000


def rows_of_variable(
    table: RawTable, settings: PointSettings, feedback: Feedback, is_general: bool = False
) -> Indices | None:
    """The ids of the rows to use, or None for all.

    Several variables are refused where the values' column `is_general`, as one called "result" is.
    """
    is_general = is_general or names_any_value(settings.field or "")
    free = [at for at in range(len(table.header)) if at not in table.coordinates]
    named = [at for at in free if names_variables(table.header[at]) and table.name(at) != settings.field]
    if settings.variable is None:
        if settings.variable_field:
            raise SettingsError(tr("VARIABLE_FIELD needs the VARIABLE to look for in it."))
        if named and is_general:
            _refuse_several(table, read_labels(table, named, feedback, most=_MOST_KINDS)[1])
        return None
    searches = [[require_column(table.header, settings.variable_field)]] if settings.variable_field else [named, free]
    listing: dict[int, Labels] = {}
    for positions in filter(None, searches):
        ids, columns = read_labels(table, positions, feedback, most=_MOST_KINDS)
        listing = listing or columns
        found = _rows_holding(columns, settings.variable)
        if not found:
            continue
        position, rows = next(iter(found.items()))
        if not all(np.array_equal(rows, other) for other in found.values()):
            raise SettingsError(
                tr(
                    "Several fields hold '{variable}': {fields}. Set VARIABLE_FIELD.",
                    variable=settings.variable,
                    fields=quoted([table.name(at) for at in found]),
                )
            )
        feedback.info(
            tr(
                "Only the rows where '{field}' is '{variable}' are used: {count:,} of {total:,}.",
                field=table.name(position),
                variable=settings.variable,
                count=len(rows),
                total=len(ids),
            )
        )
        if is_general and position not in named:
            _refuse_several(table, {at: columns[at].take(rows) for at in named if at in columns})
        return ids[rows]
    if not (named or settings.variable_field) or not listing:
        raise NoPointsHere(
            tr("No field holds the VARIABLE '{variable}'. Check its spelling.", variable=settings.variable)
        )
    position, labels = next(iter(listing.items()))
    raise NoPointsHere(
        tr(
            "There is no VARIABLE '{variable}'. '{field}' holds: {values}.",
            variable=settings.variable,
            field=table.name(position),
            values=quoted(labels.present(), 30),
        )
    )


def several_variables(field: str, values: Sequence[str]) -> DataError:
    return DataError(
        tr(
            "The table holds several variables, which '{field}' tells apart: {values}. Set VARIABLE to one of them, "
            "or filter the layer.",
            field=field,
            values=quoted(values, 30),
        )
    )


def spelling(text: str) -> str:
    """Without case or extra spaces, except that Co is not CO."""
    return text if len(text) <= 2 else " ".join(text.casefold().split())


def _rows_holding(columns: dict[int, Labels], wanted: str) -> dict[int, Indices]:
    """For each column that has it. PM2.5 answers to pm25 only where nothing is written so, and nothing else would."""
    for key in (spelling, join_key, lambda text: "".join(filter(str.isalnum, text.casefold()))):
        found = {}
        for position, labels in columns.items():
            numbers = [number for number, text in enumerate(labels.texts) if text and key(text) == key(wanted)]
            if len({spelling(labels.texts[number]) for number in numbers}) == 1:
                found[position] = np.flatnonzero(np.isin(labels.numbers, numbers))
        if found:
            return found
    return {}


def _refuse_several(table: RawTable, columns: dict[int, Labels]) -> None:
    # Names are more use to the reader than the codes beside them.
    for position, labels in sorted(columns.items(), key=lambda item: "".join(item[1].texts).isdigit()):
        if len(set(map(spelling, labels.present()))) > 1:
            raise several_variables(table.name(position), labels.present())
