"""Quadrat counts: the χ² test, indices of dispersion and Greig-Smith's block analysis."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..geometry.equal_area import cell_areas
from ..geometry.polygon import Polygon
from ..support.arrays import Array, batches
from ..support.checks import check_positive, check_seed
from ..support.errors import DataError, SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.scipy_modules import special
from ..support.significance import monte_carlo_p, two_sided, verdict
from .pattern import Pattern, require_events

MAX_QUADRATS = 250_000
MAX_RANDOM_QUADRATS = 5000
_USUAL_COUNT, _USUAL_MOST = 3, 1024


@dataclass(frozen=True)
class QuadratAnalysis:
    """One entry of `boxes` (west, south, east, north), `counts` and `areas` for each quadrat in the window.

    `verdict` is "clustered", "regular" or "random". `blocks` has a row for each block size of Greig-Smith's
    analysis: quadrats, pairs, mean square, and the 95% band.
    """

    boxes: Array
    counts: Array
    areas: Array
    chi_squared: float
    p_value: float
    verdict: str
    indices: dict[str, float]
    blocks: Array

    @property
    def expected(self) -> Array:
        return self.counts.sum() * self.areas / self.areas.sum()


def quadrat_analysis(
    pattern: Pattern,
    columns: int | None = None,
    rows: int | None = None,
    *,
    random: bool = False,
    seed: int = 1,
    feedback: Feedback = SILENT,
) -> QuadratAnalysis:
    """`random` scatters quadrats of half the side, which do not overlap. The p-value is two-sided."""
    require_events(pattern, 2)
    check_positive(columns=columns, rows=rows)
    check_seed(seed)
    columns, rows = _layout(pattern, columns, rows, random)
    feedback.info(tr("The window is divided into {columns} columns and {rows} rows.", columns=columns, rows=rows))
    rng = np.random.default_rng(seed)
    boxes, counts, areas = (
        _scattered(pattern, columns, rows, rng, feedback) if random else _contiguous(pattern, columns, rows)
    )
    blocks = np.empty((0, 5))
    if not random:
        whole = areas >= 0.95 * areas.max()
        blocks = greig_smith(np.where(whole, counts, np.nan).reshape(rows, columns))
    boxes, counts, areas = (array[areas > 0] for array in (boxes, counts, areas))
    if len(counts) < 2 or counts.sum() < 2:
        raise DataError(
            tr("The test needs two or more quadrats that hold two or more events. Change COLUMNS and ROWS.")
        )
    shares, total = areas / areas.sum(), int(counts.sum())

    def statistic(counts: Array) -> Array:
        return np.sum((counts - total * shares) ** 2 / (total * shares), axis=-1)

    chi_squared, freedom = float(statistic(counts)), len(counts) - 1
    p_value, high = two_sided(special.chdtr(freedom, chi_squared)), chi_squared > freedom
    if total * shares.min() < 1:
        feedback.info(tr("Some quadrats expect less than one event, so the p-value comes from 999 simulations."))
        parts = []
        for part in batches(999, 1e6 / len(shares)):
            feedback.step(part.start, 999)
            parts.append(statistic(rng.multinomial(total, shares, part.stop - part.start)))
        simulated = np.concatenate(parts)
        p_value, high = monte_carlo_p(chi_squared, simulated), chi_squared > np.median(simulated)
    indices = _indices(counts, shares, chi_squared / freedom)
    return QuadratAnalysis(boxes, counts, areas, chi_squared, p_value, verdict(p_value, high), indices, blocks)


def _layout(pattern: Pattern, columns: int | None, rows: int | None, random: bool) -> tuple[int, int]:
    west, south, east, north = pattern.window.extent
    width, height = east - west, north - south
    wanted = (
        np.clip(len(pattern) / _USUAL_COUNT / (4 if random else 1), 4, _USUAL_MOST)
        * width
        * height
        / pattern.window.area
    )
    aspect = width / height * (math.cos(math.radians((south + north) / 2)) if pattern.ellipsoid else 1)
    if columns is None:
        columns = max(1, round(math.sqrt(wanted * aspect) if rows is None else rows * aspect))
    rows = rows or max(1, round(columns / aspect))
    limit = MAX_RANDOM_QUADRATS if random else MAX_QUADRATS
    if columns * rows > limit:
        raise SettingsError(
            tr(
                "That makes {count:,} quadrats; the limit is {limit:,}. Lower COLUMNS and ROWS.",
                count=columns * rows,
                limit=limit,
            )
        )
    return columns, rows


def _contiguous(pattern: Pattern, columns: int, rows: int) -> tuple[Array, Array, Array]:
    """An event on an edge belongs to the quadrat to its west or south."""
    west, south, east, north = pattern.window.extent
    x, y = np.linspace(west, east, columns + 1), np.linspace(south, north, rows + 1)
    areas = cell_areas(pattern.window, x, y, pattern.ellipsoid).ravel()
    nudge = 1e-9 * np.array([east - west, north - south])
    cell = np.zeros(len(pattern), dtype=np.intp)
    pending = np.arange(len(pattern))
    # On the window's own boundary, that quadrat may lie wholly outside; the event then takes the next.
    for side in ((1, 1), (-1, 1), (1, -1), (-1, -1)):
        moved = pattern.xy[pending] - nudge * side
        cell[pending] = np.searchsorted(y[1:-1], moved[:, 1]) * columns + np.searchsorted(x[1:-1], moved[:, 0])
        pending = pending[areas[cell[pending]] == 0]
    row, column = np.indices((rows, columns)).reshape(2, -1)
    boxes = np.column_stack([x[column], y[row], x[column + 1], y[row + 1]])
    return boxes, np.bincount(cell, minlength=len(areas)), areas


def _scattered(
    pattern: Pattern, columns: int, rows: int, rng: np.random.Generator, feedback: Feedback
) -> tuple[Array, Array, Array]:
    low, high = np.reshape(pattern.window.extent, (2, 2))
    size = (high - low) / (columns, rows) / 2
    corners = np.empty((0, 2))
    while len(corners) < columns * rows:
        feedback.check()
        corner = rng.uniform(low, high - size)
        if (np.abs(corners - corner) >= size).any(axis=1).all():
            corners = np.vstack([corners, corner])
    boxes = np.hstack([corners, corners + size])
    ordered = pattern.xy[np.argsort(pattern.xy[:, 0])]
    x = ordered[:, 0].copy()
    counts, areas = np.zeros(len(boxes), dtype=np.int64), np.zeros(len(boxes))
    for number, box in enumerate(boxes):
        feedback.step(number, len(boxes))
        y = ordered[slice(*np.searchsorted(x, box[::2])), 1]
        counts[number] = np.count_nonzero((y >= box[1]) & (y < box[3]))
        area, whole = (
            cell_areas(p, box[::2], box[1::2], pattern.ellipsoid)[0, 0]
            for p in (pattern.window, Polygon.rectangle(box))
        )
        areas[number] = area if area > 1e-9 * whole else 0.0
    return boxes, counts, areas


def _indices(counts: Array, shares: Array, dispersion: float) -> dict[str, float]:
    """The usual formulas for equal quadrats, written through χ² so that they also hold for clipped ones."""
    mean, total = float(counts.mean()), float(counts.sum())
    crowding = mean + dispersion - 1
    return {
        "dispersion": dispersion,
        "cluster_size": dispersion - 1,
        "cluster_frequency": mean / (dispersion - 1) if dispersion != 1 else math.nan,
        "mean_crowding": crowding,
        "patchiness": crowding / mean,
        "morisita": float(np.sum(counts * (counts - 1.0) / shares) / (total * (total - 1))),
    }


def greig_smith(counts: Array) -> Array:
    """Blocks double along rows and columns in turn. Those with a NaN (a clipped quadrat) are passed over."""
    table, size, previous = [], 1, math.nan
    while counts.size > 1:
        counts = counts if counts.shape[1] > 1 else counts.T
        paired = counts.shape[1] // 2 * 2
        first, second = counts[:, 0:paired:2], counts[:, 1:paired:2]
        squares = (first - second)[np.isfinite(first + second)] ** 2
        if not len(squares):
            break
        mean_square = squares.mean() / (2 * size)
        band = previous * special.chdtri(len(squares), [0.975, 0.025]) / len(squares)
        table.append([size, len(squares), mean_square, *band])
        counts, size, previous = (first + second).T, 2 * size, mean_square
    return np.array(table).reshape(-1, 5)
