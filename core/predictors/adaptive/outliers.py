"""Which samples adaptive kriging leaves out. By itself it does so only on strong evidence."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data.samples import Samples
from ...data.trend import Trend
from ...fitting.one_fit import MIN_SAMPLES
from ...fitting.screened import USUAL_REJECTION, pilot_model, screen_by_fit, screening_scale
from ...fitting.screened_samples import ScreenedSamples, judge
from ...fitting.settings import FitSettings
from ...search.settings import USUAL_NEIGHBOURS, Search
from ...solver.from_variogram import ordinary_solver
from ...solver.hot_spots import HotSpot
from ...solver.screening import dominant_value
from ...support.arrays import Array, Flags, Indices
from ...support.feedback import Feedback
from ...support.scipy_modules import csgraph, sparse
from ...variogram.settings import LagSettings
from .scales import by_symmetry, usable_scales

OUTLIER_RULES = ("auto", "keep", "screen")
_ESTIMATOR, _SEARCH = "cressie", Search(USUAL_NEIGHBOURS)
# In local standard errors. Real surveys have heavy tails, but very seldom pass this on the scale that suits them.
_STRONG = 7.0
# A clean survey seldom has over 1% of its samples beyond these limits, nor so many in number. With more, errors are
# about, and the mild limit holds.
_SIGNS, _CONTAMINATED, _MILD = ((4.2, 3), (5.5, 2)), 0.0125, 3.0
# A value like those errors goes too, if it lies this many times further out than the last tenth and has this z-score.
_FAR_OUT, _SLIGHT = 3.0, 1.5
# An outlier is measured against the errors of this many sound neighbours.
_NEIGHBOURS = 12
# Among many tied values, such as dry gauges, only one this many times further from them than any other is an error.
_BEYOND_ALL = 5.0


class Screened(NamedTuple):
    kept: Flags
    z_score: Array
    hot_spots: list[HotSpot]


def find_outliers(samples: Samples, rule: str, feedback: Feedback) -> Screened:
    if rule == "keep" or samples.constant:
        return Screened(np.ones(len(samples), dtype=bool), np.full(len(samples), np.nan), [])
    if rule == "screen":
        constant, settings = Trend(samples.space, samples.xy), FitSettings(lags=LagSettings(_ESTIMATOR))
        scale = screening_scale(samples, _ESTIMATOR, feedback)
        screened = screen_by_fit(samples, constant, scale, settings, _SEARCH, USUAL_REJECTION, feedback)[2]
        found = Screened(screened.kept, screened.z_score, screened.hot_spots)
    else:
        found, contaminated = _on_strong_evidence(samples, False, feedback)
        # Errors inflate the scales that they are judged by, so with the worst gone, more may show.
        rows = np.flatnonzero(found.kept)
        if contaminated and len(rows) >= MIN_SAMPLES:
            again = _on_strong_evidence(samples.take(rows), True, feedback)[0]
            found.kept[rows], found.z_score[rows] = again.kept, again.z_score
            found.kept[_like_the_errors(samples.values, found)] = False
    # What is left must still be fit to krige.
    if found.kept.sum() < MIN_SAMPLES:
        return Screened(np.ones(len(samples), dtype=bool), found.z_score, [])
    return found


def _on_strong_evidence(samples: Samples, contaminated: bool, feedback: Feedback) -> tuple[Screened, bool]:
    """Also says whether errors are common, which may be known already."""
    scale = screening_scale(samples, _ESTIMATOR, feedback)
    scaled = samples.with_values(scale.forward(samples.values)) if scale else samples
    screened = judge(scaled, pilot_model(scaled, _ESTIMATOR, feedback), scale, _SEARCH, USUAL_REJECTION, feedback)
    suspects, kept = np.flatnonzero(~screened.kept), np.ones(len(samples), dtype=bool)
    if not len(suspects):
        return Screened(kept, screened.z_score, screened.hot_spots), False
    evidence = _evidence(samples, screened, suspects, feedback)
    group = _groups(samples, suspects, screened.z_score[suspects])

    def count_beyond(limit: float) -> int:
        return len(np.unique(group[evidence > limit]))

    contaminated |= any(count_beyond(limit) >= max(least, _CONTAMINATED * len(samples)) for limit, least in _SIGNS)
    # Where there are several errors, some will also fall side by side.
    alone = (np.bincount(group)[group] == 1) | contaminated | (count_beyond(_STRONG) > 1)
    kept[suspects[alone & (evidence > (_MILD if contaminated else _STRONG))]] = False
    # One value repeated far out is a code, such as −9999.
    codes = [value for value in np.unique(samples.values[suspects]) if (samples.values[suspects] == value).sum() > 1]
    kept[suspects[np.isin(samples.values[suspects], codes) & (evidence > 2 * _STRONG)]] = False
    spots = [HotSpot(spot.members, bool(kept[spot.members].all())) for spot in screened.hot_spots]
    return Screened(kept, screened.z_score, spots), contaminated


def _like_the_errors(values: Array, found: Screened) -> Flags:
    """Among skewed values, an error on a high hardly shows in its z-score. But it goes as far as the others do."""
    low, median, high = np.quantile(values[found.kept], [0.1, 0.5, 0.9])
    protected = np.zeros(len(values), dtype=bool)
    for spot in found.hot_spots:
        protected[spot.members] = spot.credible
    alike = np.zeros(len(values), dtype=bool)
    for side, usual in ((1, high - median), (-1, median - low)):
        excess = side * (values - median)
        errors = excess[~found.kept & (excess > 0)]
        if len(errors):
            alike |= (excess > max(0.8 * np.median(errors), _FAR_OUT * usual)) & (side * found.z_score > _SLIGHT)
    return alike & ~protected


def _evidence(samples: Samples, screened: ScreenedSamples, suspects: Indices, feedback: Feedback) -> Array:
    """How far out each suspect is, against the errors around it, on the scale that best suits the other samples."""
    sound, values = samples.take(screened.kept), samples.values[suspects]
    common = dominant_value(samples.values)
    if common is not None:
        farthest = np.abs(sound.values - common).max()
        return np.where(np.abs(values - common) > _BEYOND_ALL * farthest, np.inf if farthest else 0.0, 0.0)
    scale = by_symmetry(sound, usable_scales(sound.values))[0]
    scaled = sound.with_values(scale.forward(sound.values))
    solver = ordinary_solver(scaled, pilot_model(scaled, _ESTIMATOR, feedback), _SEARCH, feedback)
    # A value beyond the short end of the scale is judged by the screening's own score.
    held = scale.holds(values)
    estimate, scores = solver.at_points(samples.xy[suspects], False, True, feedback), np.abs(screened.z_score[suspects])
    with np.errstate(divide="ignore", invalid="ignore"):
        around = sound.tree.query(samples.points[suspects], k=min(_NEIGHBOURS, len(sound)))[1]
        distinct, position = np.unique(around.ravel(), return_inverse=True)
        others = solver.leave_out(distinct, feedback)
        sizes = np.abs(scaled.values[distinct] - others.value[:, 0]) / np.sqrt(others.variance)
        # Beside a near twin the stated error rests on the nugget alone, which the rough model may have missed.
        variance = np.fmax(estimate.variance, np.median(others.variance[position].reshape(around.shape), axis=1) / 2)
        misses = np.abs(scale.forward(values[held]) - estimate.value[held, 0]) / np.sqrt(variance[held])
        # A logarithm magnifies its short tail, so a suspect must be far out on both scales.
        scores[held] = np.minimum(scores[held], misses)
    # The mean size of a normal score is √(2/π). Calm neighbours may be luck, so they do not sharpen the test.
    local = np.nan_to_num(sizes[position].reshape(around.shape).mean(axis=1) * np.sqrt(np.pi / 2))
    return np.asarray(np.nan_to_num(scores) / np.maximum(local, 1.0))


def _groups(samples: Samples, suspects: Indices, scores: Array) -> Indices:
    """Numbers the suspects alike that are adjacent and agree, as on a hot spot or along a step."""
    position = np.full(len(samples), -1)
    position[suspects] = np.arange(len(suspects))
    around = position[samples.tree.query(samples.points[suspects], k=min(5, len(samples)))[1][:, 1:]]
    first, column = np.nonzero((around >= 0) & (scores[around] / scores[:, None] > 1 / 4))
    links = sparse.coo_matrix((np.ones(len(first)), (first, around[first, column])), shape=(len(suspects),) * 2)
    group: Indices = csgraph.connected_components(links, directed=False)[1]
    return group
