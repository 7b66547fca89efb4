"""Tells a raster of classes from a measured quantity. The data type cannot: elevation is often stored as integers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.space import build_tree
from ..support.arrays import Array, subset
from .classes import MOST_CLASSES

# A quantity rounded to so few levels is as good as classed, and legends of ordered classes seldom have more.
_FEW_LEVELS = 10
# Classes recur. A tiny raster of a quantity has few levels too, but only because it has few cells.
_LEAST_CELLS_PER_LEVEL = 3
# Classes form patches, in which most cells equal the next one, along both rows and columns.
_PATCHY_SHARE = 0.5
# A rounded quantity that is flat enough to form patches passes through each level in turn, and almost never skips
# one. Unordered classes do at a third of their borders if there are three, and more often if there are more.
_SKIPPING_SHARE = 0.25
_MOST_SAMPLES = 5000


class Pattern(NamedTuple):
    """Whether a raster looks like one of `categories`, and whether that is `doubtful`.

    Many levels on patches can be strata that are numbered in order, or a coarse grid of a quantity.
    """

    categories: bool
    doubtful: bool = False


def pattern_of(windows: Sequence[Array]) -> Pattern:
    """Judge by some rectangles of a raster's cells, with NaN for no data."""
    values = np.concatenate([np.empty(0), *(window[np.isfinite(window)] for window in windows)])
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) <= 2:
        return Pattern(True)
    if len(levels) > MOST_CLASSES or len(values) < _LEAST_CELLS_PER_LEVEL * len(levels):
        return Pattern(False)
    ranks = [np.where(np.isfinite(window), np.searchsorted(levels, window), np.nan) for window in windows]
    few = len(levels) <= _FEW_LEVELS
    # Among many levels one may be a background, such as the sea, whose flatness says nothing about the rest.
    background = -1 if few else int(counts.argmax())
    steps = [_steps(ranks, background), _steps([window.T for window in ranks], background)]
    patchy = all((along == 0).mean() > _PATCHY_SHARE for along in steps if len(along))
    every = np.concatenate(steps)
    skipping = bool((every > 1).sum() > _SKIPPING_SHARE * (every > 0).sum())
    if few:
        return Pattern(patchy or (skipping and bool((levels == levels.round()).all())))
    return Pattern(patchy and skipping, patchy)


def act_as_classes(xy: Array, values: Array, codes: Array) -> bool | None:
    """Whether each code has an effect of its own rather than a smooth one; None if the samples show neither.

    By BIC on the samples' differences from their neighbours, which leaves out any regional pattern.
    """
    known = np.flatnonzero(np.isfinite(codes))
    used = known[subset(len(known), _MOST_SAMPLES)]
    levels = np.unique(codes[used])
    if len(levels) > len(used) / 2:
        return False
    if len(levels) < 2 or np.ptp(values[used]) == 0:
        return None
    neighbours = build_tree(xy[used]).query(xy[used], k=min(5, len(used)))[1][:, 1:]
    amounts = (codes[used] - levels.mean()) / levels.std()

    def bic(columns: Array) -> float:
        table = np.column_stack([columns, values[used]])
        table -= table[neighbours].mean(axis=1)
        rest = table[:, -1] - table[:, :-1] @ np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=None)[0]
        return float(
            len(used) * np.log(rest @ rest + 1e-12 * table[:, -1].var() + 1e-300) + columns.shape[1] * np.log(len(used))
        )

    designs = np.zeros((len(used), 1)), np.column_stack([amounts, amounts**2]), codes[used, None] == levels[1:]
    return (None, False, True)[int(np.argmin([bic(design) for design in designs]))]


def _steps(ranks: Sequence[Array], background: int) -> Array:
    """How many levels apart each cell is from the one below it, unless both are the background."""
    steps = np.concatenate(
        [np.abs(np.diff(cells, axis=0))[(cells[1:] != background) | (cells[:-1] != background)] for cells in ranks]
    )
    return steps[np.isfinite(steps)]
