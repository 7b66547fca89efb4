"""A vertical section along a line."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..geometry.grid import Grid, Tile
from ..geometry.space import build_tree, unwrapped
from ..predictor import Prediction
from ..support.arrays import Array, Indices
from ..support.errors import DataError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.parallel import map_threaded
from .profiles import Profiles
from .surface import DepthSurface

_COLUMNS, _ROWS = 384, 128
_FEWEST_DRAWN = 3  # holes


class Section:
    """In its `grid`, x is the distance along the `line` and y points up: the elevation, or the depth negated."""

    def __init__(self, samples: Profiles, line: Array | None) -> None:
        """With no line, it follows the long axis of the holes, through the values that stand out."""
        self._samples, self.line = samples, _long_axis(samples) if line is None else line
        self._along = np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(samples.space.embed(self.line), axis=0), axis=1))]
        if not self._along[-1] > 0:
            raise DataError(tr("The line of SECTION has no length."))
        top, height = samples.extent[0], float(np.ptp(samples.extent)) or 1.0
        self.grid = Grid(0.0, 0.0 - top, self._along[-1] / _COLUMNS, height / _ROWS, _COLUMNS, _ROWS)

    def places(self, distances: Array) -> Array:
        return np.column_stack([np.interp(distances, self._along, axis) for axis in self.line.T])

    def tiles(self, surface: DepthSurface, feedback: Feedback) -> Iterator[tuple[Tile, Prediction]]:
        quiet, tiles = feedback.muted(), list(self.grid.tiles())

        def predicted(tile: Tile) -> Prediction:
            centres = self.grid.centres(tile)
            return surface.predict_spans(self.places(centres[:, 0]), -centres[:, [1, 1]], quiet)

        for done, found in enumerate(map_threaded(predicted, tiles, feedback)):
            feedback.step(done, len(tiles))
            yield tiles[done], found

    def nearby(self) -> tuple[Indices, Array, float]:
        """The samples within about a spacing of the line, their distances along it, and that reach."""
        samples, steps = self._samples, np.linspace(0, self._along[-1], 4 * _COLUMNS)
        apart, step = build_tree(samples.space.embed(self.places(steps))).query(samples.points)
        nearest = np.full(samples.holes.max() + 1, np.inf)
        np.minimum.at(nearest, samples.holes, apart)
        reach = max(0.6 * samples.spacing, 1.001 * np.sort(nearest)[:_FEWEST_DRAWN].max())
        rows = np.flatnonzero(apart <= reach)
        return rows, steps[step[rows]], float(reach)


def _long_axis(samples: Profiles) -> Array:
    xy = unwrapped(samples.collars.xy) if samples.space.ellipsoid else samples.collars.xy
    axis, weights = np.linalg.eigh(np.cov(xy.T))[1][:, -1], (samples.values - np.median(samples.values)) ** 2
    places = xy[samples.collars.tree.query(samples.collars.space.embed(samples.xy))[1]]
    centre = np.average(places, axis=0, weights=weights if weights.any() else None)
    along = (xy - centre) @ (axis := axis * np.sign(axis[0] or axis[1]))
    return np.asarray(centre + np.outer([along.min(), along.max()], axis))
