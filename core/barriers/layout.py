"""The lattice's rows and columns: even among the samples, and ever wider beyond them."""

from __future__ import annotations

import math

import numpy as np

from ..geometry.space import diagonal
from ..support.arrays import Array, Flags, Indices
from ..support.errors import SettingsError
from ..support.messages import tr
from .shapes import Shapes

MOST_NODES = 200_000
# In the even part: enough to draw any shape, what the samples may ask for, and the most that a short range may.
_FEWEST_EVEN, _USUAL_EVEN, _MOST_EVEN = 20_000, 50_000, 110_000
_NODES_PER_SAMPLE = 20  # beyond the usual number
_MOST_CELLS = 2_000_000  # dry ones included
_STEPS_PER_SPACING, _STEPS_PER_WIDTH, _STEPS_PER_RANGE = 4, 6, 40
# A shorter range is not resolved. With a longer one, rounding swamps the field's equation.
SHORTEST_RANGE, LONGEST_RANGE = 3, 2500  # in steps
# In diagonals of the samples: the even part's margin, without and with a mask, and how far the wider cells go.
_MARGIN, _MASKED_MARGIN, _FARTHEST = 0.02, 0.5, 10
_GROWTH = 1.25
_DRY_GAP = 0.02  # diagonals; a wider one between lakes gets no rows or columns
_OFF_CENTRE = (0.318310, 0.141421)  # in steps, so that no round coordinate falls on a node


class Axes:
    """Cell (column, row) has the node of the same numbers at its south-west corner."""

    def __init__(self, x: Array, y: Array, step: float) -> None:
        self.x, self.y, self.step = x, y, step
        self.count = len(x) * len(y)

    def nodes(self) -> Array:
        return np.column_stack([np.tile(self.x, len(self.y)), np.repeat(self.y, len(self.x))])

    def position(self, points: Array) -> Array:
        """In columns and rows, with their fractions."""
        return np.column_stack([np.interp(v, ticks, np.arange(len(ticks))) for v, ticks in self._along(points)])

    def column_and_row(self, points: Array) -> tuple[Indices, Indices]:
        column, row = (np.clip(np.searchsorted(t, v, "right") - 1, 0, len(t) - 2) for v, t in self._along(points))
        return column, row

    def cell(self, points: Array) -> Indices:
        column, row = self.column_and_row(points)
        return row * len(self.x) + column

    def corners(self, cell: Indices) -> Indices:
        return cell[:, None] + np.array([0, 1, len(self.x), len(self.x) + 1])

    def sides(self, points: Array) -> Array:
        """The width and the height of the cell at each place."""
        column, row = self.column_and_row(points)
        return np.column_stack([np.diff(self.x)[column], np.diff(self.y)[row]])

    def covers(self, points: Array) -> Flags:
        return np.logical_and(*((v >= ticks[0]) & (v <= ticks[-1]) for v, ticks in self._along(points)))

    def _along(self, points: Array) -> list[tuple[Array, Array]]:
        return [(points[:, 0], self.x), (points[:, 1], self.y)]


class Layout:
    """Chooses the step from the samples, the shapes and the range."""

    def __init__(self, shapes: Shapes, points: Array, spacing: float) -> None:
        self.shapes, self.diagonal = shapes, diagonal(points)
        self.sampled = np.array([points.min(axis=0), points.max(axis=0)])
        outwards = np.array([[-1.0], [1.0]]) * self.diagonal
        limits = np.clip(np.reshape(shapes.water.extent, (2, 2)), *shapes.plane.limits) if shapes.water else None
        self._limits = shapes.plane.limits if limits is None else limits
        self.even = np.clip(self.sampled + outwards * (_MASKED_MARGIN if shapes.water else _MARGIN), *self._limits)
        self._whole = np.clip(self.sampled + outwards * _FARTHEST, *self._limits)
        parts = [part[0] for part in shapes.water.parts] if shapes.water else [self.even]
        boxes = np.clip([(part.min(axis=0), part.max(axis=0)) for part in parts], *self.even)
        boxes = boxes[(boxes[:, 1] > boxes[:, 0]).all(axis=1)]
        self._spans = [_merged(boxes[:, :, axis], _DRY_GAP * self.diagonal) for axis in (0, 1)]
        box = float(np.prod([np.diff(spans).sum() for spans in self._spans]))
        area = float(shapes.water.cell_areas(*self.even.T).sum()) if shapes.water else box
        self._finest = max(math.sqrt(area / _MOST_EVEN), math.sqrt(box / _MOST_CELLS))
        shore = sum(_length_within(ring, self.even) for ring in shapes.shores)
        wanted = min(spacing / _STEPS_PER_SPACING, 2 * area / shore / _STEPS_PER_WIDTH if shore else math.inf)
        affordable = math.sqrt(area / max(_USUAL_EVEN, _NODES_PER_SAMPLE * len(points)))
        self._usual = max(min(max(wanted, affordable), math.sqrt(area / _FEWEST_EVEN)), self._finest)

    def step(self, reach: float | None = None) -> float:
        """`reach` is the range, once it is known."""
        if reach is None:
            return self._usual
        return max(min(self._usual, reach / _STEPS_PER_RANGE), self._finest, reach / LONGEST_RANGE)

    def check_range(self, reach: float) -> None:
        if reach < SHORTEST_RANGE * self._finest:
            raise SettingsError(
                tr(
                    "A RANGE of {range:g} needs a lattice past the limit of {limit:,} nodes. Give at least "
                    "{least:.3g} (in metres for lon/lat), leave it blank, or map a smaller area.",
                    range=reach,
                    limit=MOST_NODES,
                    least=1.01 * SHORTEST_RANGE * self._finest,
                )
            )
        if reach > 2 * LONGEST_RANGE * self._usual:
            raise SettingsError(
                tr(
                    "A RANGE of {range:g} is too long for an area of this size. Give at most {most:.3g}, with a "
                    "smaller SILL, or leave both blank.",
                    range=reach,
                    most=1.98 * LONGEST_RANGE * self._usual,
                )
            )

    def axes(self, step: float) -> Axes:
        x, y = (
            np.unique(np.clip(_ticks(spans, whole, step, shift), *limits))
            for spans, whole, limits, shift in zip(self._spans, self._whole.T, self.shapes.plane.limits.T, _OFF_CENTRE)
        )
        return Axes(x, y, step)


def _merged(spans: Array, gap: float) -> Array:
    """(n, 2) intervals, joined where they overlap or leave less than the `gap`."""
    spans = spans[np.argsort(spans[:, 0])]
    ends = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > ends[:-1] + gap
    return np.column_stack([spans[np.r_[True, apart], 0], ends[np.r_[apart, True]]])


def _ticks(spans: Array, whole: Array, step: float, shift: float) -> Array:
    """Even over the spans, with one cell across each gap between them, which is dry."""
    runs = [low + step * (np.arange(math.ceil((high - low) / step) + 2) - shift) for low, high in spans]
    ticks = np.concatenate([run[run < after[0] - step / 2] for run, after in zip(runs, runs[1:])] + runs[-1:])

    def widening(distance: float) -> Array:
        count = math.ceil(math.log1p(max(distance, 0) / step * (_GROWTH - 1) / _GROWTH) / math.log(_GROWTH))
        return np.asarray(step * np.cumsum(_GROWTH ** np.arange(1, count + 1)))

    return np.r_[ticks[0] - widening(ticks[0] - whole[0])[::-1], ticks, ticks[-1] + widening(whole[1] - ticks[-1])]


def _length_within(path: Array, box: Array) -> float:
    middle = (path[1:] + path[:-1]) / 2
    within = ((middle >= box[0]) & (middle <= box[1])).all(axis=1)
    return float(np.linalg.norm(np.diff(path, axis=0)[within], axis=1).sum())
