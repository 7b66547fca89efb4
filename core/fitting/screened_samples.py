"""Robust kriging's screened on each sample: a screening, then a second look at what it rejected."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..search.settings import Search
from ..solver.from_variogram import ordinary_solver
from ..solver.hot_spots import HotSpot, borne_out, find_hot_spots
from ..solver.screening import screen, winsorise
from ..support.arrays import Array, Flags
from ..support.feedback import Feedback
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram, is_smooth
from .symmetrising import LogScale

# As a share of the semivariance between neighbours. At 4 standard errors, a sample must then be off by about the
# usual step between neighbours: anything less is a misfit of the model rather than a gross error.
_LEAST_NUGGET = 1 / 8
# As a share of the limit. The edge of a hot spot may fall short of rejection, and still bear its centre out.
_SUSPECT = 0.75


class ScreenedSamples(NamedTuple):
    sound: Flags  # passed the screening, and is no part of a hot spot
    kept: Flags  # sound, or borne out by its neighbours
    z_score: Array
    hot_spots: list[HotSpot]
    model: Variogram  # on the `scale`, as the z-scores are
    scale: LogScale | None


def _partly_smooth(model: Variogram) -> bool:
    return any(map(is_smooth, model.structures))


def _with_least_nugget(model: Variogram, spacing: float) -> Variogram:
    """A smooth model without noise claims errors so small that the slightest misfit would count as an outlier."""
    if not _partly_smooth(model):
        return model
    lacking = _LEAST_NUGGET * float(model.semivariance([spacing])[0]) - model.nugget
    return Variogram((Term(model.nugget + lacking, NUGGET), *model.structures)) if lacking > 0 else model


def judge(
    samples: Samples, model: Variogram, scale: LogScale | None, search: Search, limit: float, feedback: Feedback
) -> ScreenedSamples:
    """The `samples` and their `model` are already on the `scale`."""
    if limit:
        model = _with_least_nugget(model, samples.spacing)
    sound, z_score, limit = screen(samples, model, search, limit, feedback)
    if sound.all():
        return ScreenedSamples(sound, sound, z_score, [], model, scale)
    suspects = np.flatnonzero(~sound | (np.abs(z_score) > _SUSPECT * limit))
    rest, quiet = ordinary_solver(samples.take(sound), model, search, feedback.muted()), feedback.muted()
    estimate, passed = rest.at_points(samples.xy[suspects], False, True, quiet), sound[suspects]
    if passed.any():
        estimate.put(passed, rest.leave_out(np.cumsum(sound)[suspects[passed]] - 1, quiet))
    excess, error = samples.values[suspects] - estimate.value[:, 0], np.sqrt(estimate.variance)
    # A good sample between outliers can be the first to go. With them gone, it fits again.
    cleared = ~passed & (np.abs(excess) < _SUSPECT * limit * error)
    if scale:
        cleared |= ~passed & _slight(rest.samples, scale, samples.values[suspects], estimate.value[:, 0])
    sound[suspects[cleared]], z_score[suspects[cleared]] = True, excess[cleared] / error[cleared]
    kept = sound.copy()
    kept[suspects] |= borne_out(rest.samples, samples.points[suspects], samples.values[suspects], excess, error)
    outlying = ~cleared & (np.abs(excess) > 0)
    spots = [
        spot for spot in find_hot_spots(samples, suspects[outlying], excess[outlying]) if not sound[spot.members].all()
    ]
    spots = [spot for spot in spots if spot.credible or not kept[spot.members].all()]
    for spot in spots:
        if spot.credible:
            sound[spot.members], kept[spot.members] = False, True
    return ScreenedSamples(sound, kept, z_score, spots, model, scale)


def _slight(sound: Samples, scale: LogScale, observed: Array, predicted: Array) -> Flags:
    """A logarithm magnifies its short tail, but a miss within the usual step between neighbours harms no map."""
    values = scale.inverse(sound.values)
    nearest = sound.tree.query(sound.points, k=[2])[1][:, 0]
    return np.abs(scale.inverse(observed) - scale.inverse(predicted)) < np.median(np.abs(values - values[nearest]))


def edited_values(
    samples: Samples, screened: ScreenedSamples, search: Search, width: float, spare_slopes: bool, feedback: Feedback
) -> Array:
    """The kept values, winsorised on the screened's scale. A hot spot is not edited, and lifts no neighbour."""
    sound, scale = samples.take(screened.sound), screened.scale
    scaled = scale.forward(sound.values) if scale else sound.values
    solver = ordinary_solver(sound.with_values(scaled), screened.model, search, feedback.muted())
    held = winsorise(solver, width, spare_slopes and _partly_smooth(screened.model), feedback)
    values = samples.values.copy()
    values[screened.sound] = np.where(held == scaled, sound.values, scale.inverse(held) if scale else held)
    return values[screened.kept]
