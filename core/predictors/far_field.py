"""Inverse-distance sums over all samples, with the smooth part from distant ones interpolated.

Over a box of targets, the samples far from it contribute a smooth field, which a few Chebyshev nodes
capture. The box is then quartered and the nearer samples are treated alike, until the sum is direct.
Predictions differ from the direct sum's by less than `ERROR_BOUND` of the range of the values.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array, batches
from ..support.feedback import Feedback
from ..support.scipy_modules import distance

ERROR_BOUND = 1e-6
# With fewer samples or targets than these, a box is not worth dividing.
_FEW_SAMPLES, _FEW_TARGETS = 250, 300
# These four keep the error within ERROR_BOUND, which the tests check.
_STEEPEST = 6.0  # higher powers are summed directly
_FAR = 2.3  # a sample is far beyond this many half-diagonals from the box's centre
_BASE_ORDER = 7  # the nodes along each side are this many plus the power
_WIDEST_DEGREES = 20.0  # a wider box of longitude and latitude is too curved to interpolate over


class _FarField(NamedTuple):
    """The sums over the samples far from a box, at its Chebyshev nodes."""

    box: Array  # (2, 2): the least and greatest x, then y
    sums: Array  # (nodes, 2)


class _Sources(NamedTuple):
    """All the samples as a box sees them: the near ones singly, and the rest as a field."""

    points: Array
    terms: Array  # (n, 2): the centred value and 1, whose weighted sums are the numerator and the denominator
    far_field: _FarField | None


def inverse_powers(squared: Array, power: float, unit: float) -> Array:
    """Weights from squared distances, in place. Distances count in `unit`s so that no power overflows."""
    np.maximum(squared, 1e-18 * unit**2, out=squared)
    np.divide(unit**2, squared, out=squared)
    if power == 2:
        return squared
    return np.sqrt(squared, out=squared) if power == 1 else np.power(squared, power / 2, out=squared)


class AllSamplesSum:
    """The inverse-distance mean of all the samples."""

    def __init__(self, samples: Samples, power: float) -> None:
        self._space, self._points, self._unit, self._power = samples.space, samples.points, samples.spacing, power
        self._middle = float(np.median(samples.values))
        self._terms = np.column_stack([samples.values - self._middle, np.ones(len(samples))])
        self._order = _BASE_ORDER + int(np.ceil(power))
        self._nodes = np.cos((np.arange(self._order) + 0.5) * np.pi / self._order)
        self._to_weights = np.linalg.inv(np.vander(self._nodes, increasing=True))

    def mean(self, xy: Array, feedback: Feedback) -> Array:
        sums = np.empty((len(xy), 2))
        pending = [(np.arange(len(xy)), _Sources(self._points, self._terms, None))]
        while pending:
            feedback.check()
            rows, sources = pending.pop()
            places = xy.take(rows, axis=0)
            box = np.array([[axis.min(), axis.max()] for axis in places.T])
            if len(sources.points) > _FEW_SAMPLES and len(rows) > self._order**2 and self._power <= _STEEPEST:
                sources = self._absorb_far(box, sources, feedback)
                east, north = (places > box.mean(axis=1)).T
                if len(rows) > _FEW_TARGETS and (east.any() or north.any()):
                    quarters = (rows[(east == e) & (north == n)] for e in (False, True) for n in (False, True))
                    pending += [(quarter, sources) for quarter in quarters if len(quarter)]
                    continue
            total = self._direct(self._space.embed(places), sources.points, sources.terms, feedback)
            if sources.far_field is not None:
                total += self._interpolate(sources.far_field, places)
            sums[rows] = total
        return self._middle + sums[:, 0] / sums[:, 1]

    def _absorb_far(self, box: Array, sources: _Sources, feedback: Feedback) -> _Sources:
        """Move the samples that are far from a box into its field."""
        if self._space.ellipsoid and np.ptp(box, axis=1).max() > _WIDEST_DEGREES:
            return sources
        points, terms, field = sources
        xy = np.empty((self._order, self._order, 2))
        along = box.mean(axis=1)[:, None] + (box[:, 1:] - box[:, :1]) / 2 * self._nodes
        xy[..., 0], xy[..., 1] = along[0, :, None], along[1]
        xy = xy.reshape(-1, 2)
        nodes = self._space.embed(xy)
        centre = nodes.mean(axis=0, keepdims=True)
        far = distance.cdist(centre, points)[0] > max(_FAR * distance.cdist(centre, nodes).max(), 1e-6 * self._unit)
        sums = self._direct(nodes, points.compress(far, axis=0), terms.compress(far, axis=0), feedback)
        if field is not None:
            sums += self._interpolate(field, xy)
        return _Sources(points.compress(~far, axis=0), terms.compress(~far, axis=0), _FarField(box, sums))

    def _interpolate(self, field: _FarField, xy: Array) -> Array:
        box, sums = field
        half = (box[:, 1] - box[:, 0]) / 2
        inside = (xy - box.mean(axis=1)) / np.where(half > 0, half, np.inf)
        east, north = (np.vander(axis, self._order, increasing=True) @ self._to_weights for axis in inside.T)
        return np.einsum("njc,nj->nc", (east @ sums.reshape(self._order, -1)).reshape(len(xy), -1, 2), north)

    def _direct(self, targets: Array, points: Array, terms: Array, feedback: Feedback) -> Array:
        sums = np.empty((len(targets), 2))
        for part in batches(len(targets), 100_000 / max(1, len(points))):
            feedback.check()
            squared = distance.cdist(targets[part], points, "sqeuclidean")
            sums[part] = inverse_powers(squared, self._power, self._unit) @ terms
        return sums
