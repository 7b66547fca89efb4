"""Tells a raster of classes from a measured quantity. The data type cannot: elevation is often stored as integers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Array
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


def are_categories(windows: Sequence[Array]) -> bool:
    """Judge by some rectangles of a raster's cells, with NaN for no data."""
    values = np.concatenate([np.empty(0), *(window[np.isfinite(window)] for window in windows)])
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) <= 2:
        return True
    if len(levels) > MOST_CLASSES or len(values) < _LEAST_CELLS_PER_LEVEL * len(levels):
        return False
    ranks = [np.where(np.isfinite(window), np.searchsorted(levels, window), np.nan) for window in windows]
    few = len(levels) <= _FEW_LEVELS
    # Among many levels one may be a background, such as the sea, whose flatness says nothing about the rest.
    background = -1 if few else int(counts.argmax())
    steps = [_steps(ranks, background), _steps([window.T for window in ranks], background)]
    patchy = all((along == 0).mean() > _PATCHY_SHARE for along in steps if len(along))
    every = np.concatenate(steps)
    skipping = bool((every > 1).sum() > _SKIPPING_SHARE * (every > 0).sum())
    if few:
        return patchy or (skipping and bool((levels == levels.round()).all()))
    return patchy and skipping


def _steps(ranks: Sequence[Array], background: int) -> Array:
    """How many levels apart each cell is from the one below it, unless both are the background."""
    steps = np.concatenate(
        [np.abs(np.diff(cells, axis=0))[(cells[1:] != background) | (cells[:-1] != background)] for cells in ranks]
    )
    return steps[np.isfinite(steps)]
