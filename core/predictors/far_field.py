"""Inverse-distance sums over all samples, with the smooth part from distant ones interpolated.

Over a box of targets, the samples far from it contribute a smooth field, which a few Chebyshev nodes
capture. The box is then quartered and the nearer samples are treated alike, until the sum is direct.
Predictions differ from the direct sum's by less than `ERROR_BOUND` of the range of the values.
"""

from __future__ import annotations

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array, batches
from ..support.feedback import Feedback
from ..support.scipy_modules import distance

ERROR_BOUND = 1e-6
_FEW_SAMPLES, _FEW_TARGETS = 250, 300
_STEEPEST = 6.0
_FAR = 2.3  # in half-diagonals of the box
_WIDEST_DEGREES = 20.0


def inverse_powers(squared: Array, power: float, unit: float) -> Array:
    """Weights from squared distances, in place. Distances count in `unit`s so that no power overflows."""
    np.maximum(squared, 1e-18 * unit**2, out=squared)
    np.divide(unit**2, squared, out=squared)
    if power == 2:
        return squared
    return np.sqrt(squared, out=squared) if power == 1 else np.power(squared, power / 2, out=squared)


class AllSamplesSum:
    def __init__(self, samples: Samples, power: float) -> None:
        self._space, self._points, self._unit, self._power = samples.space, samples.points, samples.spacing, power
        self._middle = float(np.median(samples.values))
        self._terms = np.column_stack([samples.values - self._middle, np.ones(len(samples))])
        self._order = 7 + int(np.ceil(power))
        self._nodes = np.cos((np.arange(self._order) + 0.5) * np.pi / self._order)
        self._to_weights = np.linalg.inv(np.vander(self._nodes, increasing=True))

    def mean(self, xy: Array, feedback: Feedback) -> Array:
        sums = np.empty((len(xy), 2))
        pending = [(np.arange(len(xy)), self._points, self._terms, None)]
        while pending:
            feedback.check()
            rows, points, terms, field = pending.pop()
            places = xy.take(rows, axis=0)
            box = np.array([[axis.min(), axis.max()] for axis in places.T])
            if len(points) > _FEW_SAMPLES and len(rows) > self._order**2 and self._power <= _STEEPEST:
                points, terms, field = self._absorb_far(box, points, terms, field, feedback)
                east, north = (places > box.mean(axis=1)).T
                if len(rows) > _FEW_TARGETS and (east.any() or north.any()):
                    quarters = (rows[(east == e) & (north == n)] for e in (False, True) for n in (False, True))
                    pending += [(quarter, points, terms, field) for quarter in quarters if len(quarter)]
                    continue
            total = self._direct(self._space.embed(places), points, terms, feedback)
            sums[rows] = total if field is None else total + self._interpolate(field, places)
        return self._middle + sums[:, 0] / sums[:, 1]

    def _absorb_far(self, box: Array, points: Array, terms: Array, field: Array, feedback: Feedback) -> Array:
        """The samples still near, and the field of all the others: a box and the sums at its nodes."""
        if self._space.ellipsoid and np.ptp(box, axis=1).max() > _WIDEST_DEGREES:
            return points, terms, field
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
        return points.compress(~far, axis=0), terms.compress(~far, axis=0), (box, sums)

    def _interpolate(self, field: Array, xy: Array) -> Array:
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
