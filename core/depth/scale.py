"""The scale that is kriged, and what stands in for the non-detects on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..data.nondetects import Bounds
from ..data.samples import is_measured
from ..data.scales import Scale, usable_scales
from ..data.transforms import box_cox_deviance
from ..solver.covariance import SampleCovariance
from ..solver.stand_ins import StandIns, updated_stand_ins
from ..support.arrays import Array, Indices
from ..support.feedback import Feedback
from ..support.large_stack import inverted
from ..support.truncated_normal import truncated_moments
from .covariance import DepthCovariance
from .fit import first_guess
from .levels import depth_classes
from .profiles import Profiles
from .solver import DepthSolver

_DEPTH_CLASSES = 20
_ROUNDS, _DAMPING = 4, 0.7


def likeliest_scale(samples: Profiles, groups: Sequence[Indices]) -> Scale:
    """By Box and Cox's likelihood of what the other samples leave of each, under a rough model."""
    values, scales = samples.values, usable_scales(samples.values)
    rows = np.concatenate(groups)
    # Values tied at an end, like zeros, would reward an ever steeper scale.
    counted = ((values > values.min()) & (values < values.max()) & is_measured(samples))[rows]
    if len(scales) == 1 or not counted.any():
        return scales[0]
    field, contrasts = DepthCovariance(first_guess(samples, values), samples.located), []
    columns = np.column_stack([scale.forward(values) for scale in scales])
    for group in groups:
        points = samples.located[group]
        precision = inverted(SampleCovariance(field, noise=field.own_variance(points) - 1).among(points) + 100.0)
        contrasts.append(precision @ (columns[group] - columns.mean(axis=0)) / np.sqrt(precision.diagonal())[:, None])
    # The errors may differ in size from depth to depth, so that alone is no reason to transform.
    rows, table = rows[counted], np.vstack(contrasts)[counted]
    classes = depth_classes(samples.spans[rows].mean(axis=1), _DEPTH_CLASSES)
    members = [classes == number for number in range(classes.max() + 1)]
    deviances = [
        sum(own.sum() * box_cox_deviance(column[own], 0.0, scale.log_slope(values[rows[own]])) for own in members)
        for scale, column in zip(scales, table.T)
    ]
    return scales[int(np.argmin(deviances))]


def refined_stand_ins(
    start: StandIns, bounds: Bounds, solver_of: Callable[[Array, Array], DepthSolver], feedback: Feedback
) -> tuple[StandIns, Array, Array]:
    """Also gives the mean and the deviation that the bounds and the other samples leave each censored one."""
    sites, values, noise = np.flatnonzero(bounds.censored), start.values.copy(), start.noise.copy()
    low, high = bounds.low[sites], bounds.high[sites]
    for number in range(_ROUNDS):
        feedback.step(number, _ROUNDS)
        others = solver_of(values[:, None], noise).leave_out(sites, False, feedback.muted())
        centre, variance = others.value[:, 0], np.maximum(others.variance, 1e-12 * values.var())
        before = StandIns(values[sites], noise[sites])
        values[sites], noise[sites] = updated_stand_ins(before, centre, variance, low, high, _DAMPING)
    deviation = np.sqrt(variance)
    shift, kept = truncated_moments((low - centre) / deviation, (high - centre) / deviation)
    return StandIns(values, noise), centre + deviation * shift, deviation * np.sqrt(np.maximum(kept, 0))
