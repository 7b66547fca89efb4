"""Measurements made ready for any predictor: finite, distinct and in a canonical order."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import Any

import numpy as np

from ..geometry.space import Ellipsoid, Space, as_coordinates, build_tree, diagonal
from ..support.arrays import Array, subset
from ..support.checks import check_choice
from ..support.errors import DataError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.scipy_modules import csgraph, sparse

DUPLICATE_RULES = ("mean", "median", "refuse")
# As a fraction of the spacing: no survey resolves this, and no solver should have to.
_NEARLY_COINCIDENT = 5e-5


class Samples:
    """Values at places.

    `xy` is (n, 2); with an `ellipsoid` it is longitude and latitude, and every distance is in metres.
    Rows with a NaN are skipped. Coincident rows are merged by `duplicates`: "mean", "median" or "refuse".
    Samples are then sorted by place, so no result depends on the order of the rows; `rows` holds each
    sample's position in the input.
    """

    def __init__(
        self,
        xy: Array,
        values: Array,
        *,
        ellipsoid: Ellipsoid | None = None,
        duplicates: str = "mean",
        feedback: Feedback = SILENT,
    ) -> None:
        xy, values = as_coordinates(xy), np.asarray(values, dtype=float)
        if values.shape != (len(xy),):
            raise DataError(tr("Give one value for each of the {count:,} places.", count=len(xy)))
        check_choice("duplicates", duplicates, DUPLICATE_RULES)
        rows = np.flatnonzero(np.isfinite(values) & np.isfinite(xy).all(axis=1))
        if len(rows) == 0:
            raise DataError(tr("There are no samples: no row has both a place and a value."))
        if len(rows) < len(xy):
            feedback.info(tr("Skipped {count:,} rows without a place or a value.", count=len(xy) - len(rows)))
        rows = rows[np.lexsort((xy[rows, 1], xy[rows, 0]))]
        self.xy: Array = xy[rows]
        self.values: Array = values[rows]
        self.rows: Array = rows
        self.space = Space(self.xy, ellipsoid)
        self.points: Array = self.space.embed(self.xy)
        self._merge_coincident(duplicates, feedback)
        if len(self) == 1:
            raise DataError(
                tr(
                    "All the samples are at one place, ({x:.10g}, {y:.10g}). A map needs samples at several "
                    "places: check the coordinates.",
                    x=self.xy[0, 0],
                    y=self.xy[0, 1],
                )
            )
        if self.constant:
            feedback.warn(
                tr("There is no variation: every sample is {value:g}, so the map is constant.", value=self.values[0])
            )

    def __len__(self) -> int:
        return len(self.values)

    @property
    def constant(self) -> bool:
        return bool(np.ptp(self.values) <= 1e-14 * np.abs(self.values).max())

    @cached_property
    def tree(self) -> Any:
        return build_tree(self.points)

    @cached_property
    def spacing(self) -> float:
        """The typical distance between neighbouring samples: half the way to the fourth nearest."""
        nearest, _ = self.tree.query(self.points[subset(len(self), 2000)], k=[min(5, len(self))])
        return float(np.median(nearest)) / 2

    @cached_property
    def diagonal(self) -> float:
        return diagonal(self.points)

    def take(self, chosen: Array) -> Samples:
        """The samples that a mask or ascending indices choose, in the same space."""
        taken = copy.copy(self)
        taken._keep(chosen)
        return taken

    def with_values(self, values: Array) -> Samples:
        changed = copy.copy(self)
        changed.values = values
        return changed

    def coincident(self, points: Array) -> Array:
        """The index of the sample at each point, up to the rounding of coordinates; len(self) for none."""
        return self.tree.query(points, distance_upper_bound=1e-8 * self.spacing)[1]

    def _keep(self, chosen: Array) -> None:
        self.xy, self.points = self.xy[chosen], self.points[chosen]
        self.values, self.rows = self.values[chosen], self.rows[chosen]
        for derived in ("tree", "spacing", "diagonal"):
            self.__dict__.pop(derived, None)

    def _merge_coincident(self, rule: str, feedback: Feedback) -> None:
        xy, values, rows = self.xy, self.values, self.rows
        new_place = np.r_[True, (xy[1:] != xy[:-1]).any(axis=1)]
        place = np.cumsum(new_place) - 1
        self._keep(new_place)
        distinct = len(self)
        close = self.tree.query_pairs(_NEARLY_COINCIDENT * self.spacing, output_type="ndarray")
        if len(close):
            links = sparse.coo_matrix((np.ones(len(close)), close.T), shape=(distinct, distinct))
            cluster = csgraph.connected_components(links, directed=False)[1]
            place = cluster[place]
            self._keep(np.unique(cluster, return_index=True)[1])
        if len(self) == len(values):
            return
        counts = np.bincount(place)
        if rule == "refuse":
            x, y = self.xy[counts.argmax()]
            raise DataError(
                tr(
                    "{count:,} samples coincide at ({x:.10g}, {y:.10g}). Remove the duplicates, or let "
                    "DUPLICATES merge them by their mean or median.",
                    count=counts.max(),
                    x=x,
                    y=y,
                )
            )
        starts = np.cumsum(counts) - counts
        order = np.lexsort((values, place))
        values = values[order]
        self.rows = np.minimum.reduceat(rows[order], starts)
        if rule == "mean":
            self.values = np.add.reduceat(values, starts) / counts
        else:
            self.values = (values[starts + (counts - 1) // 2] + values[starts + counts // 2]) / 2
        feedback.info(
            tr(
                "Merged {count:,} coincident samples into {places:,}, by their {rule}.",
                count=counts[counts > 1].sum(),
                places=(counts > 1).sum(),
                rule=tr("mean") if rule == "mean" else tr("median"),
            )
        )
        if len(close):
            x, y = xy[new_place][close[0, 0]]
            feedback.warn(
                tr(
                    "Some samples nearly coincide, for example at ({x:.10g}, {y:.10g}). They are too close to "
                    "tell apart and were merged as duplicates: check whether they are repeats.",
                    x=x,
                    y=y,
                )
            )
