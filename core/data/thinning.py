"""A part of a very large survey that shows its variogram at every scale."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Flags, Indices, subset
from .samples import Samples

# A likelihood has a few thousand terms, so it would use no more of a larger survey, and only pay for sorting it.
_MOST_FITTED = 400_000
_PATCH = 100


def at_every_scale(samples: Samples, kept: Flags) -> Indices:
    """The `kept` samples or, of very many, half at random and half in whole patches, which keep the shortest lags."""
    rows = np.flatnonzero(kept)
    if len(rows) <= _MOST_FITTED:
        return rows
    centres = samples.points[subset(len(samples), _MOST_FITTED // 2 // _PATCH, seed=1)]
    patches = samples.tree.query(centres, k=_PATCH)[1].ravel()
    # One rare value could be all the variation that there is.
    extremes = rows[[samples.values[kept].argmin(), samples.values[kept].argmax()]]
    return np.unique(np.concatenate([rows[subset(len(rows), _MOST_FITTED // 2)], patches[kept[patches]], extremes]))
