"""Evaluates a fitted surface at the samples, the targets and the cells, and says what could not be."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from ...core.data.drift import TargetDrift
from ...core.data.samples import Samples
from ...core.evaluation.mapped import Mapped
from ...core.evaluation.tiles import predict_points, predict_polygon, predict_tiles, predict_with_own_drift
from ...core.evaluation.validation import SCORED_SAMPLES, Validation, leave_one_out
from ...core.geometry.equal_area import quadrature
from ...core.geometry.grid import Tile
from ...core.geometry.polygon import Polygon
from ...core.predictor import Prediction, Surface
from ...core.series.surface import DATES_AT_ONCE, SeriesSurface
from ...core.support.arrays import Array, Indices, subset
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..inputs.grid import MapGrid
from ..inputs.targets import TargetPoints, Targets


def validate(surface: Surface, every_sample: bool, feedback: Feedback) -> Validation:
    result = leave_one_out(surface, at_most=None if every_sample else SCORED_SAMPLES, feedback=feedback)
    if len(result.rows) < len(surface.samples):
        feedback.info(
            tr(
                "Leave-one-out scores use {count:,} samples drawn at random. OUTPUT_VALIDATION uses all.",
                count=len(result.rows),
            )
        )
    if unpredicted := _unpredicted(result.prediction):
        feedback.info(tr("{count:,} samples have too few neighbours to be validated.", count=unpredicted))
    return result


def predict_targets(surface: Surface, targets: Targets, feedback: Feedback, drift: Array | None = None) -> Prediction:
    """One entry for each feature, which may have its own row of `drift`. A polygon or a multipoint gets its mean."""
    if isinstance(targets.places, TargetPoints):
        prediction = _at_points(surface, targets.places, drift, feedback)
    else:
        prediction = _over_polygons(surface, targets.places, targets.points_per_polygon, drift, feedback)
    if unpredicted := _unpredicted(prediction):
        feedback.warn(
            tr(
                "{count:,} targets have no prediction: they lack a location or a drift, or are out of reach.",
                count=unpredicted,
            )
        )
    return prediction


def predict_map(
    surface: Surface, cells: MapGrid, error: bool, mapped: Mapped, feedback: Feedback
) -> Iterator[tuple[Tile, Prediction]]:
    """Adds each tile to `mapped`. The tiles of a series come again for each period, with its next bands."""
    periods: Iterable[Surface] = [surface]
    count = 1
    if isinstance(surface, SeriesSurface):
        periods, count = surface.periods(), math.ceil(surface.observed().shape[1] / DATES_AT_ONCE)
    for number, period in enumerate(periods):
        stage = feedback.part(number / count, (number + 1) / count)
        for tile, prediction in predict_tiles(period, cells.grid, error=error, locate=cells.locate, feedback=stage):
            by_cell = prediction.apply(lambda array: array.reshape(-1, *array.shape[2:]))
            mapped.add(by_cell, None if number else partial(_centres, cells, tile))
            yield tile, prediction


def target_places(targets: Targets, samples: Samples) -> Array:
    """The points, or a few within each polygon."""
    if isinstance(targets.places, TargetPoints):
        return targets.places.xy
    polygons = [polygon for polygon in targets.places if polygon is not None]
    chosen = [polygons[number] for number in subset(len(polygons), 200)]
    return np.vstack([quadrature(polygon, 2000 // len(chosen), samples.space.ellipsoid)[0] for polygon in chosen])


def _centres(cells: MapGrid, tile: Tile, chosen: Indices) -> Array:
    return cells.to_input(cells.grid.centres(tile)[chosen])


def _unpredicted(prediction: Prediction) -> int:
    return int(np.isnan(prediction.value).all(axis=tuple(range(1, prediction.value.ndim))).sum())


def _at_points(surface: Surface, points: TargetPoints, drift: Array | None, feedback: Feedback) -> Prediction:
    xy, starts = points.xy, points.starts
    if drift is None:
        prediction = predict_points(surface, xy[starts[:-1]], feedback)
    else:
        prediction = predict_with_own_drift(surface, xy[starts[:-1]], drift, feedback)
    for multipoint in np.flatnonzero(np.diff(starts) > 1):
        members = xy[starts[multipoint] : starts[multipoint + 1]]
        mean = _for_feature(surface, drift, multipoint).predict_average(members, feedback.muted())
        prediction.put(np.array([multipoint]), mean)
    return prediction


def _over_polygons(
    surface: Surface, polygons: list[Polygon | None], points: int, drift: Array | None, feedback: Feedback
) -> Prediction:
    means = []
    for done, polygon in enumerate(polygons):
        feedback.step(done, len(polygons))
        if polygon is not None:
            means.append(predict_polygon(_for_feature(surface, drift, done), polygon, feedback.muted(), points=points))
    return Prediction.join(means).scatter(np.array([polygon is not None for polygon in polygons]))


def _for_feature(surface: Surface, drift: Array | None, feature: int) -> Surface:
    return surface if drift is None else surface.with_drift(TargetDrift(drift[feature : feature + 1]))
