"""Fits the smoothness, the range, the nugget and the shore's profile, on some neighbourhoods of the nodes.

Points are fitted by restricted likelihood. A contour's nodes predict each other perfectly, so there each level is
scored by how well the others predict it.
"""

from __future__ import annotations

import itertools
import math
from typing import Callable

import numpy as np

from ..data.samples import is_constant
from ..support.arrays import Array, subset
from ..support.feedback import Feedback
from ..support.minimising import minimised
from .model import Model, Nodes, held_out
from .patchwork import spacings
from .shore import Profile
from .survey import Survey

_BLOCKS, _BLOCK_NODES, _ONE_BLOCK = 12, 200, 400
# So many neighbouring nodes of a contour have about one independent error.
_NODES_PER_ERROR = 15
_IMPOSSIBLE = 1e12
# As a share of the resolution: how far a node may be out of place.
_SLACK = 0.4
# A held-out level spans two gaps, and favours a surface that swings too far within one. On real and generated terrains
# this share of its smoothness did as well or better. A smoothness below the second number would crease at each line.
_WITHIN_A_GAP, _LEAST_ON_CONTOURS = 0.8, 0.75


def fit_model(survey: Survey, nodes: Nodes, feedback: Feedback) -> Model:
    """Parameters are logarithms. Each has a weak prior, whose middle is the start."""
    span = float(np.hypot(*np.ptp(nodes.points, axis=0)))
    inland = float(np.median(nodes.inland))
    on_contours = nodes.noisy.mean() < 0.5
    # For each: the prior's middle and deviation, and the least and the most.
    table = {
        "smoothness": (1.1, 0.4, 0.5, 2.5),
        "range": (min(20 * survey.gap, span), 1.5, min(survey.gap, span / 2), min(400 * survey.gap, 10 * span)),
    }
    if nodes.noisy.any():
        # It is over the semivariance across a usual gap. Among contours, a spot height is no worse than they are.
        table["nugget"] = (0.02, 2.5, 1e-5, 0.02 if on_contours else 1e3)
    if survey.shore:
        table["width"] = (inland, 1.5, inland / 100, 100 * inland)
        table["power"] = (1.0, 0.5, 0.25, 3.0)
    middle, deviation, low, high = np.array(list(table.values())).T
    middle, bounds = np.log(np.clip(middle, low, high)), np.log([low, high]).T

    def model_at(place: Array) -> Model:
        named = dict(zip(table, np.exp(place).tolist()))
        profiles = (Profile(named["width"], named["power"]),) if survey.shore else ()
        model = Model(named["smoothness"], named["range"], 0.0, survey.resolution * _SLACK, profiles)
        size = float(np.mean(model.factors(np.array([inland]))[:, 0] ** 2))
        return model._replace(nugget=named.get("nugget", 0.0) * model.semivariance(survey.gap) * size)

    blocks, calls = _blocks(survey, nodes), itertools.count()
    if not blocks:
        return model_at(middle)._replace(sill=0.0)
    deviance = _by_held_out_levels if on_contours else _by_likelihood

    def cost(place: Array) -> float:
        feedback.step(min(next(calls), 25 * len(table)), 25 * len(table))
        try:
            found = deviance(model_at(place), blocks)
        except np.linalg.LinAlgError:
            return _IMPOSSIBLE
        return found + float(np.sum(((place - middle) / deviation) ** 2)) if math.isfinite(found) else _IMPOSSIBLE

    least, place = minimised(cost, middle, cost(middle), bounds, 0.02)
    model = model_at(place)
    if on_contours:
        model = model._replace(smoothness=max(_WITHIN_A_GAP * model.smoothness, _LEAST_ON_CONTOURS))
    if survey.shore:
        others = [model_at(each).profiles[0] for each in _a_standard_error_away(cost, place, least, deviation[-2:])]
        model = model._replace(profiles=(*model.profiles, *others))
    return model._replace(sill=_sill(model, blocks), tabulated=True)


def _blocks(survey: Survey, nodes: Nodes) -> list[Nodes]:
    blocks = [nodes]
    if len(nodes.points) > _ONE_BLOCK:
        centres = nodes.points[subset(len(nodes.points), min(_BLOCKS, len(nodes.points) // 100))]
        spacing = spacings(nodes.points)
        # Nearby nodes, and the coarser ones from farther away, so that a block spans several lines.
        apart = (np.hypot(*(nodes.points - centre).T) for centre in centres)
        blocks = [nodes.take(np.argpartition(each / np.sqrt(spacing), _BLOCK_NODES)[:_BLOCK_NODES]) for each in apart]
    return [block for block in blocks if not is_constant(block.heights) or (survey.shore and block.heights.any())]


def _by_likelihood(model: Model, blocks: list[Nodes]) -> float:
    squares, count, rest = 0.0, 0, 0.0
    for block in blocks:
        system = model.system_of(block)
        squares += float((system.values[:, 0] - system.coefficients[0, 0]) @ system.duals[:, 0])
        count += len(block.points) - 1
        rest += system.factor.log_determinant() - math.log(system.coefficient_covariance[0, 0])
        # The profile's size is arbitrary, so the mean is no more uncertain for it.
        factors = np.log(model.factors(block.inland)[:, 0])
        rest += 2 * (factors.sum() - factors.mean())
    return count * math.log(max(squares, 1e-300)) + rest


def _by_held_out_levels(model: Model, blocks: list[Nodes]) -> float:
    """Each block has its own sill, since ground is rough in one place and smooth in another."""
    total = 0.0
    for block in blocks:
        residual, variance = held_out(model.system_of(block), block.groups)
        if (known := np.isfinite(residual)).any():
            squares = max(float(np.mean(residual[known] ** 2 / variance[known])), 1e-300)
            total += np.log(squares * variance * model.factors(block.inland)[:, 0] ** 2)[known].sum()
    return total / _NODES_PER_ERROR


def _a_standard_error_away(cost: Callable[[Array], float], place: Array, least: float, prior: Array) -> list[Array]:
    """Along the two axes of the deviance's curvature in the last two parameters, to each side."""
    steps, curvature = 0.1 * np.eye(len(place))[-2:], np.empty((2, 2))
    for i, j in ((0, 0), (1, 1), (0, 1)):
        step = (steps[i] + steps[j]) / (1 + (i == j))
        curvature[i, j] = (cost(place + step) + cost(place - step) - 2 * least) / 0.02
    curvature[0, 1] = curvature[1, 0] = (curvature[0, 1] - curvature.trace()) / 2
    sizes, axes = np.linalg.eigh(curvature * np.outer(prior, prior))
    # The data cannot know less than the prior.
    moves = (prior[:, None] * axes / np.sqrt(np.maximum(sizes, 1.0))).T
    return [place + sign * np.r_[np.zeros(len(place) - 2), move] for move in moves for sign in (1, -1)]


def _sill(model: Model, blocks: list[Nodes]) -> float:
    """That which makes the held-out errors as large as stated, in a typical block."""
    sills = []
    for block in blocks:
        system = model.system_of(block)
        residual, variance = held_out(system, block.groups)
        if not np.isfinite(residual).any():
            residual, variance = system.duals[:, 0] / system.precision, 1 / system.precision
        sills.append(np.nanmean(residual**2 / variance))
    return float(np.exp(np.mean(np.log(np.maximum(sills, 1e-300)))))
