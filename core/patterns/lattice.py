"""Linear binning onto a regular lattice, reading back from it, and convolution."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array
from ..support.parallel import thread_count
from ..support.scipy_modules import fft


class Binning:
    """Each point shares itself among the four nodes around it. Positions count in nodes from the first."""

    def __init__(self, rows: Array, columns: Array, shape: tuple[int, ...]) -> None:
        self.shape = shape
        row, column = (np.clip(p.astype(np.intp), 0, size - 2) for p, size in zip((rows, columns), shape))
        self._node = row * shape[1] + column
        self.down, self.across = rows - row, columns - column

    def spread(self, weights: Array) -> Array:
        """The total weight that each node receives."""
        size, width = self.shape[0] * self.shape[1], self.shape[1]
        total = np.zeros(size)
        lower = weights * self.down
        for shift, share in ((0, weights - lower), (width, lower)):
            right = share * self.across
            total[shift:] += np.bincount(self._node, share - right, size - shift)
            total[shift + 1 :] += np.bincount(self._node, right, size - shift - 1)
        return total.reshape(self.shape)

    def read(self, nodes: Array) -> Array:
        """The bilinear interpolation of the nodes' values at each point."""
        flat, width = nodes.ravel(), self.shape[1]
        upper, lower = flat.take(self._node), flat[width:].take(self._node)
        upper += self.across * (flat[1:].take(self._node) - upper)
        lower += self.across * (flat[width + 1 :].take(self._node) - lower)
        return upper + self.down * (lower - upper)


class Convolution:
    """By a stencil of odd size centred on each node, with nothing beyond the lattice."""

    def __init__(self, stencil: Array, shape: tuple[int, ...]) -> None:
        self._kept = tuple(slice(side // 2, side // 2 + size) for side, size in zip(stencil.shape, shape))
        self._size = [fft.next_fast_len(max(k.stop, side), real=True) for k, side in zip(self._kept, stencil.shape)]
        self._spectrum = fft.rfft2(stencil, self._size, workers=thread_count())

    def __call__(self, nodes: Array) -> Array:
        spectrum = fft.rfft2(nodes, self._size, workers=thread_count())
        spectrum *= self._spectrum
        return fft.irfft2(spectrum, self._size, overwrite_x=True, workers=thread_count())[self._kept]


def autocorrelation(nodes: Array, reach: int) -> Array:
    """Σ nodes[p]·nodes[p + lag], for lags from −reach to reach along each axis."""
    size = [fft.next_fast_len(side + reach, real=True) for side in nodes.shape]
    power = np.abs(fft.rfft2(nodes, size, workers=thread_count())) ** 2
    lags = np.arange(-reach, reach + 1)
    return fft.irfft2(power, size, workers=thread_count())[np.ix_(lags % size[0], lags % size[1])]
