"""The fields that show a non-detect as a bound."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.data.samples import Samples
from ...core.support.arrays import Array, Indices
from ...core.support.text_bounds import SIGNS
from .vectors import Columns


def with_bounds_shown(columns: Columns, blanked: Sequence[str], side: Indices | None, reported: Array) -> Columns:
    """Where a row is a bound, the `blanked` fields are empty, and `qualifier` and `limit` say what is known."""
    if side is None:
        return columns
    side = side.ravel()
    return {
        **columns,
        **{name: np.where(side == 0, np.asarray(columns[name]), np.nan) for name in blanked},
        "qualifier": np.array([SIGNS[each] for each in (-1, 0, 1)])[side + 1],
        "limit": np.where(side == 0, np.nan, reported.ravel()),
    }


def with_bounds_of(columns: Columns, blanked: Sequence[str], samples: Samples, rows: Indices) -> Columns:
    """For a feature at each of the samples from those `rows` of the input, and in a series for each date."""
    if samples.bounds is None:
        return columns
    order = np.argsort(samples.rows)
    chosen = order[np.searchsorted(samples.rows, rows, sorter=order)]
    return with_bounds_shown(columns, blanked, samples.bounds.side[chosen], samples.bounds.reported[chosen])
