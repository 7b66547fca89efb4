"""Predicts on the workers of any `concurrent.futures` executor, sending the surface only where it is lacking."""

from __future__ import annotations

import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from itertools import islice

from ..predictor import Prediction, Surface
from ..support.arrays import Array
from ..support.feedback import Feedback

# In each worker process, the surfaces of the latest runs.
_cached_surfaces: dict[str, Surface] = {}
_MOST_CACHED = 2


def predict_remotely(
    executor: Executor, surface: Surface, places: Iterable[Array], error: bool, in_flight: int, feedback: Feedback
) -> Iterator[Prediction]:
    """A prediction for each array of places, in order.

    An executor cannot address its workers. So a tile is first sent without the surface. If its worker lacks that,
    the tile is sent again with it, for the worker to keep.
    """
    key, remaining = uuid.uuid4().hex, iter(places)
    pending: list[tuple[Array, Future[Prediction | None]]] = []
    try:
        while True:
            feedback.check()
            pending += [
                (xy, executor.submit(_predict, key, None, xy, error))
                for xy in islice(remaining, in_flight - len(pending))
            ]
            if not pending:
                return
            if not pending[0][1].done():
                wait([future for _, future in pending if not future.done()], 0.2, FIRST_COMPLETED)
            for position, (xy, future) in enumerate(pending):
                if future.done() and future.result() is None:
                    pending[position] = xy, executor.submit(_predict, key, surface, xy, error)
            first = pending[0][1]
            prediction = first.result() if first.done() else None
            if prediction is not None:
                del pending[0]
                yield prediction
    finally:
        for _, future in pending:
            future.cancel()
        _cached_surfaces.pop(key, None)


def _predict(key: str, supplied: Surface | None, xy: Array, error: bool) -> Prediction | None:
    if supplied is not None:
        _cached_surfaces[key] = supplied
        for stale in list(_cached_surfaces)[:-_MOST_CACHED]:
            _cached_surfaces.pop(stale, None)
    surface = supplied or _cached_surfaces.get(key)
    return None if surface is None else surface.predict(xy, error=error)
