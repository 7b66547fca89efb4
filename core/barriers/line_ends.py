"""What becomes of the ends of barrier lines, which are seldom drawn exactly."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Flags
from .layout import Axes, Layout
from .shapes import enters
from .walls import Walls

# In steps. An end this near another wall touches it. Each line is also shifted a little, so that none runs exactly
# along another or through its vertex.
_TOUCHING, _SHIFT = 0.01, 1e-6
_GAP = 2  # steps; a narrower gap at an end is most likely a digitising undershoot
_AT_THE_EDGE = 0.005  # of the samples' diagonal


class Lines(NamedTuple):
    """`loose` says for both ends of each path whether there is a way round."""

    paths: list[Array]
    loose: Flags
    continued: int
    gaps: int


def settle_lines(layout: Layout, axes: Axes) -> Lines:
    shapes, step = layout.shapes, axes.step
    shifts = np.random.default_rng(0).uniform(-1, 1, (len(shapes.lines), 2)) * _SHIFT * step
    paths = [line + shift for line, shift in zip(shapes.lines, shifts)]
    if not paths:
        return Lines([], np.empty((0, 2), dtype=bool), 0, 0)
    walls = Walls([*shapes.shores, *paths], [False] * (len(shapes.shores) + len(paths)), axes)
    ends, before = (np.vstack([path[at] for path in paths]) for at in ([0, -1], [1, -2]))
    heading = (ends - before) / np.linalg.norm(ends - before, axis=1)[:, None]
    # A small triangle round a loose end crosses nothing but its own line.
    turns = np.exp(2j * np.pi * (np.arange(4) / 3 + 0.02)) * _TOUCHING * step
    corners = (ends @ [1, 1j])[:, None] + (heading @ [1, 1j])[:, None] * turns
    around = np.stack([corners.real, corners.imag], axis=-1)
    side = walls.crossings(around[:, :-1].reshape(-1, 2), around[:, 1:].reshape(-1, 2))[0]
    loose = np.bincount(side // 3, minlength=len(ends)) <= 1
    ahead = ends + heading * _TOUCHING * step
    gaps = loose & walls.between(ahead, ends + heading * _GAP * step)[0] & shapes.wet(ends)
    continued = loose & _exit_sampled_extent(layout, paths, ends, heading)
    ahead[continued] += heading[continued] * 2 * np.hypot(np.ptp(axes.x), np.ptp(axes.y))
    ahead += heading * _TOUCHING * step
    paths = [np.vstack([first, path[1:-1], last]) for path, (first, last) in zip(paths, ahead.reshape(-1, 2, 2))]
    return Lines(paths, (loose & ~continued).reshape(-1, 2), int(continued.sum()), int((gaps & ~continued).sum()))


def _exit_sampled_extent(layout: Layout, paths: list[Array], ends: Array, heading: Array) -> Flags:
    """Without a mask, a fault that is drawn to the edge of the samples is taken to go on."""
    if layout.shapes.water:
        return np.zeros(len(ends), dtype=bool)
    (low, high), slack = layout.sampled, _AT_THE_EDGE * layout.diagonal
    leaving = (((ends <= low + slack) & (heading < 0)) | ((ends >= high - slack) & (heading > 0))).any(axis=1)
    return np.asarray(leaving & np.repeat([enters(path, layout.sampled) for path in paths], 2))
