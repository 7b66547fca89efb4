"""The χ² test of how many quadrats hold each count, against a Poisson law."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices
from ..support.scipy_modules import special

_LEAST_EXPECTED = 5  # quadrats in a class, as the χ² law customarily needs


class Frequencies(NamedTuple):
    """A row of `classes` holds its least and greatest count, and the quadrats observed and expected."""

    classes: Array
    chi_squared: float
    p_value: float


def poisson_frequencies(counts: Indices, means: Array) -> Frequencies:
    """Each quadrat has its own mean, since some are clipped. The test is NaN with fewer than three classes."""
    distinct, repeats = np.unique(means.astype(np.float32), return_counts=True)
    reach = 8 * math.sqrt(means.max()) + 8
    candidates = np.unique(np.linspace(max(0.0, means.min() - reach), means.max() + reach, 1000).astype(np.intp))
    ends, below = [], [0.0]
    for count in candidates:
        up_to = float(repeats @ special.pdtr(count, distinct.astype(float)))
        if min(up_to - below[-1], len(counts) - up_to) >= _LEAST_EXPECTED:
            ends.append(count)
            below.append(up_to)
    observed, expected = (
        np.bincount(np.searchsorted(ends, counts), minlength=len(below)),
        np.diff([*below, len(counts)]),
    )
    classes = np.column_stack([np.r_[-1, ends] + 1, np.r_[ends, np.inf], observed, expected])
    # The total and the estimated mean each cost a degree of freedom.
    if len(classes) < 3:
        return Frequencies(classes, math.nan, math.nan)
    chi_squared = float(np.sum((observed - expected) ** 2 / expected))
    return Frequencies(classes, chi_squared, float(special.chdtrc(len(classes) - 2, chi_squared)))
