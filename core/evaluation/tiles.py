"""Runs a surface over a grid or a long list of places, a piece at a time and on every core."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Callable

import numpy as np

from ..data.drift import TargetDrift
from ..geometry.equal_area import quadrature
from ..geometry.grid import Grid, Tile
from ..geometry.polygon import Polygon
from ..predictor import Prediction, Surface
from ..search.ordering import compact_runs
from ..support.arrays import Array, batches
from ..support.checks import check_positive
from ..support.feedback import SILENT, Feedback
from ..support.parallel import collect_threaded, map_threaded
from .remote import predict_remotely

# As shares of the values' range. A raster is single precision; points keep the eight digits that peers agree on.
GRID_TOLERANCE, _POINT_TOLERANCE = 1e-6, 1e-9
# Fewer points are predicted exactly, which from 3,000 samples takes a few seconds.
_MANY_POINTS = 16_384
# A polygon's mean is taken over about this many points (16 × 16). One that spans many samples gets 5 × 5 points
# for each square of the samples' spacing, if that is clearly more, and up to a limit that bounds the time.
_POLYGON_POINTS = 256
_POINTS_PER_SAMPLE = 25
_WORTH_REFINING = 400
_MOST_POLYGON_POINTS = 2500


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
    """Predict a grid tile by tile. Few tiles are held at any time, so the grid may be larger than the memory.

    Parameters
    ----------
    surface : Surface
        A fitted predictor.
    grid : Grid
        The cells, in the samples' coordinates unless `locate` is given.
    error : bool, default True
        False skips the standard error and the interval, which are most of kriging's cost.
    locate : callable, optional
        Replaces `grid.centres`, for a mask or a grid in another CRS. Given a `Tile`, it returns the (n, 2) places
        of its cells in the samples' coordinates, NaN for those to leave empty. It runs on the caller's thread.
    executor : concurrent.futures.Executor, optional
        Where to run the tiles, such as a cluster. By default, on threads of this process.
    in_flight : int, default 16
        The most tiles that are out on the `executor` at once. Unused without one.
    feedback : Feedback, optional
        Receives progress and messages, and can cancel.

    Yields
    ------
    tile : Tile
        In the order of `grid.tiles()`.
    prediction : Prediction
        Its arrays are shaped (tile.rows, tile.columns), with a further axis if the surface has several bands.
    """
    places, surface = map(locate or grid.centres, grid.tiles()), surface.approximate(GRID_TOLERANCE)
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
    """Predict at the centre of every cell of a grid, in memory and on several cores.

    Parameters
    ----------
    surface : Surface
        A fitted predictor.
    grid : Grid
        The cells, in the samples' coordinates.
    error : bool, default True
        False skips the standard error and the interval, which are most of kriging's cost.
    feedback : Feedback, optional
        Receives progress and messages, and can cancel.

    Returns
    -------
    Prediction
        Its arrays are shaped (grid.rows, grid.columns) with north at the top, with a further axis if the surface
        has several bands.

    Examples
    --------
    >>> surface = InverseDistance().fit(Samples([(5, 15), (25, 5)], [0, 10]))
    >>> predict_grid(surface, Grid.covering((0, 0, 30, 20), 10)).value.round(1).tolist()
    [[0.0, 3.3, 8.0], [2.0, 6.7, 10.0]]
    """
    whole = None
    for tile, part in predict_tiles(surface, grid, error=error, feedback=feedback):
        if whole is None:
            # The first tile shows which arrays the surface gives, and how many bands they have.
            whole = part.apply(lambda array: np.empty((grid.rows, grid.columns, *array.shape[2:])))
        whole.put(tile.slices, part)
    return whole or Prediction(np.empty((grid.rows, grid.columns)))


def predict_in_pieces(predict: Callable[[slice], Prediction], count: int, feedback: Feedback, size: int) -> Prediction:
    """Join `predict` of consecutive slices of range(count), computed on every core."""
    pieces = list(batches(count, size)) or [slice(0, 0)]
    return Prediction.join(collect_threaded(predict, pieces, feedback))


def predict_points(surface: Surface, xy: Array, feedback: Feedback) -> Prediction:
    inner = feedback.muted()
    if len(xy) <= _MANY_POINTS:
        return predict_in_pieces(lambda part: surface.predict(xy[part], feedback=inner), len(xy), feedback, 4096)
    # Compact pieces share their neighbours and their far samples, as tiles do.
    order = compact_runs(np.where(np.isfinite(xy), xy, 0.0), _MANY_POINTS).ravel()
    position = np.unique(order, return_index=True)[1]
    places, quick = np.full((len(order), 2), np.nan), surface.approximate(_POINT_TOLERANCE)
    places[position] = xy
    found = predict_in_pieces(
        lambda part: quick.predict(places[part], feedback=inner), len(order), feedback, _MANY_POINTS
    )
    return found.apply(lambda array: array[position])


def predict_with_own_drift(surface: Surface, xy: Array, drift: Array, feedback: Feedback) -> Prediction:
    """At points that each have a row of `drift`."""
    known, inner = np.isfinite(xy).all(axis=1), feedback.muted()
    if not known.any():
        return surface.predict(xy)
    xy, drift = xy[known], drift[known]

    def predict(part: slice) -> Prediction:
        return surface.with_drift(TargetDrift(drift[part])).predict(xy[part], feedback=inner)

    return predict_in_pieces(predict, len(xy), feedback, 4096).scatter(known)


def predict_polygon(surface: Surface, polygon: Polygon, feedback: Feedback = SILENT, *, points: int = 0) -> Prediction:
    """The mean over a polygon, from so many `points` that fill it: by default 256, or more if it spans many samples."""
    samples = surface.samples
    ellipsoid = samples.space.ellipsoid
    xy, areas = quadrature(polygon, points or _POLYGON_POINTS, ellipsoid)
    finer = min(int(_POINTS_PER_SAMPLE * areas.sum() / samples.spacing**2), _MOST_POLYGON_POINTS)
    if finer > max(_WORTH_REFINING, points):
        xy, areas = quadrature(polygon, finer, ellipsoid)
    return surface.predict_mean(xy, areas / areas.sum(), feedback)
