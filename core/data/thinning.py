"""A part of a survey that shows its variogram at every scale."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Flags, Indices, subset
from .samples import Samples

# A likelihood has a few thousand terms, so it would use no more of a larger survey, and only pay for sorting it.
_MOST_FITTED, _LARGE_PATCH = 400_000, 100


def with_patches(samples: Samples, scattered: int, every: int, patch: int) -> Indices:
    """So many at random, and the `patch` nearest to one in `every` of them, which keep the shortest lags."""
    chosen = subset(len(samples), scattered)
    return np.union1d(chosen, samples.tree.query(samples.points[chosen[::every]], k=min(patch, len(samples)))[1])


def thinned_samples(samples: Samples, most: int, patch: int = 5) -> Indices:
    """All the samples or, of more than `most`, about as many: half at random and half in patches."""
    return np.arange(len(samples)) if len(samples) <= most else with_patches(samples, most // 2, patch - 1, patch)


def at_every_scale(samples: Samples, kept: Flags) -> Indices:
    """The `kept` samples, thinned if there are very many."""
    rows = np.flatnonzero(kept)
    if len(rows) <= _MOST_FITTED:
        return rows
    chosen = thinned_samples(samples, _MOST_FITTED, _LARGE_PATCH)
    # One rare value could be all the variation that there is.
    return np.union1d(chosen[kept[chosen]], rows[[samples.values[kept].argmin(), samples.values[kept].argmax()]])
