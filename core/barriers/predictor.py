"""Kriging that respects shores and faults."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..data.limits import Limits, fitted_freedom
from ..data.samples import Samples, is_constant, one_for_each_station, refuse_known_errors
from ..geometry.polygon import Polygon
from ..geometry.space import diagonal
from ..predictor import Predictor
from ..predictors.kriging.readout import Readout
from ..support.arrays import Array, ArrayLike, Flags
from ..support.checks import check_positive
from ..support.errors import DataError, SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.keywords import KEYWORD_ONLY, with_keyword_only_fields
from ..support.messages import tr
from .cautions import warn_of_lattice
from .field import Field, Model, Posterior
from .fit import Given, fit_model, fitted_samples
from .lattice import Lattice
from .layout import LONGEST_RANGE, SHORTEST_RANGE, Layout
from .shapes import Plane, Shapes
from .surface import BarrierSurface

_JUST_OUTSIDE = 0.02  # of the diagonal of the survey
_FEWEST_SAMPLES = 3
_FITTING_STEPS = 2  # the fit's lattice is this much coarser than the map's
_LONGEST_FITTED = 5  # diagonals; longer ranges make the same map
_WORTH_REFITTING = 1.5  # times finer


@with_keyword_only_fields
@dataclass(frozen=True, eq=False)
class BarrierKriging(Predictor):
    """Ordinary kriging with a Matérn field (ν = 1) that spreads only through the water, and not across barriers.

    Parameters
    ----------
    mask : Polygon or None
        Where values connect, in the samples' coordinates. None is everywhere.
    lines : sequence of array_like of shape (n, 2)
        Barriers, such as faults.
    polygons : Polygon or None
        Barriers with an area. Unless they are permeable, places within them get no value.
    permeability : float
        About the share of a sample's influence that crosses a barrier, from 0 to 1. Nothing crosses the mask's edge.
    range : float or None
        The distance at which the correlation in open water is 0.14. None fits it.
    sill, nugget : float or None
        The variances of the field and of what is uncorrelated. None fits them.
    filter_nugget : bool
        Treats the nugget as measurement error: the map no longer passes through the samples, and its error omits it.
    lower_bound, upper_bound : float or None
        Predictions and their intervals stay within these. A blank one is 0 for values of one sign, such as depths, and
        1 or 100 for shares that stop there.
    confidence : float
        The probability that the interval holds the true value.

    Examples
    --------
    >>> samples = Samples([(1, 2), (4, 8), (6, 3), (9, 7)], [10, 10, 30, 30])
    >>> fault = BarrierKriging(lines=[[(5, 0), (5, 10)]], range=100, sill=100, nugget=0).fit(samples)
    >>> print(fault.predict([(4.9, 5), (5.1, 5)]).value.round())
    [10. 30.]
    """

    mask: Polygon | None = None
    lines: Sequence[ArrayLike] = field(default=(), metadata=KEYWORD_ONLY)
    polygons: Polygon | None = field(default=None, metadata=KEYWORD_ONLY)
    permeability: float = field(default=0.0, metadata=KEYWORD_ONLY)
    range: float | None = field(default=None, metadata=KEYWORD_ONLY)
    sill: float | None = field(default=None, metadata=KEYWORD_ONLY)
    nugget: float | None = field(default=None, metadata=KEYWORD_ONLY)
    filter_nugget: bool = field(default=False, metadata=KEYWORD_ONLY)
    lower_bound: float | None = field(default=None, metadata=KEYWORD_ONLY)
    upper_bound: float | None = field(default=None, metadata=KEYWORD_ONLY)
    confidence: float = field(default=0.95, metadata=KEYWORD_ONLY)

    def __post_init__(self) -> None:
        check_positive(range=self.range, sill=self.sill)
        Limits.of(self)
        if self.nugget is not None and not 0 <= self.nugget < math.inf:
            raise SettingsError(tr("NUGGET must be zero or more, not {value:g}.", value=self.nugget))
        if not 0 <= self.permeability <= 1:
            raise SettingsError(tr("PERMEABILITY must be from 0 to 1, not {value:g}.", value=self.permeability))

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> BarrierSurface:
        refuse_known_errors(samples)
        shapes = Shapes(Plane(samples), self.mask, self.lines, self.polygons, self.permeability)
        points = shapes.plane.places(samples.xy)
        kept = _in_or_near_the_water(shapes, points, feedback)
        layout = Layout(shapes, points[kept], samples.spacing)
        if self.range:
            layout.check_range(self.range)
        lattice = Lattice(layout, layout.step(self.range), feedback)
        inside = samples if kept.all() else samples.take(kept)
        model = self._model(layout, inside, lattice.axes.step, feedback.part(0.05, 0.7))
        if layout.step(model.range) != lattice.axes.step:
            lattice = Lattice(layout, layout.step(model.range), feedback)
        stencils = lattice.locate(points[kept], math.inf)[0]
        warn_of_lattice(layout, lattice, stencils, one_for_each_station(inside).spacing, feedback)
        prior = Field(lattice, model.range, feedback.part(0.7, 0.85))
        ratio = model.nugget / model.sill if model.sill else 0.0
        posterior = Posterior(prior, stencils, inside.values, ratio, feedback.part(0.85, 1.0))
        readout = Readout(
            Limits.of(self).suited_to(inside.values), math.inf if self.sill else fitted_freedom(len(inside))
        )
        return BarrierSurface(inside, samples.rows[~kept], model, lattice, stencils, posterior, readout)

    def _model(self, layout: Layout, samples: Samples, step: float, feedback: Feedback) -> Model:
        if self.range and self.sill and self.nugget is not None:
            return Model(self.range, self.sill, self.nugget)
        if samples.constant:
            return Model(self.range or layout.diagonal, self.sill or 0.0, self.nugget or 0.0)
        points, given = layout.shapes.plane.places(samples.xy), Given(self.range, self.sill, self.nugget)
        chosen = fitted_samples(samples)
        if is_constant(samples.values[chosen]):
            chosen = np.union1d(chosen, [samples.values.argmin(), samples.values.argmax()])

        def fit(step: float, longest: float, stage: Feedback) -> Model:
            lattice = Lattice(layout, _FITTING_STEPS * step, stage)
            stencils, ranges = (
                lattice.locate(points[chosen], math.inf)[0],
                (SHORTEST_RANGE * lattice.axes.step, longest),
            )
            return fit_model(lattice, stencils, samples.values[chosen], given, ranges, layout.diagonal, stage)

        model = fit(step, min(_LONGEST_FITTED * layout.diagonal, LONGEST_RANGE * step), feedback.part(0.0, 0.7))
        if layout.step(model.range) * _WORTH_REFITTING < step:
            return fit(layout.step(model.range), 2 * model.range, feedback.part(0.7, 1.0))
        return model


def _in_or_near_the_water(shapes: Shapes, points: Array, feedback: Feedback) -> Flags:
    kept = shapes.wet(points)
    if not kept.all():
        # The central samples alone, so that a stray one does not widen it.
        central = np.sort(points, axis=0)[len(points) // 20 + (len(points) > 5) :][: max(2, len(points) * 9 // 10 - 2)]
        inland = shapes.distance_inland(points[~kept], _JUST_OUTSIDE * (diagonal(central) or diagonal(points)))
        near = np.isfinite(inland)
        kept[~kept] = near
        if near.any():
            feedback.info(
                tr(
                    "Moved {count:,} samples from just outside to the shore, by {distance:.2g} at most.",
                    count=near.sum(),
                    distance=inland[near].max(),
                )
            )
    if kept.sum() < min(_FEWEST_SAMPLES, len(kept)):
        raise DataError(
            tr(
                "Only {count:,} of the {total:,} samples lie inside the mask and outside the barrier polygons. MASK is "
                "the water, and BARRIERS the land: check which is which, and their CRS.",
                count=kept.sum(),
                total=len(kept),
            )
        )
    return kept
