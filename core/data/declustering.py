"""Weights that undo clustered sampling: each sample counts for the area that is nearer to it than to any other."""

from __future__ import annotations

import numpy as np

from ..geometry.grid import bounds
from ..geometry.space import unwrapped
from ..support.arrays import Array, subset, sum_by_index
from .samples import Samples

# The areas are counted on random probes: enough for about twenty in a typical one, within a second or two.
_PROBES_EACH, _FEWEST_PROBES, _MOST_PROBES = 20, 100_000, 2_000_000
# No sample stands for ground farther away than this many of the survey's wider spacings. That keeps the empty corners
# of a bounding box, or a bay, from going to the samples at their edge.
_REACH = 2.0
# The variance of the areas around random points, over their squared mean (Gilbert, 1962).
_RANDOM_AREA_VARIANCE = 0.28
# A shift of the mean by less than this share of a standard deviation hardly shows in a histogram.
_NOTABLE_SHIFT = 0.15


def declustering_weights(samples: Samples) -> Array:
    """Polygonal declustering (Isaaks and Srivastava, 1989). The weights are positive, and add up to 1."""
    geographic = samples.space.ellipsoid is not None
    low, high = np.reshape(bounds(unwrapped(samples.xy) if geographic else samples.xy), (2, 2))
    count = int(np.clip(_PROBES_EACH * len(samples), _FEWEST_PROBES, _MOST_PROBES))
    wide = float(np.quantile(samples.tree.query(samples.points[subset(len(samples), 5000)], k=[2])[0], 0.95))
    # Half a spacing around the box, or the outer samples of a regular grid would count half.
    margin = (high - low) * np.sqrt(2) * max(samples.spacing, wide / 2) / samples.diagonal
    probes = np.random.default_rng(0).uniform(low - margin, high + margin, (count, 2))
    areas = np.abs(np.cos(np.radians(probes[:, 1]))) if geographic else np.ones(count)
    nearest = samples.tree.query(samples.space.embed(probes), distance_upper_bound=_REACH * wide)[1]
    # A sample that no probe found has less than one probe's area, but some.
    weights = sum_by_index(nearest, areas, len(samples) + 1)[:-1] + areas.mean() / 2
    return weights / weights.sum()


def biased_by_clustering(values: Array, weights: Array) -> bool:
    """Whether the weights move the mean notably, and by more than three times what random sampling would."""
    by_chance = 3 * np.sqrt(_RANDOM_AREA_VARIANCE / len(values))
    return bool(abs(weights @ (values - values.mean())) > max(_NOTABLE_SHIFT, by_chance) * values.std())
