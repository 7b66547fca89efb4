"""A coarse map under a setup and a model, its validation, and the weights behind any place on it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..evaluation.assessment import Verdict, assess
from ..evaluation.mapped import Mapped
from ..evaluation.suspects import Subject
from ..evaluation.validation import SCORED_SAMPLES, Validation, leave_one_out
from ..geometry.grid import Grid, bounds
from ..geometry.outline import Footprint, grown_to_hold
from ..geometry.space import transform
from ..predictor import Prediction
from ..predictors.kriging.surface import KrigingSurface, solver_of
from ..search.settings import SMALL_DATA, uses_all
from ..solver.solver import search_metric
from ..support.arrays import Array, Indices
from ..support.feedback import Feedback
from ..support.findings import Log
from ..support.large_stack import inverted
from ..support.round_numbers import rounded_outwards
from ..variogram.model import Variogram
from .editing import anisotropy_of, ellipse
from .setup import Setup
from .survey import Survey

# Along the longer side: about a cell for every two pixels of the window.
_CELLS = 128
# With more samples, a draft with a quarter of the cells comes first, so that the map keeps up with the mouse.
_DRAFT_FROM = 300
# Of the values' range, and far below one step of a colour ramp.
_TOLERANCE = 1e-3
_MARGIN = 0.04


class Canvas:
    """The preview's grid. `places` are its (rows, columns, 2) centres, and `draft` those of cells twice as wide.

    Both are NaN where clipped.
    """

    def __init__(self, survey: Survey, clip: str) -> None:
        west, south, east, north = bounds(survey.xy)
        longer = max(east - west, north - south)
        margin, geographic = _MARGIN * longer, survey.samples.space.ellipsoid is not None
        coarse = Grid.covering((west - margin, south - margin, east + margin, north + margin), 2 * longer / _CELLS)
        footprint = None if clip == "none" else Footprint(survey.xy, survey.samples.space, clip == "outline")
        if footprint and not (geographic and max(-south, north) + longer / 3 > 90):
            coarse = grown_to_hold(coarse, footprint.contains)
        side = coarse.cell_width / 2
        self.grid = Grid(coarse.west, coarse.north, side, side, 2 * coarse.columns, 2 * coarse.rows)
        # How much taller than wide a square of the grid is on the ground.
        self.aspect = 1 / max(0.1, math.cos(math.radians((south + north) / 2))) if geographic else 1.0

        def centres(grid: Grid) -> Array:
            places = grid.centres()
            if geographic:
                places[np.abs(places[:, 1]) > 90] = np.nan
            if footprint:
                places[~footprint.contains(places)] = np.nan
            return places.reshape(grid.rows, grid.columns, 2)

        self.places, self.draft = centres(self.grid), centres(coarse)


@dataclass(frozen=True, eq=False)
class Preview:
    """`validated` gives each entry of the `validation` its position among the samples."""

    canvas: Canvas
    surface: KrigingSurface
    value: Array
    std_error: Array
    validation: Validation
    validated: Indices
    verdict: Verdict

    @property
    def is_draft(self) -> bool:
        return self.value.shape != self.canvas.places.shape[:2]


def make_preview(survey: Survey, canvas: Canvas, setup: Setup, model: Variogram, feedback: Feedback) -> Preview:
    predictor = replace(setup, trend=survey.degree(setup.trend, feedback)).predictor(
        model, survey.drift, survey.known_mean
    )
    log = Log(feedback)
    log.findings += survey.findings
    surface = predictor.fit(survey.samples, log)
    validation = leave_one_out(surface, at_most=SCORED_SAMPLES, feedback=feedback)
    places = canvas.draft if len(survey.samples) > _DRAFT_FROM else canvas.places
    (value, error), mapped = _maps(surface, places, feedback), Mapped(prepare=lambda each: each.approximate(_TOLERANCE))
    mapped.add(Prediction(value.ravel(), error.ravel()), places.reshape(-1, 2).__getitem__)
    verdict = assess(
        surface,
        predictor.fit,
        validation,
        mapped,
        Subject(survey.field, survey.row_name, units=survey.value_units),
        log,
    )
    return Preview(canvas, surface, value, error, validation, survey.sample_of_row[validation.rows], verdict)


def sharpened(draft: Preview, feedback: Feedback) -> Preview:
    value, error = _maps(draft.surface, draft.canvas.places, feedback)
    return replace(draft, value=value, std_error=error)


def _maps(surface: KrigingSurface, places: Array, feedback: Feedback) -> tuple[Array, Array]:
    found = surface.approximate(_TOLERANCE).predict(places.reshape(-1, 2), feedback=feedback)
    return found.value.reshape(places.shape[:2]), cast(Array, found.std_error).reshape(places.shape[:2])


def with_search_decided(setup: Setup, baseline: Preview) -> Setup:
    """Choosing the neighbourhood of large data takes seconds, so the automatic fit's choice is kept."""
    surface = baseline.surface
    chosen = setup.max_points is None and len(surface.samples) > SMALL_DATA > 2 * (surface.search.max_points or 0)
    return replace(setup, max_points=surface.search.max_points) if chosen else setup


def value_range(*maps: Array) -> tuple[float, float]:
    """Round limits for a legend that several maps share."""
    known = np.concatenate([each[np.isfinite(each)] for each in maps])
    return rounded_outwards(float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Probe:
    """A place's prediction, and its neighbours from the weightiest. All coordinates are those of the canvas.

    The `outline` is that of the search or, where all samples are used, of the model's practical range.
    """

    place: Array
    prediction: Prediction
    neighbours: Array
    weights: Array
    outline: Array
    uses_all: bool


def probe(survey: Survey, surface: KrigingSurface, x: float, y: float, feedback: Feedback) -> Probe:
    solver, place, space = solver_of(surface), np.array([[x, y]]), survey.samples.space
    used, weights = solver.weights_at(place, feedback)
    order = np.argsort(-np.abs(weights))
    everyone = uses_all(solver.search, len(solver.samples))
    if everyone:
        reach = surface.variogram.practical_range
        angle, ratio = anisotropy_of(surface.variogram)
        offsets = ellipse(angle, reach, ratio) if 0 < reach < math.inf else np.empty((0, 2))
    else:
        lags = solver.samples.points[used] - space.embed(place)
        metric = search_metric(solver.covariance, solver.samples)
        metric = np.eye(lags.shape[1]) if metric is None else metric
        # The search ends at the last neighbour if it found all that it wanted, and otherwise at its radius.
        reach = float(np.linalg.norm(transform(lags, metric), axis=1).max(initial=0.0))
        if len(used) < (solver.search.max_points or 0):
            reach = solver.search.radius or reach
        offsets = ellipse(0.0, reach, 1.0) @ inverted(metric[:2, :2])
    neighbours = survey.xy[survey.sample_of_row[solver.samples.rows[used[order]]]]
    outline = space.displace(place, offsets)[0]
    return Probe(place[0], surface.predict(place, feedback=feedback), neighbours, weights[order], outline, everyone)
