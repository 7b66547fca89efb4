"""Greig-Smith's (1952) block analysis, with a band that holds for all sizes of block at once."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..support.arrays import Array, batches
from ..support.feedback import SILENT, Feedback
from ..support.significance import global_envelope

# The 5% is shared among some twenty tails, so each needs many simulations. Large layouts get fewer, to bound the time.
_MOST_SIMULATIONS, _FEWEST_SIMULATIONS = 2499, 999
_SIMULATED_COUNTS = 1e7


def greig_smith(counts: Array, areas: Array | None = None, *, seed: int = 1, feedback: Feedback = SILENT) -> Array:
    """The table of `QuadratAnalysis.blocks`, from a lattice of counts and their quadrats' areas (equal by default).

    Blocks with a NaN (a clipped quadrat) are passed over.
    """
    table = np.array([[*row, np.nan, np.nan] for row in _mean_squares(counts, 1)]).reshape(-1, 5)
    if len(table) > 1:
        areas = np.where(np.isnan(counts), np.nan, 1.0 if areas is None else areas)
        # The band starts at blocks of two quadrats, since single ones are the χ² test's subject.
        events, block_areas = (_doubled(*_pairs(lattice)) for lattice in (counts, areas))
        simulated = _simulate(int(np.nansum(events)), block_areas, seed, feedback)
        table[1:, 3], table[1:, 4] = global_envelope(table[1:, 2], simulated)
    return table


def _simulate(events: int, areas: Array, seed: int, feedback: Feedback) -> Array:
    """A row of mean squares for each random pattern of that many events, in blocks of two quadrats."""
    rng, whole = np.random.default_rng(np.random.SeedSequence(seed).spawn(1)[0]), np.isfinite(areas)
    shares = areas[whole] / areas[whole].sum()
    simulations = int(np.clip(_SIMULATED_COUNTS / len(shares), _FEWEST_SIMULATIONS, _MOST_SIMULATIONS))
    rows = []
    for part in batches(simulations, 1e6 / areas.size):
        feedback.step(part.start, simulations)
        counts = np.full((part.stop - part.start, *areas.shape), np.nan)
        counts[:, whole] = rng.multinomial(events, shares, len(counts))
        rows.append(np.column_stack([mean_square for _, _, mean_square in _mean_squares(counts, 2)]))
    return np.vstack(rows)


def _mean_squares(counts: Array, size: int) -> Iterator[tuple[int, int, Array]]:
    """Each size of block from `size` up, its pairs, and the mean square of each lattice in (..., rows, columns)."""
    while max(counts.shape[-2:]) > 1:
        first, second = _pairs(counts)
        squares = (first - second) ** 2
        pairs = int(np.isfinite(squares).sum(axis=(-2, -1)).max())
        if not pairs:
            return
        yield size, pairs, np.nansum(squares, axis=(-2, -1)) / (2 * size * pairs)
        counts, size = _doubled(first, second), 2 * size


def _pairs(lattice: Array) -> tuple[Array, Array]:
    """The first and second of adjacent blocks along the rows, or along the one column that is left."""
    lattice = lattice if lattice.shape[-1] > 1 else lattice.swapaxes(-2, -1)
    paired = lattice.shape[-1] // 2 * 2
    return lattice[..., 0:paired:2], lattice[..., 1:paired:2]


def _doubled(first: Array, second: Array) -> Array:
    """Transposed, so that blocks double along rows and columns in turn."""
    return (first + second).swapaxes(-2, -1)
