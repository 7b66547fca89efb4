"""Stations that differ far more from each other than from date to date, as wells do.

Kriging a date's values then residuals a station by an amount that jumps whenever a neighbour is absent. Kriging the
departures from each station's own level does not.
"""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array

_FEWEST_DATES, _FEWEST_VALUES, _SWEEPS = 4, 40, 50
_MOST_MSE_RATIO = 0.5  # of kriging's mean squared miss


def station_levels(values: Array, left_out: Array) -> Array | None:
    """Of a (stations, dates) table with gaps, if levels and dates' means explain it better than kriging does."""
    known = np.isfinite(values)
    counts, residuals = known.sum(axis=1), (values - left_out)[np.isfinite(values - left_out)]
    if known[:, known.any(axis=0)].all() or np.median(counts) < _FEWEST_DATES or len(residuals) < _FEWEST_VALUES:
        return None
    table, present, levels = np.nan_to_num(values), known * 1.0, np.zeros(len(values))
    by_station, by_date, reporting = table.sum(axis=1), table.sum(axis=0), np.maximum(known.sum(axis=0), 1)
    for _ in range(_SWEEPS):
        means = (by_date - levels @ present) / reporting
        levels = (by_station - present @ means) / np.maximum(counts, 1)
    rest = (values - levels[:, None] - means)[known]
    return levels if np.mean(rest**2) < _MOST_MSE_RATIO * np.mean(residuals**2) else None
