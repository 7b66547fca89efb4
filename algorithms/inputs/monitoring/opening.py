"""Finds the header of a table of readings, which has no coordinates to know it by."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Sequence
from functools import partial

from qgis.core import QgsWkbTypes

from ....core.support.feedback import Feedback
from ....core.support.messages import tr
from ....core.support.text_numbers import looks_numeric
from ..columns import made_up_position, without_units
from ..delimited import DELIMITERS, is_comment
from ..headers import HEADER_WITHIN, RawTable, Row, attribute_table, layer_rows, leading_rows, under_header
from ..labels import as_text
from ..records import NoPointsHere, PointSettings, feature_name
from ..roles import names_time
from ..sources import PointSource, TextTable
from ..tables import open_text


def open_readings(source: PointSource, settings: PointSettings, named: Collection[str], feedback: Feedback) -> RawTable:
    """`named` are the fields that the user has chosen."""
    if isinstance(source, TextTable):
        text = open_text(source, settings, feedback)
        for delimiter in DELIMITERS:
            rows = list(leading_rows(text, delimiter))
            position = _header_position(rows, named, delimiter)
            if position is not None:
                return under_header(text, delimiter, rows[position:], None)
        raise NoPointsHere(tr("The readings have no header. Add a first row that names the columns."))
    if source.wkb_type != QgsWkbTypes.Type.NoGeometry:
        return attribute_table(source)
    names = source.fields.names()
    leading = [(number, list(map(as_text, row))) for number, row in itertools.islice(layer_rows(source), HEADER_WITHIN)]
    # Under a title, or where it holds numbers, the header arrives as one of the first features.
    rows = [(0, ["" if made_up_position(name) is not None else name for name in names]), *leading]
    position = _header_position(rows, named, None) or 0
    return RawTable(rows[position][1] if position else names, (), partial(layer_rows, source, position), feature_name)


def _header_position(rows: Sequence[Row], named: Collection[str], delimiter: str | None) -> int | None:
    """The first full row that names a time or a chosen field, or else the first full one. Titles are not full."""
    widths = Counter(len(row) for _, row in rows if any(row) and not is_comment(row))
    width = max(widths, key=lambda each: (widths[each], each), default=0)
    if width < 2:
        return None
    # A comment has its mark as a further cell between spaces, and R gives the row names no heading.
    slack = delimiter is not None
    full = [at for at, (_, row) in enumerate(rows) if sum(map(bool, row)) > width / 2 and len(row) <= width + slack]
    wanted = set(map(without_units, named))

    def is_header(at: int) -> bool:
        cells = [cell for cell in rows[at][1] if not looks_numeric(cell)]
        return len(rows[at][1]) >= width - slack and any(names_time(c) or without_units(c) in wanted for c in cells)

    plain = [at for at in full if not is_comment(rows[at][1])]
    data = next((at for at in plain if any(map(looks_numeric, rows[at][1]))), len(rows))
    above = [at for at in plain if at <= data]
    comments = [at for at in reversed(full) if at < data and at not in plain]
    exact = sorted(above, key=lambda at: sum(map(bool, rows[at][1])) < width - 1)
    return next(iter([at for at in exact + comments if is_header(at)] + exact), None)
