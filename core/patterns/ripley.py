"""Ripley's (1976) K with the translation correction, in any window."""

from __future__ import annotations

import numpy as np

from ..geometry.polygon import Polygon
from ..geometry.space import build_tree
from ..support.arrays import Array
from .lattice import Binning, autocorrelation

# A window's overlap with itself is tabulated on a lattice this long, trading accuracy against time.
_WINDOW_CELLS = 1024
# No pair counts more than this many times, so that one across a thin window cannot swamp the rest.
_LARGEST_CORRECTION = 100


def square_cells(window: Polygon, along: int) -> tuple[float, Array]:
    """A cell size, and the share of each cell in the window, on a lattice from its south-west corner."""
    west, south, east, north = window.extent
    step = max(east - west, north - south) / along
    x, y = (low + step * np.arange(int((high - low) / step) + 2) for low, high in ((west, east), (south, north)))
    return step, window.cell_areas(x, y) / step**2


class RipleyK:
    """K at `steps` + 1 even distances from 0 to `reach`. A pair counts more, the less room it had to occur."""

    def __init__(self, window: Polygon, reach: float, steps: int) -> None:
        self._window, self.radii = window, np.linspace(0, reach, steps + 1)
        if not window.is_rectangle:
            self._step, shares = square_cells(window, _WINDOW_CELLS)
            self._reach = int(reach / self._step) + 2
            self._overlaps = autocorrelation(shares, self._reach) * self._step**2

    def of_events(self, xy: Array, weights: Array | None = None) -> Array:
        first, second = build_tree(xy).query_pairs(self.radii[-1], output_type="ndarray").T
        east, north = (axis.take(second) - axis.take(first) for axis in np.ascontiguousarray(xy.T))
        if weights is None:
            return self.of_lags(east, north, 2 / (len(xy) * (len(xy) - 1)))
        all_pairs = weights.sum() ** 2 - weights @ weights
        return self.of_lags(east, north, 2 * weights[first] * weights[second] / all_pairs)

    def of_lags(self, east: Array, north: Array, share: Array | float) -> Array:
        """From lag vectors, and the share of all pairs that each stands for."""
        number = np.ceil(np.sqrt(east * east + north * north) * ((1 - 1e-9) / self.radii[1])).astype(np.intp)
        counts = np.bincount(number, share / self._overlap(east, north), len(self.radii))
        return self._window.area**2 * np.cumsum(counts[: len(self.radii)])

    def _overlap(self, east: Array, north: Array) -> Array:
        """The area that the window shares with itself when shifted."""
        if self._window.is_rectangle:
            west, south, far_east, far_north = self._window.extent
            overlap = (far_east - west - np.abs(east)) * (far_north - south - np.abs(north))
        else:
            rows, columns = north / self._step + self._reach, east / self._step + self._reach
            overlap = Binning(rows, columns, self._overlaps.shape).read(self._overlaps)
        return np.maximum(overlap, self._window.area / _LARGEST_CORRECTION)
