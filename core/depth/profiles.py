"""Samples with depths. Several share a place, and those of one hole are validated together."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..data.nondetects import Bounds, merged_with_bounds, substituted
from ..data.repeats import coincidence, merged, merged_in_words
from ..data.samples import SAME_PLACE, Samples
from ..geometry.space import Ellipsoid, Space, build_tree
from ..support.arrays import Array, Flags, Indices, Selection
from ..support.errors import DataError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.scipy_modules import KDTree
from .covariance import HOLE_NUMBER, NO_HOLE

_ASTRAY = 3.0  # times the span of the middle 90% of the depths


class Profiles(Samples):
    """`spans` are the (n, 2) tops and bottoms, as depths that grow downwards. `holes` numbers each one's hole."""

    def __init__(
        self,
        xy: Array,
        spans: Array,
        values: Array,
        holes: Indices | None = None,
        *,
        ellipsoid: Ellipsoid | None = None,
        duplicates: str = "mean",
        censored: Indices | None = None,
        nondetects: str = "auto",
        feedback: Feedback = SILENT,
    ) -> None:
        """All the rows are finite. Without `holes`, each place is one."""
        keys, self.rows, sample, counts = np.unique(
            np.column_stack([xy, spans]), axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        self.sample_of_row = sample = sample.ravel()
        self.xy, self.spans, self.errors = np.ascontiguousarray(keys[:, :2]), keys[:, 2:], None
        if counts.max() > 1:
            if duplicates == "refuse":
                raise coincidence(counts.max(), self.xy[counts.argmax()])
            feedback.info(merged_in_words(counts[counts > 1], duplicates))
        self.values, self.bounds = merged(sample, values, duplicates), None
        if censored is not None:
            reported, sides = merged_with_bounds(sample, values, censored, duplicates, nondetects)
            self.values, self.bounds = substituted(reported, sides, nondetects), Bounds.of(reported, sides, nondetects)
        places = np.cumsum(np.r_[0, np.diff(self.xy, axis=0).any(axis=1)])
        # Numbered by place, so that neither their names nor the order of the rows matters.
        _, first, hole = np.unique(
            places if holes is None else holes[self.rows], return_index=True, return_inverse=True
        )
        self.holes: Indices = np.argsort(np.argsort(first))[hole]
        self.space = Space(self.xy, ellipsoid)
        self.points = self.space.embed(self.xy)
        if self.holes.max() == 0 or places[-1] == 0:
            raise DataError(
                tr("All the samples are in one hole. A map needs several: check the places and HOLE_FIELD.")
            )

    @cached_property
    def located(self) -> Array:
        """As the covariance takes them."""
        return located(self.points, self.spans, self.holes)

    @cached_property
    def is_astray(self) -> Flags:
        """Whether a sample's depth is far beyond those of most, as a slip or a code would be."""
        low, high = np.quantile(self.spans, [0.05, 0.95])
        room = _ASTRAY * (high - low) or np.inf
        return np.asarray((self.spans[:, 0] < low - room) | (self.spans[:, 1] > high + room))

    @property
    def extent(self) -> tuple[float, float]:
        """The least and the greatest depth of the others."""
        spans = self.spans if self.is_astray.all() else self.spans[~self.is_astray]
        return float(spans.min()), float(spans.max())

    @cached_property
    def collars(self) -> Samples:
        """The place of each hole's middle sample."""
        order = np.lexsort((self.spans[:, 0], self.holes))
        counts = np.unique(self.holes, return_counts=True)[1]
        middle = order[np.cumsum(counts) - (counts + 1) // 2]
        xy = self.xy[middle] if np.ptp(self.xy[middle], axis=0).any() else self.xy
        return Samples(xy, np.zeros(len(xy)), ellipsoid=self.space.ellipsoid)

    @cached_property
    def spacing(self) -> float:
        """Of the holes."""
        return self.collars.spacing

    @cached_property
    def stations(self) -> Indices:
        """The holes, with any twins as one."""
        collars, (_, first, hole) = self.collars, np.unique(self.holes, return_index=True, return_inverse=True)
        if collars.stations is None:
            return hole
        return np.asarray(collars.stations[collars.tree.query(collars.space.embed(self.xy[first]))[1]][hole])

    def as_targets(self, xy: Array, spans: Array) -> Array:
        """A place that is a sample's lies in its hole."""
        points = self.space.embed(xy)
        return located(points, spans, np.append(self.holes, NO_HOLE)[self.coincident(points)])

    def same_as(self, targets: Array) -> Indices:
        """The sample at each target's place and over its interval, or their count for none."""
        found, rows = np.full(len(targets), len(self)), np.flatnonzero(targets[:, HOLE_NUMBER] != NO_HOLE)
        if len(rows):
            tree, units = self._in_depth
            found[rows] = tree.query(targets[rows, :HOLE_NUMBER] / units, distance_upper_bound=SAME_PLACE)[1]
        return found

    @cached_property
    def _in_depth(self) -> tuple[KDTree, Array]:
        units = np.r_[[self.spacing] * self.points.shape[1], [np.ptp(self.spans) or 1.0] * 2]
        return build_tree(self.located[:, :HOLE_NUMBER] / units), units

    def _keep(self, chosen: Selection) -> None:
        spacing = self.spacing
        super()._keep(chosen)
        self.spans, self.holes, self.spacing = self.spans[chosen], self.holes[chosen], spacing
        for derived in ("located", "collars", "is_astray", "_in_depth"):
            self.__dict__.pop(derived, None)


def located(points: Array, spans: Array, holes: Array | Indices) -> Array:
    return np.column_stack([points, spans.mean(axis=1), (spans[:, 1] - spans[:, 0]) / 2, holes])
