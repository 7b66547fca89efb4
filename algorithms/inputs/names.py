"""The user's own names for the samples: from ID_FIELD, or from the column that evidently holds them."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...core.support.arrays import Array
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from .columns import require_column, without_units
from .records import Names, PointSettings

# More rows are not named by hand, and their names would take more memory than all else.
MOST_GUESSED = 100_000
_PLACE = (
    "(station|stn|site|sample|well|borehole|hole|gauge|gage|point|plot|location|monitor|sensor|estacion|muestra|pozo"
    "|sondeo|punto|sitio|parcela|pluviometro)"
)
_LABEL = "(id|name|code|no|nr|num|number|label|nombre|codigo|cod|numero)"
# From the surest to the least. A file's own row number (fid, objectid) is no name.
_PATTERNS = (f"{_PLACE}{_LABEL}?|{_LABEL}(de)?{_PLACE}", "name|nombre", _LABEL, "(?!f|o|object|ogcf).+(id|name|code)")
_MOST_CANDIDATES = 4


def name_columns(header: Sequence[object], taken: Sequence[int], id_field: str | None) -> list[int]:
    """The positions of the columns to read as names: that of the `id_field`, or the likely ones if it is empty."""
    if id_field != "":
        return [] if id_field is None else [require_column(header, id_field)]
    free = [(at, without_units(name)) for at, name in enumerate(header) if at not in taken]
    likely = [at for pattern in _PATTERNS for at, name in free if re.fullmatch(pattern, name)]
    return list(dict.fromkeys(likely))[:_MOST_CANDIDATES]


def chosen_names(candidates: Sequence[Names], xy: Array, settings: PointSettings, feedback: Feedback) -> Names | None:
    """The column that was asked for, or else the first that tells the places apart."""
    if settings.id_field or not candidates:
        return candidates[0] if candidates else None
    places = len(np.unique(xy, axis=0))
    for names in candidates:
        numbers = np.unique(names.labels.numbers)
        # A station that was visited again may have other coordinates each time.
        enough = places / 20 if re.fullmatch(_PATTERNS[0], without_units(names.field)) else 0.9 * places
        if len(numbers) >= max(enough, min(places, 10)):
            feedback.info(tr("Samples are named by the field '{field}'. ID_FIELD chooses another.", field=names.field))
            return names
    return None
