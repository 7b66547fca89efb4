"""Fits the trend with depth as one for several groups of holes, whose other parts count as independent."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..support.arrays import Array, Indices
from ..support.large_stack import log_determinant_of, solution
from ..support.scipy_modules import linalg
from ..variogram.model import Term
from .covariance import DepthCovariance, mean_correlation
from .model import DepthVariogram, Part
from .profiles import Profiles

_LAYERS = 64  # within each of which the trend is constant
_SILL_DOUBT = 2.5  # of its logarithm


def shared_trend(
    samples: Profiles, groups: Sequence[Indices], values: Array, model: DepthVariogram
) -> tuple[list[Part], Array]:
    """The likeliest part for it, if the depths vary; and its departure from the values' mean at the groups' samples."""
    rest, spans = DepthCovariance(model.without_profile(), samples.located), samples.spans.clip(*samples.extent)
    edges, trend = np.linspace(spans.min(), spans.max(), _LAYERS + 1), np.zeros(len(values))
    if not (thickness := edges[1] - edges[0]):
        return [], trend
    precision, weighted, shares = np.zeros((_LAYERS, _LAYERS)), np.zeros((_LAYERS, 1)), []
    for group in groups:
        # A point is shared between the two nearest layers, so that the trend has no steps.
        half = np.maximum(np.ptp(spans[group], axis=1), thickness)[:, None] / 2
        middle, points = spans[group].mean(axis=1)[:, None], samples.located[group]
        own = np.clip(np.minimum(middle + half, edges[1:]) - np.maximum(middle - half, edges[:-1]), 0, None)
        shares.append(own / own.sum(axis=1, keepdims=True))
        among = rest.scale * (rest.between(points, points) + rest.nugget * np.eye(len(group)))
        solved = linalg.cho_solve(linalg.cho_factor(among), shares[-1]).T
        precision += solved @ shares[-1]
        weighted += solved @ (values[group, None] - values.mean())
    variance, lags = float(values.var()), edges[1:, None] - edges[1:]

    def fitted(term: Term) -> tuple[float, Array]:
        half, smooth = np.array(thickness / 2 / term.range), term.family == "Mat"
        prior = term.sill * mean_correlation(lags / term.range, half, half, smooth) + 100 * variance
        matrix = np.eye(_LAYERS) + prior @ precision
        layers, doubt = solution(matrix, prior @ weighted)[:, 0], math.log(5 * term.sill / variance) / _SILL_DOUBT
        return float(log_determinant_of(matrix) - layers @ weighted[:, 0] + doubt**2), layers

    tried = [
        Term(sill, family, reach, nu)
        for family, nu in (("Exp", None), ("Mat", 1.5))
        for reach in (thickness * _LAYERS * np.geomspace(0.03, 1.5, 7)).tolist()
        for sill in (variance * np.geomspace(0.003, 10, 10)).tolist()
    ]
    best = min(tried, key=lambda term: fitted(term)[0])
    for group, own in zip(groups, shares):
        trend[group] = own @ fitted(best)[1]
    return [Part(best.sill, None, replace(best, sill=1.0))], trend
