"""Events in a study window."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..geometry.equal_area import cell_areas, equal_area_projection
from ..geometry.grid import bounds
from ..geometry.polygon import Polygon
from ..geometry.space import Ellipsoid, as_coordinates, check_degrees, longitude_shift, unwrapped
from ..support.arrays import Array, ArrayLike
from ..support.errors import DataError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr

# Before a window is projected, its sides are cut to this fraction of its length, so that they can bend.
_PIECES_ALONG = 200


class Flattened(NamedTuple):
    """A pattern on an equal-area plane. It unpacks as a plain pair."""

    pattern: Pattern
    distortion: float  # the largest share by which the projection changes a distance


class Pattern:
    """A point pattern: the places of events, and the window in which they were looked for.

    Coincident events all count. `len` gives the number of events in the window.

    Parameters
    ----------
    xy : array_like of shape (n, 2)
        Finite coordinates: east and north, or longitude and latitude in degrees with an `ellipsoid`.
    window : Polygon, optional
        The study area, in the same coordinates. Events outside it are left out. By default their bounding box.
    weights : array_like of shape (n,), optional
        How many events each row stands for, zero or more; by default 1. Only `KernelIntensity` uses them.
    ellipsoid : Ellipsoid, optional
        Give one, usually `WGS84`, for longitude and latitude. Distances are then metres, and areas square metres.
    feedback : Feedback, optional
        Hears how many events were left out.

    Attributes
    ----------
    xy : ndarray of shape (m, 2)
        The events in the window, in the order given. Longitudes may be moved by 360° so that they have no seam.
    weights : ndarray of shape (m,)
        The weight of each of them.
    window : Polygon
        The one given, or the bounding box.

    Raises
    ------
    DataError
        If the window has no area or no events, or the weights are negative or all zero.

    Examples
    --------
    >>> pattern = Pattern([(1, 1), (2, 7), (8, 3), (15, 5)], Polygon.rectangle((0, 0, 10, 10)))
    >>> len(pattern), pattern.area
    (3, 100.0)
    """

    def __init__(
        self,
        xy: ArrayLike,
        window: Polygon | None = None,
        *,
        weights: ArrayLike | None = None,
        ellipsoid: Ellipsoid | None = None,
        feedback: Feedback = SILENT,
    ) -> None:
        xy = as_coordinates(xy)
        weights = np.ones(len(xy)) if weights is None else np.asarray(weights, dtype=float)
        _check_events(xy, weights)
        if ellipsoid:
            check_degrees(xy)
            if window is None:
                xy = unwrapped(xy)
            else:
                middle = (window.extent[0] + window.extent[2]) / 2
                xy = np.column_stack([xy[:, 0] + longitude_shift(xy[:, 0], towards=middle), xy[:, 1]])
        self.ellipsoid = ellipsoid
        self.boxed = window is None  # whether the window is the events' own bounding box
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
        """The window's area, in square units of the coordinates, or square metres on an ellipsoid."""
        edges = np.reshape(self.window.extent, (2, 2)).T
        return float(cell_areas(self.window, edges[0], edges[1], self.ellipsoid).sum())

    @cached_property
    def flat(self) -> Flattened:
        """The pattern on a plane with true areas: itself, unless it is in longitude and latitude."""
        if self.ellipsoid is None:
            return Flattened(self, 0.0)
        project, distortion = equal_area_projection(self.window, self.ellipsoid)
        flat = copy.copy(self)
        step = max(np.ptp(np.reshape(self.window.extent, (2, 2)), axis=0)) / _PIECES_ALONG
        flat.xy, flat.window = project(self.xy), self.window.mapped(project, step)
        flat.ellipsoid, flat.boxed = None, False
        return Flattened(flat, distortion)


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
