"""The surface that barrier kriging fits."""

from __future__ import annotations

import copy
import math

import numpy as np

from ..data.samples import Samples
from ..geometry.space import as_coordinates
from ..predictor import Prediction, Surface, Traits
from ..predictors.kriging.readout import Readout
from ..solver.system import Estimate
from ..support.arrays import Array, ArrayLike, Flags, Indices
from ..support.feedback import SILENT, Feedback
from ..support.messages import format_number, tr
from .field import RANGE_IN_SCALES, Model, Posterior
from .lattice import Lattice, Stencils


class BarrierSurface(Surface):
    """A fitted `BarrierKriging`. Dry places get no value, and a mean over an area is that of its wet part.

    Attributes
    ----------
    samples : Samples
        Those that take part: in the water, or just outside it.
    left_out : ndarray of int
        The input's rows that lie too far outside.
    range, sill, nugget : float
        The model in use, given or fitted.
    """

    def __init__(
        self,
        samples: Samples,
        left_out: Indices,
        model: Model,
        lattice: Lattice,
        stencils: Stencils,
        posterior: Posterior,
        readout: Readout,
    ) -> None:
        self.samples, self.left_out = samples, np.sort(left_out)
        self.range, self.sill, self.nugget = map(float, model)
        self._lattice, self._stencils, self._posterior, self._readout = lattice, stencils, posterior, readout
        self._reach = lattice.axes.step
        self.traits = Traits(readout.limits, holds_out_stations=True)

    def describe(self) -> dict[str, str]:
        lattice = self._lattice
        facts = {
            **({tr("Samples used"): f"{len(self.samples):,}"} if len(self.left_out) else {}),
            tr("Range"): format_number(self.range, 4),
            tr("Sill"): format_number(self.sill, 4),
            tr("Nugget"): format_number(self.nugget, 4),
            tr("Lattice"): tr("{count:,} nodes, {step:.3g} apart", count=len(lattice.points), step=lattice.axes.step),
        }
        if self.sill:
            figures = (self.nugget, self.sill, self.range / RANGE_IN_SCALES)
            facts[tr("Variogram in open water")] = "{:.4g} Nug + {:.4g} Mat({:.4g}, nu=1)".format(*figures)
        return {**facts, **self._readout.describe()}

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        feedback.check()
        stencils, known, sample = self._locate(xy)
        value, variance = self._posterior.at(stencils)
        variance *= self.sill
        if not (self._readout.filter_nugget and self.nugget):
            variance += self.nugget
            value[sample >= 0], variance[sample >= 0] = self.samples.values[sample[sample >= 0]], 0.0
        return self._read(value[known], variance[known], error).scatter(known)

    def predict_mean(self, xy: ArrayLike, weights: ArrayLike, feedback: Feedback = SILENT) -> Prediction:
        return self._mean(as_coordinates(xy), np.asarray(weights, dtype=float), 0.0)

    def predict_average(self, xy: ArrayLike, feedback: Feedback = SILENT) -> Prediction:
        places = as_coordinates(xy)
        return self._mean(places, np.ones(len(places)), 0.0 if self._readout.filter_nugget else self.nugget)

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Prediction:
        if self.samples.stations is None:
            value, variance = self._posterior.leave_out(chosen)
        else:
            value, variance = self._posterior.leave_stations_out(chosen, self.samples.stations, feedback)
        return self._read(value, variance * self.sill, True)

    def _locate(self, xy: Array, reach: float | None = None) -> tuple[Stencils, Flags, Indices]:
        """The stencils, which places get a value, and the sample at each or −1."""
        points = self._lattice.shapes.plane.places(xy)
        stencils, dry = self._lattice.locate(points, self._reach if reach is None else reach)
        known = ~dry
        known[dry] = stencils.weights[dry].any(axis=1) & ~self._lattice.shapes.on_land(points[dry])
        sample = self.samples.coincident(self.samples.space.embed(xy))
        sample[sample == len(self.samples)] = -1
        for ours, theirs in zip(stencils, self._stencils):
            ours[sample >= 0] = theirs[sample[sample >= 0]]
        return stencils, known | (sample >= 0), sample

    def _mean(self, xy: Array, weights: Array, nugget: float) -> Prediction:
        placed = np.isfinite(xy).all(axis=1)
        stencils, known, _ = self._locate(xy[placed], 0.0 if math.isfinite(self._reach) else None)
        known |= stencils.weights.any(axis=1)
        if not known.any():
            # A sliver along the shore may have all its points just outside.
            stencils, known, _ = self._locate(xy[placed])
        if not known.any():
            return self._read(np.full(1, np.nan), np.full(1, np.nan), True)
        shares = weights[placed][known] / weights[placed][known].sum()
        value, variance = self._posterior.mean_of(stencils.take(known), shares)
        return self._read(np.array([value]), np.array([variance * self.sill + nugget * shares @ shares]), True)

    def _read(self, value: Array, variance: Array, error: bool) -> Prediction:
        return self._readout(Estimate(value[:, None], np.maximum(variance, 0), np.zeros(len(value))), error)


def beyond_the_shore(surface: BarrierSurface) -> BarrierSurface:
    """For cells and polygons that are known to hold water: a point outside the mask takes the nearest shore's value."""
    changed = copy.copy(surface)
    changed._reach = math.inf
    return changed
