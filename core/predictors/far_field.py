"""Inverse-distance sums over all samples, with the smooth part from distant ones interpolated.

Over a box of targets, the samples far from it contribute a smooth field, which a few Chebyshev nodes
capture. The box is then quartered and the nearer samples are treated alike, until the sum is direct.
Predictions differ from the direct sum's by less than `ERROR_BOUND` of the range of the values.

All the boxes of one size are handled together, because threads gain nothing on many small steps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..geometry.chebyshev import Box, chebyshev
from ..support.arrays import Array, Flags, Indices, batches
from ..support.feedback import Feedback
from ..support.large_stack import inverted
from ..support.products import matrix_product
from .inverse_sums import Groups, InverseWeights, squared_lengths

ERROR_BOUND = 1e-6
# With fewer samples or targets than these, the sum is direct.
_FEW_SAMPLES, _FEW_TARGETS = 250, 300
# These keep the error within ERROR_BOUND, which the tests check.
_STEEPEST = 6.0  # higher powers are summed directly
_STEEPEST_IN_SINGLE = 2.0  # up to here, single precision will do for the far samples
_FAR = 2.2  # a sample is far beyond this many half-diagonals from the box's centre
_BASE_ORDER = 7  # the nodes along each side are this many plus the power
_WIDEST_DEGREES = 20.0  # a wider box of longitude and latitude is too curved to interpolate over
# The rest affect only the speed and the memory.
_BOX_COST = 40_000  # in pairs of a target and a sample
_MOST_BOXES_ALONG = 128
_SAMPLES_AT_ONCE, _TARGETS_AT_ONCE = 50_000, 4096


class _Level(NamedTuple):
    """The boxes of one size that hold targets, and the samples as each of them sees them."""

    shape: Indices  # how many boxes lie along x and y
    place: Indices  # (2, boxes): the column and the row of each
    targets: Indices  # how many each holds
    near: Indices  # each box's near samples in turn
    counts: Indices  # how many those are
    centres: Array  # (d, boxes)
    far_field: Array  # (boxes, 2, order, order): Chebyshev series of the two sums over the other samples


class AllSamplesSum:
    """The inverse-distance mean of all the samples."""

    def __init__(self, samples: Samples, power: float) -> None:
        self._samples, self._weights = samples, InverseWeights(power, samples.spacing)
        self._points, self._middle = np.ascontiguousarray(samples.points.T), float(np.median(samples.values))
        self._range = float(np.ptp(samples.values)) or 1.0
        self._terms = np.array([(samples.values - self._middle) / self._range, np.ones(len(samples))])
        self._order = _BASE_ORDER + int(np.ceil(power))
        along = np.cos((np.arange(self._order) + 0.5) * np.pi / self._order)
        self._nodes = np.array(np.meshgrid(along, along, indexing="ij")).reshape(2, 1, -1)
        self._fit = inverted(chebyshev(along, self._order).T)
        # A series over a box, as a series over all of it, its lower half and its upper half.
        parts = (along, (along - 1) / 2, (along + 1) / 2)
        self._restrict = np.array([self._fit @ chebyshev(part, self._order).T for part in parts])

    def mean(self, xy: Array, feedback: Feedback) -> tuple[Array, Flags]:
        """The mean at each place, and whether the place could be a sample's."""
        points, count = self._samples.space.embed(xy), len(self._samples)
        sums, close = np.zeros((len(xy), 2)), np.ones(len(xy), dtype=bool)
        if count > _FEW_SAMPLES and len(xy) > _FEW_TARGETS and self._weights.power <= _STEEPEST:
            close[:] = False
            for part in batches(count, _SAMPLES_AT_ONCE):
                some, doubtful = self._by_boxes(xy.T.copy(), points.T, np.arange(part.start, part.stop), feedback)
                sums, close = sums + some, close | doubtful
        sums[close] = self._weights.exact_sums(points[close], self._samples.points, self._terms, feedback)
        return self._middle + self._range * sums[:, 0] / sums[:, 1], close

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Array:
        """The mean of the others at each of some samples, to eight digits."""
        points, weights = self._samples.points, self._weights
        targets = Groups(points[chosen].T, np.array([len(chosen)]))
        sums = weights.quick_sums(targets, Groups(self._points, np.array([len(points)])), self._terms, feedback, chosen)
        close = weights.too_close(targets, sums)
        sums[close] = weights.exact_sums(points[chosen[close]], points, self._terms, feedback, chosen[close])
        return self._middle + self._range * sums[:, 0] / sums[:, 1]

    def _by_boxes(self, xy: Array, points: Array, used: Indices, feedback: Feedback) -> tuple[Array, Flags]:
        """The sums over the `used` samples at (2, n) places, which are these (d, n) points; and where they fail."""
        whole = Box.around(xy)
        share = (whole.to_unit(xy) + 1) / 2
        finest = np.clip(share * _MOST_BOXES_ALONG, 0, _MOST_BOXES_ALONG - 1).astype(np.int16)
        blank = np.zeros((1, 2, self._order, self._order))
        start = np.ones(2, np.intp), np.zeros((2, 1), np.intp), np.array([xy.shape[1]])
        level = self._absorb_far(whole, _Level(*start, used, np.array([len(used)]), points[:, :1], blank), feedback)
        while self._worth_dividing(level):
            level = self._absorb_far(whole, self._divided(whole, level, finest), feedback)

        order = np.argsort(_box_numbers(finest, level.shape), kind="stable")
        targets = Groups(points.take(order, axis=1) - level.centres.repeat(level.targets, axis=1), level.targets)
        near = Groups(self._points.take(level.near, axis=1) - level.centres.repeat(level.counts, axis=1), level.counts)
        sums = self._weights.quick_sums(targets, near, self._terms.take(level.near, axis=1), feedback)
        close = self._weights.too_close(targets, sums)
        sums[close] = 0.0
        within = share.take(order, axis=1) * level.shape[:, None] - level.place.repeat(level.targets, axis=1)
        sums += self._interpolate(level, 2 * within - 1).T
        position = np.empty_like(order)
        position[order] = np.arange(len(order))
        return sums.take(position, axis=0), close[position]

    def _worth_dividing(self, level: _Level) -> bool:
        # A quarter has about a third as many near samples.
        saved = 2 / 3 * float(level.targets @ level.counts)
        spent = 4 * (self._order**2 * len(level.near) + _BOX_COST * len(level.counts))
        return saved > spent and level.shape.max() < _MOST_BOXES_ALONG

    def _divided(self, whole: Box, level: _Level, finest: Indices) -> _Level:
        """Each box's quarters or halves, with its near samples and its field."""
        is_cut = Box(whole.centre, whole.half / level.shape).sides_to_cut()
        shape = level.shape << is_cut
        targets = np.bincount(_box_numbers(finest, shape))
        place = np.array(np.divmod(np.flatnonzero(targets), shape[1]))
        above, numbers = place >> is_cut[:, None], level.place[0] * level.shape[1] + level.place[1]
        parent = np.searchsorted(numbers, above[0] * level.shape[1] + above[1])
        near_parents = np.split(level.near, np.cumsum(level.counts))
        near = np.concatenate([near_parents[number] for number in parent.tolist()])
        east, north = self._restrict[(1 + place % 2) * is_cut[:, None], None]
        far_field = east @ level.far_field[parent] @ north.swapaxes(2, 3)
        return _Level(shape, place, targets[targets > 0], near, level.counts[parent], level.centres, far_field)

    def _absorb_far(self, whole: Box, level: _Level, feedback: Feedback) -> _Level:
        """Move the samples that are far from each box into its field."""
        space, boxes = self._samples.space, len(level.counts)
        unit = (2 * level.place[..., None] + 1 + self._nodes) / level.shape[:, None, None] - 1
        nodes = space.embed(whole.from_unit(unit.reshape(2, -1)).T).T.reshape(-1, boxes, self._order**2)
        centres = nodes.mean(axis=2)
        if space.ellipsoid and 2 * (whole.half / level.shape).max() > _WIDEST_DEGREES:
            return level._replace(centres=centres)
        nodes = nodes - centres[..., None]
        reach = np.maximum(_FAR**2 * squared_lengths(nodes).max(axis=1), (1e-6 * self._weights.unit) ** 2)
        offsets = self._points.take(level.near, axis=1) - centres.repeat(level.counts, axis=1)
        is_far = squared_lengths(offsets) > reach.repeat(level.counts)
        far = np.flatnonzero(is_far)
        far_counts = np.diff(np.searchsorted(far, np.cumsum(level.counts)), prepend=0)
        at_nodes = Groups(nodes.reshape(len(nodes), -1), np.full(boxes, self._order**2))
        terms = self._terms.take(level.near[far], axis=1)
        samples = Groups(offsets.take(far, axis=1), far_counts)
        dtype = np.float32 if self._weights.power <= _STEEPEST_IN_SINGLE else np.float64
        sums = self._weights.quick_sums(at_nodes, samples, terms, feedback, dtype=dtype)
        series = self._fit @ sums.reshape(boxes, self._order, self._order, 2).transpose(0, 3, 1, 2) @ self._fit.T
        return level._replace(
            near=level.near[~is_far],
            counts=level.counts - far_counts,
            centres=centres,
            far_field=level.far_field + series,
        )

    def _interpolate(self, level: _Level, unit: Array) -> Array:
        """The (2, n) far sums at the targets, which come box by box, from their places within their boxes."""
        result, done = np.empty(unit.shape), 0
        # Enough boxes at a time to make each step worth its call, and few enough to stay in the cache.
        for boxes in batches(len(level.targets), _TARGETS_AT_ONCE / level.targets.mean()):
            stops = np.cumsum(level.targets[boxes]).tolist()
            rows, done = slice(done, done + stops[-1]), done + stops[-1]
            east, north = chebyshev(unit[:, rows], self._order).transpose(1, 0, 2)
            partial = np.empty((2 * self._order, stops[-1]))
            for series, start, stop in zip(level.far_field[boxes], [0, *stops], stops):
                partial[:, start:stop] = matrix_product(series.reshape(-1, self._order), north[:, start:stop])
            result[:, rows] = np.einsum("cin,in->cn", partial.reshape(2, self._order, -1), east)
        return result


def _box_numbers(finest: Indices, shape: Indices) -> Indices:
    """Of the boxes that places lie in, column by column, from their columns and rows among the finest boxes."""
    columns, rows = shape.tolist()
    numbers: Indices = finest[0] // (_MOST_BOXES_ALONG // columns) * rows + finest[1] // (_MOST_BOXES_ALONG // rows)
    return numbers
