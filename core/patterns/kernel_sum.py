"""Sums kernels with an edge correction, for each class of bandwidth in the cheapest way that is accurate enough."""

from __future__ import annotations

import math

import numpy as np

from ..geometry.grid import Grid
from ..geometry.space import build_tree
from ..support.arrays import Array, Selection
from ..support.feedback import Feedback
from .binned_sum import TOLERANCE, BinnedSum, stencil
from .canvas import Canvas
from .direct_sum import direct_sum, pooled
from .kernels import Kernel
from .lattice import Convolution
from .span_sum import span_count, span_sum
from .stencil_sum import WIDEST_REACH, stencil_sum

_MOST_NODES = 40e6  # bounds the memory of the FFT
# Below this many pairs of an event and a cell, the exact sum takes under a second.
_FEW_PAIRS = 5e7
# A lattice node is reckoned to cost as much as this many such pairs.
_PAIRS_PER_NODE = 15
# The uniform kernel is summed exactly up to this many rows of discs, which take about a second.
_FEW_SPANS = 6e7
# Off a regular grid, the uniform correction divides the cells until a kernel's deviation spans this many parts,
# as far as a bound on their number allows.
_PARTS_PER_DEVIATION = 4
_MOST_PARTS = 4e6


class KernelSum:
    def __init__(self, kernel: Kernel, correction: str, canvas: Canvas, feedback: Feedback) -> None:
        self._kernel, self._correction = kernel, correction
        self._canvas, self._feedback = canvas, feedback

    def __call__(self, points: Array, weights: Array, bandwidths: Array) -> Array:
        exact = self._pairs(bandwidths) <= _FEW_PAIRS
        # Adaptive bandwidths are taken in classes: half an octave wide to group exact sums, or 6% wide and rounded.
        if bandwidths.min() == bandwidths.max():
            classes: list[Selection] = [slice(None)]
        else:
            classes_per_octave = 2 if exact else 12
            level = np.round(np.log2(bandwidths) * classes_per_octave)
            classes = [np.flatnonzero(level == each) for each in np.unique(level[weights > 0])]
        total = np.zeros(self._canvas.valid.shape)
        conserve = self._correction == "diggle"
        for number, chosen in enumerate(classes):
            feedback = self._feedback.part(0.5 + number / 2 / len(classes), 0.5 + (number + 1) / 2 / len(classes))
            typical = float(bandwidths[chosen].mean())
            if exact:
                part = self._exact(points[chosen], weights[chosen], bandwidths[chosen], conserve, feedback)
            else:
                part = self._fast(points[chosen], weights[chosen], typical, conserve, feedback)
            total += part / self._mass_inside(typical) if self._correction == "uniform" else part
        return total

    def _pairs(self, bandwidths: Array) -> float:
        """About how many pairs of an event and a cell the exact sum would visit."""
        cells = np.pi * (self._kernel.reach * bandwidths / self._canvas.cell_size + 4) ** 2
        return float(np.minimum(cells, self._canvas.valid.size).sum())

    def _is_narrow(self, bandwidth: float) -> bool:
        grid = self._canvas.grid
        shorter_side = min(grid.cell_width, grid.cell_height)
        return self._canvas.regular and self._kernel.reach * bandwidth < WIDEST_REACH * shorter_side

    def _exact(self, points: Array, weights: Array, bandwidths: Array, conserve: bool, feedback: Feedback) -> Array:
        method = stencil_sum if self._is_narrow(bandwidths.max()) else direct_sum
        return method(self._canvas, points, weights, bandwidths, self._kernel, conserve, feedback)

    def _fast(self, points: Array, weights: Array, bandwidth: float, conserve: bool, feedback: Feedback) -> Array:
        result, by_spans = None, self._canvas.regular and self._kernel.flat
        if by_spans and span_count(self._canvas, len(points), bandwidth) < _FEW_SPANS:
            return span_sum(self._canvas, points, weights, bandwidth, conserve, feedback)
        # The error of binning has no useful bound where the kernel is discontinuous.
        if self._canvas.regular and not by_spans:
            binned = BinnedSum(self._canvas, self._kernel, bandwidth)
            if binned.nodes < min(_MOST_NODES, len(points) * self._pairs(np.array(bandwidth)) / _PAIRS_PER_NODE):
                result = binned(points, weights, conserve, feedback)
        if result is None:
            wide = self._kernel.reach * bandwidth >= WIDEST_REACH * self._canvas.cell_size
            sources, masses = pooled(points, weights, bandwidth, self._kernel) if wide else (points, weights)
            if by_spans:
                result = span_sum(self._canvas, sources, masses, bandwidth, conserve, feedback)
            else:
                result = self._exact(sources, masses, np.full(len(sources), bandwidth), conserve, feedback)
            if not wide:
                return result
        # Binning and pooling can leave a trace just beyond a compact kernel's reach.
        faint = np.flatnonzero((result > 0) & (result <= TOLERANCE * result.max()))
        if self._kernel.reach == 1 and len(faint):
            cells = self._canvas.ground(self._canvas.grid.centres()[faint])
            nearest = build_tree(points[weights > 0]).query(cells, distance_upper_bound=bandwidth)[0]
            result.flat[faint[np.isinf(nearest)]] = 0.0
        return result

    def _mass_inside(self, bandwidth: float) -> Array:
        """The share of a kernel at each cell that falls in the window."""
        canvas, grid = self._canvas, self._canvas.grid
        if canvas.regular:
            taps = stencil(self._kernel, bandwidth, (grid.cell_height, grid.cell_width), canvas.valid.shape)
            # A narrow kernel is sampled coarsely, so its own sum is the measure of the whole.
            cut_short = any(side > 2 * size for side, size in zip(taps.shape, canvas.valid.shape))
            mass = Convolution(taps, canvas.valid.shape)(canvas.areas)
            mass /= 1.0 if cut_short else taps.sum() * canvas.areas.max()
        else:
            wanted = _PARTS_PER_DEVIATION * canvas.cell_size / (bandwidth * self._kernel.deviation) + 1
            affordable = max(1, math.sqrt(_MOST_PARTS / canvas.valid.size))
            split = int(np.clip(wanted, 1, affordable))
            fine = Grid(
                grid.west,
                grid.north,
                grid.cell_width / split,
                grid.cell_height / split,
                grid.columns * split,
                grid.rows * split,
            )
            areas = np.kron(canvas.areas, np.full((split, split), split**-2.0)).ravel()
            points = canvas.ground(fine.centres()[areas > 0])
            mass = self._fast(points, areas[areas > 0], bandwidth, False, self._feedback.muted())
        return np.clip(mass, 1e-9, 1.0)
