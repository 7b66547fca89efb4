"""Values in several units are brought to the commonest, or refused."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...core.support.arrays import Array, Indices
from ...core.support.errors import DataError
from ...core.support.feedback import REMARK, Feedback
from ...core.support.messages import tr
from ...core.support.text_numbers import looks_numeric
from ...core.support.text_units import read_unit
from .cells import leading_texts
from .columns import quoted, without_units
from .headers import RawTable
from .records import Labels
from .roles import names_any_value, names_time, unit_owner


def unit_column(table: RawTable, values: Sequence[int]) -> int | None:
    """The position of the units of the columns at `values`."""
    header, first = table.header, values[0]
    field, generic = without_units(header[first]), names_any_value(header[first]) or len(values) > 1
    owners = {
        at: owner for at, name in enumerate(header) if (owner := unit_owner(name)) is not None and at not in values
    }

    def is_anothers(at: int) -> bool:
        """A bare "unit" belongs to the table's general value, or else to the measurement before it."""
        if any(names_any_value(name) and without_units(name) != "z" for name in header):
            return True
        if at == 0 or at - 1 in table.coordinates or names_time(header[at - 1]):
            return False
        after_numbers = any(map(looks_numeric, leading_texts(table, [at - 1])[at - 1]))
        return after_numbers and at - 1 > max(table.coordinates, default=0)

    def belongs(at: int) -> bool:
        if owners[at]:
            return owners[at] in field or (generic and names_any_value(owners[at]))
        return generic or at == first + 1 or not is_anothers(at)

    own = [at for at in owners if belongs(at)]
    if own or len(values) > 1 or first + 1 == len(header) or first + 1 in owners:
        return min(own, key=lambda at: (at < first, abs(at - first))) if own else None
    # Under any name, if it follows the values. A single letter is more often a flag.
    texts = list(filter(None, leading_texts(table, [first + 1])[first + 1]))
    return first + 1 if any(len(text) > 1 for text in texts) and all(map(_is_known_unit, texts)) else None


def unit_in_rows(cells: Sequence[str]) -> str:
    """From the rows that were skipped under a column's name."""
    return next((text for cell in cells if (text := cell.strip().strip("()[]")) not in ("", "None", "-")), "")


def unit_in_name(name: str) -> str:
    """That of "rain (mm)". Brackets may as well hold a depth or a method, so the unit must be one that we know."""
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]\s*$", name)
    return found[1].strip() if found and (found[1].strip() == "%" or _is_known_unit(found[1].strip())) else ""


def commonest_unit(units: Labels) -> str:
    """The one that `conversions` gives, unless the column holds something else, such as the geology."""
    counts = np.bincount(units.numbers, minlength=len(units.texts)) * np.array(list(map(bool, units.texts)))
    text = units.texts[int(counts.argmax())]
    return text if _is_known_unit(text) or (len(units.present()) == 1 and not looks_numeric(text)) else ""


def _is_known_unit(text: str) -> bool:
    return all(map(read_unit, text.split("/")))


def conversions(name: str, units: Labels, feedback: Feedback) -> tuple[Array, Array] | None:
    """A factor and an addend for each text of the column called `name`; None where nothing needs converting."""
    counts: Indices = np.bincount(units.numbers, minlength=len(units.texts))
    used = [number for number in np.argsort(-counts, kind="stable") if counts[number]]
    written = [units.texts[number] for number in used if units.texts[number]]
    known = {text: unit for text in written if (unit := read_unit(text))}
    # A column called "unit" may as well hold the geology.
    if len({known.get(text, text.casefold()) for text in written}) < 2 or 2 * len(known) < len(written):
        return None
    if len(known) < len(used) or len({unit.quantity for unit in known.values()}) > 1:
        raise DataError(
            tr(
                "The values are in units that cannot be converted to each other, as '{field}' shows: {units}. Convert "
                "them, or set VARIABLE to the variable or the unit that is wanted.",
                field=name,
                units=quoted([units.texts[number] for number in used]),
            )
        )
    target = known[written[0]]
    factors, addends = np.transpose([known.get(text, target).to(target) for text in units.texts])
    changed = [number for number in used if not np.allclose((factors[number], addends[number]), (1, 0), atol=0)]
    if not changed:
        return None
    feedback.record(
        tr(
            "Values in {others} were converted to '{unit}': {count:,}.",
            others=quoted([units.texts[number] for number in changed]),
            unit=written[0],
            count=counts[changed].sum(),
        ),
        REMARK,
    )
    return factors, addends
