"""What a report shows of a model in depth: its variograms, its mean profile and its errors by depth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..evaluation.validation import Validation
from ..support.arrays import Array, Flags, Indices, subset, sum_by_index
from ..support.feedback import Feedback
from ..support.scipy_modules import distance
from .covariance import MIDDLE, DepthCovariance
from .fit import fitting_groups
from .levels import depth_classes
from .profiles import Profiles, located
from .solver import MeanProfile
from .surface import DepthSurface

_LAGS, _FEWEST_PAIRS, _MOST_SAMPLES = 12, 5, 1800
_DEPTH_CLASSES = 12


class Curves(NamedTuple):
    """Against `position`, what was `observed` and what the model `expected` of the same pairs or samples."""

    position: Array
    observed: Array
    expected: Array


def mean_profile(surface: DepthSurface, spans: Array, feedback: Feedback, scaled: bool = False) -> Array:
    """Over those intervals: of the values or, if `scaled`, on the kriged scale."""
    samples = surface.samples
    values = surface.readout.scale.forward(samples.values) if scaled else samples.values
    profile = MeanProfile(samples, values[:, None], np.zeros(len(values)), surface.variogram, feedback)
    return profile.at(
        located(np.zeros((len(spans), samples.points.shape[1])), spans, np.zeros(len(spans))), False, feedback
    )[0][:, 0]


def variograms(surface: DepthSurface, feedback: Feedback) -> tuple[Curves, Curves]:
    """Of the departures from the mean profile: between holes at about one depth, and down the holes."""
    samples = surface.samples
    rows = np.unique(np.concatenate(fitting_groups(samples)))
    rows = rows[subset(len(rows), _MOST_SAMPLES)]
    points, field = samples.located[rows], DepthCovariance(surface.variogram.without_profile(), samples.located)
    values = surface.readout.scale.forward(samples.values[rows]) - mean_profile(
        surface, samples.spans[rows], feedback, True
    )
    one, other = np.triu_indices(len(rows), 1)
    across, down = distance.pdist(points[:, :MIDDLE]), np.abs(points[one, MIDDLE] - points[other, MIDDLE])
    own = field.own_variance(points)
    expected = field.scale * ((own[one] + own[other]) / 2 - field.between(points, points)[one, other])
    observed, same = (values[one] - values[other]) ** 2 / 2, samples.holes[rows][one] == samples.holes[rows][other]

    def by_lag(lags: Array, chosen: Flags, reach: float) -> Curves:
        chosen = chosen & (lags <= reach)
        # The classes are narrower near the origin, which matters most.
        lag = (np.sqrt(lags[chosen] / (reach or 1.0)) * _LAGS).astype(np.intp)
        return Curves(*_means(lag, lags[chosen], observed[chosen], expected[chosen]))

    level = ~same & (down <= np.quantile(down[~same], 0.08))
    return by_lag(across, level, samples.diagonal / 2.5), by_lag(down, same, 0.6 * down[same].max(initial=0.0))


def errors_by_depth(samples: Profiles, validation: Validation) -> Curves:
    """The real RMSE in held-out holes, and the stated one."""
    known = np.isfinite(validation.residual)
    depths = samples.located[positions_of(samples, validation.rows[known]), MIDDLE]
    classes = depth_classes(depths, _DEPTH_CLASSES)
    stated = np.asarray(validation.prediction.std_error)[known]
    depth, *squares = _means(classes, depths, validation.residual[known] ** 2, stated**2)
    return Curves(depth, *map(np.sqrt, squares))


def positions_of(samples: Profiles, rows: Indices) -> Indices:
    """Among the samples, of some of their `rows`."""
    order = np.argsort(samples.rows)
    return order[np.searchsorted(samples.rows, rows, sorter=order)]


def _means(classes: Indices, *columns: Array) -> list[Array]:
    counts = np.bincount(classes)
    return [(sum_by_index(classes, column) / np.maximum(counts, 1))[counts >= _FEWEST_PAIRS] for column in columns]
