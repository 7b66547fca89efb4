"""Empirical direct and cross-variograms, to judge a coregionalisation by."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..data.variables import shared_sites
from ..support.arrays import Array, subset, sum_by_index
from ..support.errors import SettingsError
from ..support.feedback import Feedback
from ..support.scipy_modules import distance
from .coregionalisation import Coregionalisation
from .empirical import LagClasses, empirical_variogram
from .settings import LagSettings

_FEWEST_SHARED = 20
_MOST_SAMPLES = 1500  # of each variable


class CrossLags(NamedTuple):
    """Lags and the model's curve. Variables that share too few sites have no cross-variogram, only a `covariance`."""

    distance: Array
    observed: Array
    curve_distance: Array
    curve: Array
    covariance: bool


def cross_lags(
    variables: Sequence[Samples], model: Coregionalisation, first: int, second: int, feedback: Feedback
) -> CrossLags:
    a, b, classes = variables[first], variables[second], LagClasses(variables[0], LagSettings())
    along = np.linspace(0, classes.cutoff, 120)[1:]
    curve, (of_a, of_b) = model.mean_semivariance(first, second, along), shared_sites(a, b)
    if first != second and len(of_a) < _FEWEST_SHARED:
        return CrossLags(*_covariances(a, b, classes), along, model.sills[:, first, second].sum() - curve, True)
    rows = subset(len(of_a), 2 * _MOST_SAMPLES)
    sites, ratio = a.take(of_a[rows]), a.values.std() / (b.values.std() or 1.0) or 1.0
    others, settings = ratio * b.values[of_b[rows]], LagSettings(cutoff=classes.cutoff)
    try:
        # The products of two differences are a quarter of the squares of their sum less those of their difference.
        plus, minus = (
            empirical_variogram(sites.with_values(sites.values + sign * others), settings, feedback) for sign in (1, -1)
        )
    except SettingsError:
        return CrossLags(np.empty(0), np.empty(0), along, curve, False)
    return CrossLags(plus.distance, (plus.semivariance - minus.semivariance) / 4 / ratio, along, curve, False)


def _covariances(a: Samples, b: Samples, classes: LagClasses) -> tuple[Array, Array]:
    of_a, of_b = subset(len(a), _MOST_SAMPLES), subset(len(b), _MOST_SAMPLES)
    apart = distance.cdist(a.points[of_a], b.points[of_b])
    within = (apart > 0) & (apart <= classes.cutoff)
    products = np.outer(a.values[of_a] - a.values.mean(), b.values[of_b] - b.values.mean())[within]
    number = np.ceil(apart[within] / classes.width).astype(np.intp)
    counts = np.bincount(number)
    lengths, totals = (
        sum_by_index(number, each)[counts > 0] / counts[counts > 0] for each in (apart[within], products)
    )
    return lengths, totals
