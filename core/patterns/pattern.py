"""Events in a study window."""

from __future__ import annotations

import copy
from functools import cached_property

import numpy as np

from ..geometry.equal_area import cell_areas, flattening
from ..geometry.grid import bounds
from ..geometry.polygon import Polygon
from ..geometry.space import Ellipsoid, as_coordinates, check_degrees, unwrapped
from ..support.arrays import Array
from ..support.errors import DataError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr


class Pattern:
    """Events at (n, 2) `xy`, inside a `window` (by default their bounding box). Coincident events all count.

    With an `ellipsoid`, coordinates are longitude and latitude, distances metres and areas square metres.
    """

    def __init__(
        self,
        xy: Array,
        window: Polygon | None = None,
        *,
        weights: Array = None,
        ellipsoid: Ellipsoid | None = None,
        feedback: Feedback = SILENT,
    ) -> None:
        xy = as_coordinates(xy)
        weights = np.ones(len(xy)) if weights is None else np.asarray(weights, dtype=float)
        _check_events(xy, weights)
        if ellipsoid:
            check_degrees(xy)
            xy = unwrapped(xy) if window is None else np.column_stack([_within_turn(xy[:, 0], window), xy[:, 1]])
        self.ellipsoid, self.boxed = ellipsoid, window is None
        self.window = window or Polygon.rectangle(bounds(xy))
        if not self.window.area > 0:
            raise DataError(
                tr(
                    "The study window has no area. Without a MASK or an EXTENT it is the events' bounding box, "
                    "so give one of those."
                )
            )
        inside = self.window.contains(xy)
        if not inside.any():
            raise DataError(tr("No events lie inside the study window. Check the mask or the extent, and their CRS."))
        if not inside.all():
            feedback.info(tr("{count:,} events lie outside the study window and are left out.", count=(~inside).sum()))
            xy, weights = xy[inside], weights[inside]
        if not weights.any():
            raise DataError(tr("Every weight is zero, so there is nothing to map. Choose another WEIGHT_FIELD."))
        self.xy: Array = xy
        self.weights: Array = weights

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def area(self) -> float:
        edges = np.reshape(self.window.extent, (2, 2)).T
        return float(cell_areas(self.window, edges[0], edges[1], self.ellipsoid).sum())

    @cached_property
    def flat(self) -> tuple[Pattern, float]:
        """The pattern on a plane with true areas, and the largest share by which that changes a distance."""
        if self.ellipsoid is None:
            return self, 0.0
        project, distortion = flattening(self.window, self.ellipsoid)
        flat = copy.copy(self)
        step = max(np.ptp(np.reshape(self.window.extent, (2, 2)), axis=0)) / 200
        flat.xy, flat.window = project(self.xy), self.window.mapped(project, step)
        flat.ellipsoid, flat.boxed = None, False
        return flat, distortion


def require_events(pattern: Pattern, needed: int) -> None:
    if len(pattern) < needed:
        raise DataError(
            tr(
                "This needs at least {needed} events inside the study window, and there are {count}.",
                needed=needed,
                count=len(pattern),
            )
        )


def _check_events(xy: Array, weights: Array) -> None:
    if not len(xy):
        raise DataError(tr("There are no events."))
    if weights.shape != (len(xy),) or not (np.isfinite(xy).all() and np.isfinite(weights).all()):
        raise DataError(tr("Every event needs finite coordinates and one finite weight."))
    if weights.min() < 0:
        raise DataError(
            tr(
                "{count:,} weights are negative, down to {lowest:g}. A weight counts events, so filter those "
                "out; to map a measured value, use kriging.",
                count=(weights < 0).sum(),
                lowest=weights.min(),
            )
        )


def _within_turn(longitude: Array, window: Polygon) -> Array:
    return longitude + 360 * np.round(((window.extent[0] + window.extent[2]) / 2 - longitude) / 360)
