"""Quadrat counts: the χ² test, indices of dispersion and Greig-Smith's block analysis."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry.equal_area import cell_areas
from ..geometry.polygon import Polygon
from ..support.arrays import Array, Indices, batches
from ..support.checks import check_positive, check_seed
from ..support.errors import DataError, SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.scipy_modules import special
from ..support.significance import monte_carlo_p, two_sided, verdict
from .blocks import greig_smith
from .pattern import Pattern, require_events

# Limits on the time. Random quadrats are placed and clipped one by one, so they allow fewer.
MAX_QUADRATS = 250_000
MAX_RANDOM_QUADRATS = 5000
# The default layout aims at a few events in a quadrat, as χ² needs, with from 2 × 2 to 32 × 32 quadrats.
_EVENTS_PER_QUADRAT = 3
_USUAL_FEWEST, _USUAL_MOST = 4, 1024
# Block analysis assumes equal quadrats, so it takes only those with nearly the whole area.
_NEARLY_WHOLE = 0.95
# The χ² law is poor where a quadrat expects less than one event (Cochran's rule), so the test is then simulated.
_LEAST_EXPECTED = 1
# Its lower tail is poor with fewer events or quadrats than these: equal counts are then common, but get p = 0.
_FEWEST_EVENTS, _FEWEST_QUADRATS = 30, 4
_SIMULATIONS = 999  # the customary number, which a message quotes


@dataclass(frozen=True)
class QuadratAnalysis:
    """The result of `quadrat_analysis`, for the n quadrats that reach into the window.

    Attributes
    ----------
    boxes : ndarray of shape (n, 4)
        Each quadrat's west, south, east and north, before it is clipped to the window.
    counts : ndarray of int, shape (n,)
        The events in each.
    areas : ndarray of shape (n,)
        The area of each inside the window (square metres for longitude and latitude).
    chi_squared : float
        Pearson's statistic, with n − 1 degrees of freedom.
    p_value : float
        Two-sided. It is simulated if any quadrat expects less than one event, or if a few counts are nearly equal.
    verdict : str
        "clustered" or "regular" if the p-value is 0.05 or less, and otherwise "random".
    indices : dict of str to float
        "dispersion" (variance over mean), "patchiness" and "morisita", which are about 1 for a random pattern;
        "cluster_size", which is about 0; "cluster_frequency" and "mean_crowding".
    blocks : ndarray of shape (sizes, 5)
        Greig-Smith's analysis, a row for each size of block: the quadrats in a block, the pairs of blocks, the mean
        square, and the low and high ends of its band (NaN in the first row). The band is simultaneous: about 5% of
        random patterns leave it at any size. Empty for random quadrats.
    """

    boxes: Array
    counts: Indices
    areas: Array
    chi_squared: float
    p_value: float
    verdict: str
    indices: dict[str, float]
    blocks: Array

    @property
    def expected(self) -> Array:
        """The count that each quadrat expects under randomness, in proportion to its area in the window."""
        return self.counts.sum() * self.areas / self.areas.sum()


class _Quadrats(NamedTuple):
    boxes: Array
    counts: Indices
    areas: Array  # 0 for a quadrat outside the window


def quadrat_analysis(
    pattern: Pattern,
    columns: int | None = None,
    rows: int | None = None,
    *,
    random: bool = False,
    seed: int = 1,
    feedback: Feedback = SILENT,
) -> QuadratAnalysis:
    """Test for complete spatial randomness by counting the events in rectangles.

    Parameters
    ----------
    pattern : Pattern
        Two or more events. Their weights are not used.
    columns, rows : int, optional
        How to divide the window's bounding box. One that is missing makes the quadrats about square. Without
        either, a quadrat holds about three events, up to about 1,024 quadrats in the window.
    random : bool, default False
        Instead of a lattice, scatter as many quadrats of half the side, which do not overlap.
    seed : int, default 1
        Fixes the random quadrats, the band of the block analysis and any simulated p-value.
    feedback : Feedback, optional
        Receives progress and messages, and can cancel.

    Returns
    -------
    QuadratAnalysis
        The counts, the χ² test and the indices of dispersion.

    Examples
    --------
    >>> crowded = np.random.default_rng(0).uniform(0, 5, (40, 2))
    >>> result = quadrat_analysis(Pattern(crowded, Polygon.rectangle((0, 0, 10, 10))), columns=2, rows=2)
    >>> result.counts.tolist(), result.chi_squared, result.verdict
    ([40, 0, 0, 0], 120.0, 'clustered')
    """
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
        whole = areas >= _NEARLY_WHOLE * areas.max()
        lattice = np.where(whole, counts, np.nan).reshape(rows, columns)
        blocks = greig_smith(lattice, areas.reshape(rows, columns), seed=seed, feedback=feedback.part(0, 0.5))
    boxes, counts, areas = boxes[areas > 0], counts[areas > 0], areas[areas > 0]
    if len(counts) < 2 or counts.sum() < 2:
        raise DataError(
            tr("The test needs two or more quadrats that hold two or more events. Change COLUMNS and ROWS.")
        )
    shares, total = areas / areas.sum(), int(counts.sum())

    def statistic(counts: Indices) -> Array:
        return np.sum((counts - total * shares) ** 2 / (total * shares), axis=-1)

    chi_squared, freedom = float(statistic(counts)), len(counts) - 1
    p_value, overdispersed = two_sided(special.chdtr(freedom, chi_squared)), chi_squared > freedom
    coarse = not overdispersed and (total < _FEWEST_EVENTS or len(counts) < _FEWEST_QUADRATS)
    if coarse or total * shares.min() < _LEAST_EXPECTED:
        feedback.info(tr("The counts are too few for the χ² law, so the p-value comes from 999 simulations."))
        parts = []
        for part in batches(_SIMULATIONS, 1e6 / len(shares)):
            feedback.part(0.5, 1).step(part.start, _SIMULATIONS)
            parts.append(statistic(rng.multinomial(total, shares, part.stop - part.start)))
        simulated = np.concatenate(parts)
        p_value, overdispersed = monte_carlo_p(chi_squared, simulated), chi_squared > float(np.median(simulated))
    indices = _indices(counts, shares, chi_squared / freedom)
    return QuadratAnalysis(boxes, counts, areas, chi_squared, p_value, verdict(p_value, overdispersed), indices, blocks)


def _layout(pattern: Pattern, columns: int | None, rows: int | None, random: bool) -> tuple[int, int]:
    west, south, east, north = pattern.window.extent
    width, height = east - west, north - south
    # A random quadrat has a quarter of a cell's area.
    inside = np.clip(len(pattern) / _EVENTS_PER_QUADRAT / (4 if random else 1), _USUAL_FEWEST, _USUAL_MOST)
    wanted = inside * width * height / pattern.window.area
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


def _contiguous(pattern: Pattern, columns: int, rows: int) -> _Quadrats:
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
    return _Quadrats(boxes, np.bincount(cell, minlength=len(areas)), areas)


def _scattered(pattern: Pattern, columns: int, rows: int, rng: np.random.Generator, feedback: Feedback) -> _Quadrats:
    """Quadrats with half the side of a cell, placed at random one by one so that none overlap."""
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
        west, south, east, north = box
        x_edges, y_edges = np.array([west, east]), np.array([south, north])
        start, stop = np.searchsorted(x, x_edges)
        y = ordered[start:stop, 1]
        counts[number] = np.count_nonzero((y >= south) & (y < north))
        area = cell_areas(pattern.window, x_edges, y_edges, pattern.ellipsoid)[0, 0]
        whole = cell_areas(Polygon.rectangle(box), x_edges, y_edges, pattern.ellipsoid)[0, 0]
        areas[number] = area if area > 1e-9 * whole else 0.0
    return _Quadrats(boxes, counts, areas)


def _indices(counts: Indices, shares: Array, dispersion: float) -> dict[str, float]:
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
