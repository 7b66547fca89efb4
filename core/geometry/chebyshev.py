"""Boxes of places, and the Chebyshev polynomials that stand for a smooth function over one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Flags, Indices

# A box this much longer than wide is cut in two rather than four, which brings the parts nearer to squares.
_OBLONG = 1.5


class Box(NamedTuple):
    centre: Array
    half: Array  # half the width and half the height

    @classmethod
    def around(cls, xy: Array) -> Box:
        """Of (2, n) coordinates."""
        low, high = xy.min(axis=1), xy.max(axis=1)
        return cls((low + high) / 2, (high - low) / 2)

    def to_unit(self, xy: Array) -> Array:
        """(2, n) coordinates, scaled to run from −1 to 1 across the box."""
        return (xy - self.centre[:, None]) / np.where(self.half > 0, self.half, np.inf)[:, None]

    def from_unit(self, unit: Array) -> Array:
        return self.centre[:, None] + self.half[:, None] * unit

    def sides_to_cut(self) -> Flags:
        return _OBLONG * self.half >= self.half.max()

    def divide(self, xy: Array) -> Iterator[Indices]:
        """The positions of the places in each quarter, or half, that has any."""
        east, north = (xy > self.centre[:, None]) & self.sides_to_cut()[:, None]
        quarter = east + 2 * north.view(np.int8)
        return (part for part in (np.flatnonzero(quarter == number) for number in range(4)) if len(part))


class Polynomials:
    """The products Tᵢ(x)·Tⱼ(y) with i + j below `order`, lowest degrees first, on the square from −1 to 1.

    They are fitted by least squares at `nodes`, which outnumber them twice and include the square's rim. So the
    residuals at the nodes show the error of the fit.
    """

    def __init__(self, order: int) -> None:
        self._order = order
        self.count = order * (order + 1) // 2
        along = np.cos(np.arange(order + 1) * np.pi / order)
        self.nodes: Array = np.array(np.meshgrid(along, along)).reshape(2, -1)
        at_nodes = self.at(self.nodes).T
        self.fit: Array = np.linalg.pinv(at_nodes)  # (count, nodes): values to coefficients
        self._at_nodes = at_nodes

    def residual(self, count: int) -> Array:
        """The matrix that turns a row of values at the nodes into what the first `count` terms of their fit miss."""
        return np.eye(len(self._at_nodes)) - self.fit[:count].T @ self._at_nodes[:, :count].T

    def at(self, unit: Array, out: Array | None = None) -> Array:
        """The (count, n) polynomials at (2, n) places."""
        out = np.empty((self.count, unit.shape[1])) if out is None else out
        east, north = chebyshev(unit, self._order).transpose(1, 0, 2)
        for degree in range(self._order):
            start = degree * (degree + 1) // 2
            np.multiply(east[: degree + 1], north[degree::-1], out=out[start : start + degree + 1])
        return out


def chebyshev(x: Array, order: int) -> Array:
    """T₀(x) to the one before T_order(x), along a new first axis."""
    values = np.empty((order, *x.shape))
    values[0], values[1], twice = 1.0, x, 2 * x
    for degree in range(2, order):
        np.multiply(twice, values[degree - 1], out=values[degree])
        values[degree] -= values[degree - 2]
    return values
