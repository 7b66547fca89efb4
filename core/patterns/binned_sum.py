"""Kernel sums by binning and FFT, on a regular grid whose bandwidth spans many lattice steps."""

from __future__ import annotations

import math

import numpy as np

from ..support.arrays import Array
from ..support.feedback import Feedback
from .canvas import Canvas
from .kernels import Kernel
from .lattice import Binning, Convolution

# The error allowed, as a share of the map's peak: less than a colour ramp shows.
TOLERANCE = 0.01
# Dividing an event by a smaller mass inside the window would magnify the error of binning too much.
_LEAST_BINNED_MASS = 1e-3


def stencil(kernel: Kernel, bandwidth: float, steps: tuple[float, float], shape: tuple[int, ...]) -> Array:
    """The kernel at whole (row, column) steps, as far as it reaches on a lattice of that shape."""
    reach = [min(size, int(kernel.reach * bandwidth / step) + 2) for step, size in zip(steps, shape)]
    down, across = ((np.arange(-r, r + 1) * step / bandwidth) ** 2 for r, step in zip(reach, steps))
    return kernel.profile(down[:, None] + across) * (kernel.peak / bandwidth**2)


class BinnedSum:
    """The lattice has a node on every cell's centre, and as many between as the kernel needs."""

    def __init__(self, canvas: Canvas, kernel: Kernel, bandwidth: float) -> None:
        self._canvas, self._kernel, self._bandwidth = canvas, kernel, bandwidth
        grid = canvas.grid
        sides = grid.cell_height, grid.cell_width
        self._split = [math.ceil(kernel.steps * side / bandwidth - 1e-9) for side in sides]
        self._steps = sides[0] / self._split[0], sides[1] / self._split[1]
        self._shape = (grid.rows + 1) * self._split[0] + 1, (grid.columns + 1) * self._split[1] + 1
        self.nodes = math.prod(n + min(n, kernel.reach * bandwidth / step) for n, step in zip(self._shape, self._steps))

    def __call__(self, points: Array, weights: Array, conserve: bool, feedback: Feedback) -> Array | None:
        """As `direct_sum`, within TOLERANCE of its peak; None where the error may be larger."""
        canvas, grid = self._canvas, self._canvas.grid
        corner = canvas.space.embed(np.array([grid.west - grid.cell_width / 2, grid.north + grid.cell_height / 2]))
        rows, columns = (corner[1] - points[:, 1]) / self._steps[0], (points[:, 0] - corner[0]) / self._steps[1]
        binning = Binning(rows, columns, self._shape)
        centres = tuple(slice(split, -1, split) for split in self._split)
        taps = stencil(self._kernel, self._bandwidth, self._steps, self._shape)
        convolve = Convolution(taps, self._shape)
        if conserve:
            areas = np.zeros(self._shape)
            areas[centres] = canvas.areas
            mass = binning.read(convolve(areas))
            if mass.min() < _LEAST_BINNED_MASS:
                return None
            weights = weights / mass
        feedback.step(1, 2)
        binned = binning.spread(weights)
        result = np.maximum(convolve(binned)[centres], 0)
        result *= canvas.valid
        allowed = TOLERANCE * result.max()
        feedback.check()
        if not self._kernel.smooth:
            # The error of linear binning goes with the kernel's second differences, which are large at a kink.
            curvature = sum(np.abs(np.diff(taps, 2, axis, prepend=0, append=0)) for axis in (0, 1))
            if Convolution(curvature / 2, self._shape)(binned)[centres].max() > allowed:
                return None
        return result
