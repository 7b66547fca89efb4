"""A layer that spans several samples of a hole is the mean of thinner ones, each about a sample thick.

Kriged whole, it would see only the samples near its middle, and on a transformed scale give their geometric mean.
"""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, Indices
from .covariance import HALF, MIDDLE, DepthCovariance
from .model import HOLE, DepthVariogram
from .profiles import Profiles

_STEPS, _MOST_SLICES = 1000, 40
_MODEL_HOLES = 10  # that the model's correlations count for


class Slicing:
    def __init__(self, samples: Profiles, model: DepthVariogram, scores: Array) -> None:
        """`scores` are the samples' errors over their deviations, without their holes. NaN where unknown."""
        known = np.isfinite(scores)
        self._scored = samples.located[known, MIDDLE], samples.holes[known], scores[known]
        low, high = samples.extent
        self._depths = np.linspace(low, high if high > low else low + 1, _STEPS + 1)
        self._passed = np.r_[0.0, np.cumsum(_samples_in_steps(samples, self._depths))]
        self._errors = DepthCovariance(_unexplained(model, samples), samples.located)
        self._width = samples.located.shape[1]

    def counts(self, spans: Array) -> Indices:
        passed = np.interp(spans, self._depths, self._passed)
        return np.clip(passed[:, 1] - passed[:, 0] + 0.25, 1, _MOST_SLICES).astype(np.intp)

    def slices(self, span: Array, count: int) -> tuple[Array, Array, Array]:
        """Their middles and halves, their shares of the layer, and the correlation of their errors."""
        first, last = np.interp(span, self._depths, self._passed)
        edges = np.interp(np.linspace(first, last, count + 1), self._passed, self._depths)
        edges[[0, -1]] = span
        points = np.zeros((count, self._width))
        points[:, MIDDLE], points[:, HALF] = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        covariance = self._errors.between(points, points) + max(self._errors.nugget, 1e-12) * np.eye(count)
        spread = np.sqrt(covariance.diagonal())
        correlation = self._as_observed(covariance / np.outer(spread, spread), edges)
        return points[:, [MIDDLE, HALF]], np.diff(edges) / np.ptp(edges), correlation

    def _as_observed(self, expected: Array, edges: Array) -> Array:
        """Moves the model's correlations towards those of the errors in the held-out holes."""
        depths, holes, scores = self._scored
        inside = (edges[0] <= depths) & (depths <= edges[-1])
        cells = np.unique(holes[inside], return_inverse=True)[1], np.searchsorted(edges[1:-1], depths[inside])
        sums, counts = np.zeros((2, cells[0].max(initial=0) + 1, len(expected)))
        np.add.at(sums, cells, scores[inside])
        np.add.at(counts, cells, 1)
        means, present = sums / np.maximum(counts, 1), np.sign(counts)
        squares, pairs = (means**2).T @ present, present.T @ present
        observed = means.T @ means / np.sqrt(np.maximum(squares * squares.T, 1e-300))
        return np.asarray(np.maximum(expected + pairs / (pairs + _MODEL_HOLES) * (observed - expected), 0))


def _samples_in_steps(samples: Profiles, depths: Array) -> Array:
    """How many samples a usual hole has between each two depths. A point reaches halfway to the next."""
    order = np.lexsort((samples.spans[:, 0], samples.holes))
    spans, same = samples.spans[order], np.diff(samples.holes[order]) == 0
    gaps = np.where(same, np.maximum(spans[1:, 0] - spans[:-1, 1], 0) / 2, 0.0)
    spans = spans + np.column_stack([-np.r_[0.0, gaps], np.r_[gaps, 0.0]])
    first, last = np.clip(np.rint((spans - depths[0]) / (depths[1] - depths[0])), 0, _STEPS).astype(np.intp).T
    last = np.maximum(last, first + 1)

    def covering(weights: Array) -> Array:
        return np.cumsum(np.bincount(first, weights, _STEPS + 2) - np.bincount(last, weights, _STEPS + 2))[:_STEPS]

    return np.maximum(covering(1 / (last - first)) / np.maximum(covering(np.ones(len(first))), 1), 1e-9)


def _unexplained(model: DepthVariogram, samples: Profiles) -> DepthVariogram:
    """Roughly what the holes leave of each part at a usual place among them."""
    field, places, parts = DepthCovariance(model, samples.located), np.zeros((2, samples.located.shape[1])), []
    places[1, 0] = samples.spacing / 2
    for part in model.without_profile().parts:
        known = 0.0 if part.across == HOLE else float(np.ravel(field.across(part, places[:1], places[1:]))[0])
        parts.append(part._replace(sill=part.sill * (1 - known)))
    return DepthVariogram(model.nugget, tuple(parts))
