"""What in a survey contradicts the rest: wrong labels, crossing contours, and measurements off the water."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Callable

import numpy as np

from ..geometry.space import build_tree
from ..support.arrays import Array, Indices, batches, expand_ranges, sum_by_index
from ..support.feedback import CAUTION, UNRELIABLE
from ..support.findings import Finding
from ..support.messages import tr
from .bands import Drawn
from .paths import Paths
from .shore import Shore
from .survey import Survey

Namer = Callable[[int], str]

_NAMED = 5
# From so many places on each contour, its neighbours are looked for up to so many cells to each side.
_LOOKS, _FARTHEST = 15, 400
# Values that stay so many times their own range from the shore's are on another datum.
_OTHER_DATUM = 3.0
# With this share of the measurements on the wrong side of the shore's level, the shore itself is wrong.
_MOST_AT_FAULT = 0.25
_OFFSHORE = 0.2  # of the greatest distance from the shore


def survey_findings(survey: Survey, point_name: Namer, line_name: Namer) -> Iterator[Finding]:
    """Points are named by their row, and lines by their position."""

    def names(rows: Indices) -> list[str]:
        lines = survey.source[rows]
        return list(dict.fromkeys([*map(point_name, rows[lines < 0]), *map(line_name, np.unique(lines[lines >= 0]))]))

    if survey.paths and survey.drawn and survey.bands:
        level, count = survey.paths.level, len(survey.contours)
        wrong = [
            tr("{name} ({value:g} beside {one:g} and {other:g})", name=line_name(n), value=level[n], one=a, other=b)
            for n, a, b in mislabelled(survey.drawn, count)
        ]
        if wrong:
            text = tr("The label of a contour disagrees with its neighbours': {names}.", names=_listed(wrong))
            yield Finding(CAUTION, text, tr("Every line was kept, so mend a wrong label and run again."))
        if len((met := crossings(survey, survey.paths))[0]):
            pairs = [
                tr("{one} and {other} at ({x:.8g}, {y:.8g})", one=line_name(a), other=line_name(b), x=x, y=y)
                for (a, b), (x, y) in zip(*met)
            ]
            text = tr("Contours of different levels cross: {names}.", names=_listed(pairs))
            yield Finding(CAUTION, text, tr("Every line was kept, and the map is wrong around those places."))
        spots = survey.samples.rows[~survey.is_contour[survey.samples.rows]]
        if survey.bands.astray.any():
            listed = _listed(names(spots[survey.bands.astray]))
            text = tr("Some heights do not lie between the contours around them: {names}.", names=listed)
            yield Finding(CAUTION, text, tr("They were kept. Check them, and that all the layers share one datum."))
    if survey.shore:
        yield from _of_the_shore(survey, survey.shore, names)


def _of_the_shore(survey: Survey, shore: Shore, names: Callable[[Indices], list[str]]) -> Iterator[Finding]:
    samples, dry, level, side = survey.samples, np.flatnonzero(survey.on_land), shore.level, shore.side
    if len(dry):
        text = tr("Left out, because they lie on land: {names}.", names=_listed(names(dry)))
        severity = UNRELIABLE if len(dry) > len(samples) else CAUTION
        yield Finding(severity, text, tr("Check their coordinates, and the shore."))
    depths, inland = side * (samples.values - level), shore.distance(survey.plane(samples.xy))
    if (awash := (np.abs(depths) <= 1e-6 * np.abs(depths).max()) & (inland > _OFFSHORE * inland.max())).any():
        text = tr(
            "Some values equal SHORE_VALUE far from any shore: {names}.", names=_listed(names(samples.rows[awash]))
        )
        yield Finding(CAUTION, text, tr("They were kept. If the sounder had lost the bed, list that value in MISSING."))
    if (wrong := depths < 0).any():
        text = tr(
            "Some values lie on the other side of SHORE_VALUE ({level:g}), where the map cannot go: {names}.",
            level=level,
            names=_listed(names(samples.rows[wrong])),
        )
        severity = UNRELIABLE if wrong.mean() > _MOST_AT_FAULT else CAUTION
        yield Finding(severity, text, tr("Check their signs, and SHORE_VALUE."))
    elif depths.min() > _OTHER_DATUM * np.ptp(depths):
        text = tr(
            "No value comes near SHORE_VALUE ({level:g}), so the slope to the shore is a guess.",
            level=level,
        )
        yield Finding(CAUTION, text, tr("For elevations, set it to the water's level. For depths, sound the shallows."))


def _listed(names: Sequence[str]) -> str:
    more = [tr("and {count:,} more", count=len(names) - _NAMED)] * (len(names) > _NAMED)
    return "; ".join([*names[:_NAMED], *more])


def mislabelled(drawn: Drawn, count: int) -> list[tuple[int, float, float]]:
    """Those of the first `count` lines that skip a level and do not lie between their neighbours', with those."""
    first = np.flatnonzero(np.diff(drawn.line, prepend=-1))
    sizes = np.diff(first, append=len(drawn.line))
    looks = (first[:, None] + (sizes[:, None] - 1) * (np.arange(_LOOKS) + 0.5) / _LOOKS).astype(np.intp).ravel()
    met = np.array([_first_met(drawn, looks, side) for side in (1, -1)])
    line, own = drawn.line[looks], drawn.level[looks]
    # Inside a ring, and at the edge of the sheet, there is a neighbour on one side alone.
    missed = (met < 0) | (drawn.line[met] == line)
    met = np.where(missed, met[::-1], met)
    beside, seen = drawn.level[met], ~missed.all(axis=0)
    levels = np.unique(drawn.level)
    steps = np.diff(levels)
    regular = np.mean(np.abs(steps / drawn.interval - 1) < 0.01) >= 0.75
    skips = np.abs(beside - own) > 1.01 * drawn.interval
    if not regular:
        skips &= np.abs(np.searchsorted(levels, beside) - np.searchsorted(levels, own)) > 1
    odd = seen & skips.any(axis=0) & ~((beside.min(axis=0) < own) & (own < beside.max(axis=0)))
    share = sum_by_index(line, 1.0 * odd) / np.maximum(sum_by_index(line, 1.0 * seen), _LOOKS / 2)
    # A wrong label also makes its neighbours look wrong, by less.
    blame = sum_by_index(line, odd * np.abs(beside - own).sum(axis=0) / (1 + 0.1 * missed.any(axis=0)))
    blame /= np.maximum(sum_by_index(line, 1.0 * odd), 1)
    found: dict[int, tuple[int, float, float]] = {}
    suspects = np.flatnonzero(share[:count] > 0.5)
    for suspect in suspects[np.argsort(-blame[suspects], kind="stable")].tolist():
        mine = np.flatnonzero(odd & (line == suspect))
        mine = mine[~np.isin(drawn.line[met[:, mine]], list(found)).any(axis=0)]
        if len(mine) > _LOOKS / 3:
            found[suspect] = (suspect, *np.sort(beside[:, mine[len(mine) // 2]]).tolist())
    return list(found.values())


def _first_met(drawn: Drawn, looks: Indices, side: int) -> Indices:
    """The point of a line that is first reached from each of these at a right angle; −1 for none."""
    lattice, met = drawn.lattice, np.full(len(looks), -1)
    owner = np.full(lattice.shape, -1, dtype=np.int32)
    cells = lattice.cells(drawn.points)
    # A ray would slip between two cells that meet at a corner.
    owner[cells[0] + 1, cells[1]] = np.arange(len(drawn.points))
    owner[cells] = np.arange(len(drawn.points))
    tangent = drawn.points[looks + 1] - drawn.points[looks]
    step = tangent[:, ::-1] * (side, -side) * (lattice.cell / 2 / np.maximum(np.hypot(*tangent.T), 1e-300))[:, None]
    pending = np.arange(len(looks))
    for count in range(1, 2 * _FARTHEST):
        found = owner[lattice.cells(drawn.points[looks[pending]] + count * step[pending])]
        reached = (found >= 0) & ((count > 6) | (drawn.level[found] != drawn.level[looks[pending]]))
        # Lines that are crowded within a cell hide each other.
        met[pending[reached]] = found[reached] if count > 4 else -1
        if not len(pending := pending[~reached]):
            break
    return met


def crossings(survey: Survey, paths: Paths) -> tuple[Indices, Array]:
    """The pairs of contours that cross, and a place where each does. To touch, as at a cliff, is not to cross."""
    sides = np.flatnonzero((np.diff(paths.line) == 0) & survey.contours[paths.line[:-1]] & (np.diff(paths.along) > 0))
    start, run = paths.plane[sides], paths.plane[sides + 1] - paths.plane[sides]
    lengths = np.hypot(*run.T)
    reach = min(2 * float(lengths.mean()), 2 * survey.resolution)
    pieces = np.ceil(lengths / reach).astype(np.intp)
    side, number = expand_ranges(np.zeros_like(pieces), pieces)
    middles = start[side] + run[side] * ((number + 0.5) / pieces[side])[:, None]
    near, line, found = build_tree(middles).query_pairs(reach, output_type="ndarray"), paths.line[sides], []
    for part in batches(len(near), 1_000_000):
        one, other = side[near[part]].T
        differ = paths.level[line[one]] != paths.level[line[other]]
        one, other = one[differ], other[differ]
        offset, turn = start[other] - start[one], _cross(run[one], run[other])
        turn[np.abs(turn) < 1e-9 * lengths[one] * lengths[other]] = np.nan
        shares = np.array([_cross(offset, run[other]), _cross(offset, run[one])]) / turn
        # Lines can cross at a vertex of one, but where both have one they are more likely to touch.
        margin = np.minimum(shares, 1 - shares)
        met = (margin.min(axis=0) > -1e-9) & (margin.max(axis=0) > 1e-6)
        along = paths.along[sides[one]] + shares[0] * lengths[one]
        found.append(np.column_stack([line[one], line[other], along])[met])
    table = np.vstack([np.empty((0, 3)), *found])
    pairs, first = np.unique(np.sort(table[:, :2], axis=1).astype(np.intp), axis=0, return_index=True)
    return pairs, paths.coordinates_at(table[first, 2])


def _cross(a: Array, b: Array) -> Array:
    return np.asarray(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])
