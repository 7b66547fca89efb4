"""What commonly slips into a table of measurements: no-data codes, stray places and a row of totals."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..geometry.space import Ellipsoid, Space
from ..support.arrays import Array, Flags, Indices, subset

# All nines (99, −9999, 999.9), a run of one digit (−888, 7777), or another customary code.
_CODE = re.compile(r"-?99[9.]*|-9\.?9*|-([1-8])\1{2,}|([6-8])\2{3,}|-999\.25|-999+8|-3276[78]")
_MOST_CODES = 5
# Single precision keeps 7 digits, so this still finds a code such as -9999.9 that was stored in it.
_CODE_TOLERANCE = 2e-7
# A stray lies this many times farther from the middle of the survey than any other place does.
_STRAY_FACTOR = 4.0
# (0, 0) is where blanks and failed geocoding end up, so less will do there.
_ORIGIN_FACTOR = 1.5
# More far places than this are a second survey.
_MOST_STRAY_SHARE, _FEWEST_OTHERS = 0.05, 5
# A total that was rounded for display, and one that was not.
_ROUNDED, _EXACT = 5e-3, 1e-5


def is_common_code(value: float) -> bool:
    # Huge values are the ends of 32-bit floats.
    return abs(value) > 1e30 or bool(_CODE.fullmatch(f"{value:.7g}"))


def suspected_codes(values: Array) -> list[float]:
    """Customary no-data codes that lie over half the others' range from them, or are the only negative values."""
    codes: list[float] = []
    rest = values
    for _ in range(_MOST_CODES):
        ends = {float(end) for end in (rest.min(), rest.max()) if is_common_code(end)}
        remaining = rest[~np.isin(rest, list(ends))] if ends else rest
        if not 0 < len(remaining) < len(rest):
            break
        codes, rest = codes + list(ends), remaining
    low, high = rest.min(), rest.max()

    def suspect(code: float) -> bool:
        apart = max(low - code, code - high) > (high - low) / 2
        return bool(code < 0 <= low or (apart and abs(code) >= 99))

    return sorted(filter(suspect, codes))


def negative_limits(values: Array) -> list[float]:
    """A few negatives that recur, apart from amounts that seldom do: some laboratories write -5 for <5."""
    (codes, counts), amounts = np.unique(values[values < 0], return_counts=True), np.unique(values[values >= 0])
    if not 0 < len(codes) <= min(_MOST_CODES, len(amounts) / 3) or counts.mean() < 2:
        return []
    # Rounded temperatures go on below zero in the same steps as above it.
    return codes.tolist() if amounts[0] - codes[-1] > 1.5 * np.median(np.diff(amounts[:6])) else []


def resolution(values: Array) -> float:
    """The last decimal place that the readings use, as 0.1 mm in most rain records."""
    distinct = np.unique(values[np.isfinite(values)])
    exact = (
        places for places in range(4) if np.allclose(distinct, distinct.round(places), rtol=_CODE_TOLERANCE, atol=0)
    )
    return 10.0 ** -next(exact, 4) if distinct.any() else 0.1


def equal_to_code(values: Array, codes: list[float]) -> Flags:
    return np.isclose(values[..., None], codes, rtol=_CODE_TOLERANCE, atol=0).any(axis=-1)


def coded_places(xy: Array, codes: list[float]) -> Flags:
    """Places with a code for a coordinate. One that fits among the others, such as 0 on a local grid, is real."""
    coded = equal_to_code(xy, codes)
    others = xy[~coded.any(axis=1) & np.isfinite(xy).all(axis=1)] if coded.any() else xy[:0]
    if not len(others):
        return coded.any(axis=1)
    low, high = others.min(axis=0), others.max(axis=0)
    beyond = np.maximum(low - xy, xy - high)
    customary = equal_to_code(xy, list(filter(is_common_code, codes)))
    return (coded & (beyond > np.where(customary, 0.1, 1) * (high - low).max())).any(axis=1)


def stray_places(xy: Array, ellipsoid: Ellipsoid | None) -> Indices:
    """The rows of a few places that lie far from all the others, in their order."""
    probes = xy[subset(len(xy), 2000)]
    space = Space(probes, ellipsoid)
    offsets = space.embed(xy) - np.median(space.embed(probes), axis=0)
    distance = np.sqrt(np.einsum("nd,nd->n", offsets, offsets))
    ladder = np.sort(distance)[len(xy) // 2 :]
    at_origin = distance[(xy[:, 0] == 0) & (xy[:, 1] == 0)]
    factor = np.where(np.isin(ladder[1:], at_origin[:1]), _ORIGIN_FACTOR, _STRAY_FACTOR)
    for radius in ladder[:-1][ladder[1:] > factor * ladder[:-1]]:
        far = distance > radius
        few = len(np.unique(distance[far])) <= max(1, _MOST_STRAY_SHARE * len(xy))
        if few and len(np.unique(xy[~far][:2000], axis=0)) >= _FEWEST_OTHERS:
            return np.flatnonzero(far)
    return np.empty(0, dtype=np.intp)


def summaries(table: Array, labelled: Sequence[int]) -> list[int]:
    """The rows, of x, y and perhaps a value, that are totals or like summaries of others.

    One that is `labelled` as such needs little proof. Any other must be the last, with all its numbers in agreement.
    """
    plain = np.isfinite(table[:, 0] + table[:, 1])
    plain[list(labelled)] = False
    rows, found = np.flatnonzero(plain), []
    if len(rows) > _FEWEST_OTHERS and _is_total_or_mean(table, rows[-1], rows[:-1]):
        found, rows = [int(rows[-1])], rows[:-1]
    if not labelled or len(rows) < 2:
        return found
    whole = _statistics(table[rows])
    low, high = whole[-2:]
    groups = np.split(rows, np.searchsorted(rows, labelled))
    for row, before, after in zip(labelled, groups, groups[1:]):
        # A real sample may lie a little beyond all the others.
        placed_among = (np.abs(table[row] - (low + high) / 2) <= (high - low)[:2].max())[:2].all()
        statistics = np.array([whole, *(_statistics(table[group]) for group in (before, after) if len(group) > 1)])
        # Against the spread, because projected coordinates all agree in their leading digits.
        matches = np.abs(table[row] - statistics) <= _ROUNDED * (high - low)
        adds_up = matches[:, 0, 2:].any() and table[row, 2] != 0
        if not placed_among or adds_up or matches[..., :2].all(axis=2).any():
            found.append(row)
    return sorted(found)


def _statistics(rows: Array) -> Array:
    """The sum, the mean, the median, the least and the greatest of each column."""
    known = np.ma.masked_invalid(rows)
    columns = known.sum(axis=0), known.mean(axis=0), np.ma.median(known, axis=0), known.min(axis=0), known.max(axis=0)
    return np.array([np.ma.filled(column, np.nan) for column in columns])


def _is_total_or_mean(table: Array, last: int, others: Indices) -> bool:
    row, x = table[last], table[:, 0][others]
    # One column settles most tables, at a tenth of the cost.
    if not np.isclose(row[0], [x.sum(), x.mean()], rtol=_EXACT, atol=_ROUNDED * np.ptp(x)).any():
        return False
    total, mean, _, low, high = _statistics(table[others])
    outside = (np.abs(row - (low + high) / 2) > (high - low)[:2].max())[:2].any()
    is_total = outside and np.allclose(row[:2], total[:2], rtol=_EXACT, atol=0)
    is_mean = len(row) > 2 and (high > low).all() and (np.abs(row - mean) <= _ROUNDED * (high - low)).all()
    # The centre of a symmetric design on a plane is a mean too, but it is in line with other samples.
    return bool(is_total or (is_mean and not (table[others, :2] == row[:2]).any(axis=0).all()))
