"""Runs a surface over a grid or a long list of places, a piece at a time and on every core."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Callable

import numpy as np

from ..geometry.equal_area import quadrature
from ..geometry.grid import Grid, Tile
from ..geometry.polygon import Polygon
from ..predictor import Prediction, Surface
from ..support.arrays import Array, batches
from ..support.checks import check_positive
from ..support.feedback import SILENT, Feedback
from ..support.parallel import collect_threaded, map_threaded
from .remote import predict_remotely


def predict_tiles(
    surface: Surface,
    grid: Grid,
    *,
    error: bool = True,
    locate: Callable[[Tile], Array] | None = None,
    executor: Executor | None = None,
    in_flight: int = 16,
    feedback: Feedback = SILENT,
) -> Iterator[tuple[Tile, Prediction]]:
    """Yield each tile with its prediction, shaped (rows, columns). Few tiles are held at any time.

    `locate` replaces `grid.centres`: it gives a tile's cells in the samples' coordinates, NaN for those
    to leave empty. It is called on the caller's thread. Tiles run on this machine's cores, or on an
    `executor` with at most `in_flight` of them out at once.
    """
    places = map(locate or grid.centres, grid.tiles())
    inner = feedback.muted()
    if executor is None:
        results = map_threaded(lambda xy: surface.predict(xy, error=error, feedback=inner), places, feedback)
    else:
        check_positive(in_flight=in_flight)
        results = predict_remotely(executor, surface, places, error, in_flight, feedback)
    done = 0
    for prediction, tile in zip(results, grid.tiles()):
        done += tile.rows * tile.columns
        feedback.step(done, grid.rows * grid.columns)
        yield tile, _shaped(prediction, tile)


def _shaped(prediction: Prediction, tile: Tile) -> Prediction:
    return prediction.apply(lambda array: array.reshape(tile.rows, tile.columns, *array.shape[1:]))


def predict_grid(surface: Surface, grid: Grid, *, error: bool = True, feedback: Feedback = SILENT) -> Prediction:
    """The whole grid in memory, shaped (rows, columns) with north at the top."""
    whole = None
    for tile, part in predict_tiles(surface, grid, error=error, feedback=feedback):
        whole = whole or part.apply(lambda array: np.empty((grid.rows, grid.columns, *array.shape[2:])))
        whole.put(tile.slices, part)
    return whole or Prediction(np.empty((grid.rows, grid.columns)))


def predict_in_pieces(predict: Callable[[slice], Prediction], count: int, feedback: Feedback, size: int) -> Prediction:
    """Join `predict` of consecutive slices of range(count), computed on every core."""
    pieces = list(batches(count, size)) or [slice(0, 0)]
    return Prediction.join(collect_threaded(predict, pieces, feedback))


def predict_points(surface: Surface, xy: Array, feedback: Feedback) -> Prediction:
    inner = feedback.muted()
    return predict_in_pieces(lambda part: surface.predict(xy[part], feedback=inner), len(xy), feedback, 4096)


def predict_polygon(surface: Surface, polygon: Polygon, feedback: Feedback = SILENT) -> Prediction:
    """The mean over a polygon, from about 256 points that fill it, or more if it spans many samples."""
    samples = surface.samples
    ellipsoid = samples.space.ellipsoid
    xy, areas = quadrature(polygon, 256, ellipsoid)
    finer = min(int(25 * areas.sum() / samples.spacing**2), 2500)
    if finer > 400:
        xy, areas = quadrature(polygon, finer, ellipsoid)
    return surface.predict_mean(xy, areas / areas.sum(), feedback)
