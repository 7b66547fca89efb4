"""A fitted adaptive kriging model."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Callable, NamedTuple, Union

import numpy as np

from ...covariates.effect import Effect
from ...data.edits import edits_of
from ...data.outliers import SUSPECT
from ...data.samples import Samples, drawn_bounds
from ...data.ties import Floor
from ...data.trend import Drift, read_drift
from ...geometry.space import as_coordinates
from ...predictor import Prediction, Predictor, Surface, Traits, keep_within_bounds
from ...search.settings import describe
from ...solver.solver import Solver
from ...solver.system import Estimate
from ...support.arrays import Array, ArrayLike, Flags, Indices, subset
from ...support.feedback import SILENT, Feedback
from ...support.messages import format_number, format_value, tr
from ...variogram.model import Variogram
from .bridging import BridgingSolver
from .ensemble import held_out_forecast
from .extremes import Excess, Extremes
from .member import Member
from .mixture import Forecast, Mixture
from .roughness import LocalVariance, Roughness

AnySolver = Union[Solver, BridgingSolver]
_COVERAGE_SAMPLES = 2000
_RELEVANT = 0.05  # a covariate's share, from which the verdict checks it


class WeightedModel(NamedTuple):
    """One of the models that adaptive kriging averages.

    Attributes
    ----------
    weight : float
        Its share of the average.
    scale : str
        What it kriges, in words, such as "log(value)".
    transformed : bool
        Whether that is a root or a logarithm.
    variogram : Variogram
        On that scale, and of what the covariates leave if it uses them.
    uses_covariates : bool
        Whether it kriges the residuals from their effect.
    """

    weight: float
    scale: str
    transformed: bool
    variogram: Variogram
    uses_covariates: bool


class HeldOut(NamedTuple):
    """Forecasts at some samples, made without them, and weights for each that have not seen it."""

    forecasts: list[Forecast]
    weights: Array  # (forecasts, samples)

    def take(self, rows: Indices) -> HeldOut:
        return HeldOut([forecast.take(rows) for forecast in self.forecasts], self.weights[:, rows])


@dataclass(frozen=True)
class Average:
    """The members that kept a weight, and all that they need to predict."""

    samples: Samples  # without the rejected ones
    members: list[Member]
    solvers: dict[int, AnySolver]  # by the number of the system, heaviest member first
    weights: Array
    roughness: Roughness
    mixture: Mixture
    extremes: Extremes | None
    effect: Effect | None
    held_out: HeldOut | None  # None for large data, whose samples are left out on demand
    above_floor: Surface | None = None  # the chance of that, if many samples lie at the least value

    @property
    def floor(self) -> Floor:
        return self.members[0].variable.floor


class AdaptiveSurface(Surface):
    """A fitted adaptive kriging model.

    Attributes
    ----------
    samples : Samples
        What it was fitted to, rejected ones included. Validation is scored against these.
    models : list of WeightedModel
        Those that are averaged, heaviest first.
    edits : Edits
        Each sample's outlier score and its status: "kept", "suspect" or "rejected".
    """

    def __init__(
        self,
        samples: Samples,
        kept: Flags,
        scores: Array,
        average: Average,
        drift: Drift | None,
        keeping_all: Predictor,
        feedback: Feedback,
    ) -> None:
        self.samples, self._kept, self._average, self._drift = samples, kept, average, drift
        self._own_drift, self._solvers, self._above_floor = drift, average.solvers, average.above_floor
        self.models = [
            WeightedModel(
                float(weight),
                str(each.variable.scale),
                each.variable.scale.power != 1,
                each.model,
                each.variable.offset is not None,
            )
            for weight, each in zip(average.weights, average.members)
        ]
        edited, status = samples.values.copy(), np.where(np.abs(scores) > SUSPECT, "suspect", "kept")
        if not self._kept.all():
            edited[~self._kept] = self.evaluate(samples.xy[~self._kept], False, feedback).value
        self.edits = edits_of(samples, edited, scores, np.where(kept, status, "rejected"))
        effect = average.effect
        self.traits = Traits(
            average.mixture.limits,
            holds_out_stations=True,
            allows_for_skew=True,
            edits=self.edits,
            keeping_all=keeping_all,
            uses_bounds=drawn_bounds(average.samples) is not None,
            drifts=() if effect is None else effect.columns[effect.relevance >= _RELEVANT].tolist(),
        )

    @property
    def _heaviest_solver(self) -> AnySolver:
        return next(iter(self._solvers.values()))

    def approximate(self, tolerance: float) -> AdaptiveSurface:
        changed = copy.copy(self)
        changed._solvers = {system: solver.approximate(tolerance) for system, solver in self._solvers.items()}
        changed._above_floor = self._above_floor and self._above_floor.approximate(tolerance)
        return changed

    def with_drift(self, drift: Drift) -> AdaptiveSurface:
        changed = copy.copy(self)
        changed._drift = drift
        return changed

    def roughness(self, xy: ArrayLike, feedback: Feedback = SILENT) -> Array:
        """Say where the field is rough.

        Parameters
        ----------
        xy : array_like, shape (n, 2)
            Finite coordinates like the samples'.
        feedback : Feedback
            Asked whether to cancel.

        Returns
        -------
        ndarray, shape (n,)
            The factor by which the errors around each place widen the interval, on the models' own scales.
        """
        average = self._average
        local = average.roughness.at(self.samples.space.embed(as_coordinates(xy)), feedback)
        return np.sqrt(local.factors[:, [member.column for member in average.members]] @ average.weights)

    def importance(self, feedback: Feedback = SILENT) -> list[tuple[str, float]]:
        """Measure how much each covariate adds to what the neighbouring samples say.

        Parameters
        ----------
        feedback : Feedback
            Asked whether to cancel.

        Returns
        -------
        list of (str, float)
            Names and shares that add up to 1, largest first. Empty if no model uses covariates.
        """
        effect = self._average.effect
        shares = zip(effect.names, effect.importance(feedback).tolist()) if effect else ()
        return sorted(shares, key=lambda pair: -pair[1])

    def coverage(self, levels: ArrayLike, feedback: Feedback = SILENT) -> Array:
        """Test the intervals on the kept samples, or on 2,000 of them, each left out in turn.

        Parameters
        ----------
        levels : array_like, shape (m,)
            Confidences, from 0 to 1.
        feedback : Feedback
            Asked whether to cancel.

        Returns
        -------
        ndarray, shape (m,)
            The share of the samples inside the interval of each confidence.
        """
        average, shares = self._average, []
        rows = subset(len(average.samples), _COVERAGE_SAMPLES)
        held_out, observed = self._held_out(rows, feedback), average.samples.values[rows]
        for level in np.asarray(levels, dtype=float):
            lower, upper = average.mixture.interval(*held_out, level)
            shares.append(np.mean(((lower <= observed) & (observed <= upper))[np.isfinite(lower)]))
        return np.array(shares)

    def describe(self) -> dict[str, str]:
        average, mixture, facts = self._average, self._average.mixture, {}
        for number, model in enumerate(self.models, start=1):
            text = tr("{weight:.0%} on {scale}: {variogram}", **model._asdict())
            facts[tr("Model {number}", number=number)] = text + (
                tr(", with the covariates") if model.uses_covariates else ""
            )
        facts.update(describe(_neighbourhood_solver(self._heaviest_solver).search, len(average.samples)))
        if isinstance(self._heaviest_solver, BridgingSolver):
            facts[tr("Across gaps")] = tr("block means of all the samples")
        if self._own_drift is not None:
            facts[tr("Covariates")] = str(len(average.effect.names)) if average.effect else tr("none that help")
        for status, label in (("suspect", tr("Suspects, all kept")), ("rejected", tr("Left out as suspects"))):
            if count := int((self.edits.status == status).sum()):
                facts[label] = format_value(count, ",")
        facts.update(mixture.limits.describe())
        if mixture.threshold is not None:
            facts[tr("Threshold")] = format_number(mixture.threshold, 6)
        return facts

    def _forecasts(self, xy: Array, error: bool, feedback: Feedback) -> tuple[list[Forecast], Excess | None]:
        average, points = self._average, self.samples.space.embed(xy)
        bridged = isinstance(self._heaviest_solver, BridgingSolver)
        if error or bridged or average.floor.weight:
            local = average.roughness.at(points, feedback)
        else:
            local = LocalVariance(np.ones((len(xy), average.roughness.columns)), np.zeros(len(xy)))
        offset, offset_variance = self._effect_at(xy, feedback)
        estimates = {}
        for system, solver in self._solvers.items():
            # The mean on a root or a logarithm depends on the variance.
            wanted = error or any(
                each.variable.scale.power != 1 for each in average.members if each.place.system == system
            )
            if isinstance(solver, BridgingSolver):
                estimates[system] = solver.at_points(xy, local.gap, wanted, feedback)
            else:
                estimates[system] = solver.at_points(xy, False, wanted, feedback)
        forecasts = [
            each.forecast(each.place.own(estimates[each.place.system]), local, offset, offset_variance)
            for each in average.members
        ]
        return forecasts, average.extremes.at(points, feedback) if average.extremes else None

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        average, (forecasts, excess) = self._average, self._forecasts(xy, error, feedback)
        prediction = average.mixture.predict(forecasts, average.weights, excess, error)
        if prediction.probability is not None and self._above_floor:
            # A continuous distribution has no mass at one value, so indicator kriging gives that of the floor.
            above = self._above_floor.predict(xy, error=False, feedback=feedback).value.clip(0, 1)
            at_floor = average.mixture.threshold == average.floor.value
            capped = above if at_floor else np.minimum(above, prediction.probability)
            prediction.probability[:] += average.floor.weight * (capped - prediction.probability)
        sample = average.samples.coincident(self.samples.space.embed(xy))
        hit = np.flatnonzero((sample < len(average.samples)) & np.isfinite(prediction.value))
        if self.traits.uses_bounds and (bounds := self.samples.bounds and self.samples.bounds.take(self._kept)):
            hit = keep_within_bounds(prediction, hit, bounds, sample[hit], average.mixture.threshold)
        prediction.put(hit, average.mixture.of_known(average.samples.values[sample[hit]]))
        return prediction

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Prediction:
        kept = self._kept[chosen]
        own = self.with_drift(self._own_drift) if self._own_drift else self
        if not kept.any():
            return own.evaluate(self.samples.xy[chosen], True, feedback)
        found = self._average.mixture.predict(*self._held_out(np.cumsum(self._kept)[chosen[kept]] - 1, feedback), True)
        prediction = found.scatter(kept)
        if not kept.all():
            prediction.put(~kept, own.evaluate(self.samples.xy[chosen[~kept]], True, feedback))
        return prediction

    def predict_mean(self, xy: ArrayLike, weights: ArrayLike, feedback: Feedback = SILENT) -> Prediction:
        places, shares = as_coordinates(xy), np.asarray(weights, dtype=float)
        shares = shares / shares.sum()
        return self._of_mean(
            places, shares, lambda solver, by_error: solver.over_area(places, by_error, feedback), feedback
        )

    def predict_average(self, xy: ArrayLike, feedback: Feedback = SILENT) -> Prediction:
        places = as_coordinates(xy)
        shares = np.full(len(places), 1 / len(places))
        return self._of_mean(places, shares, lambda solver, _: solver.over_points(places, False, feedback), feedback)

    def _of_mean(
        self, xy: Array, shares: Array, krige: Callable[[Solver, Array], Estimate], feedback: Feedback
    ) -> Prediction:
        """The points' errors average out as much as they do in the heaviest model's kriging of the mean."""
        average, at_points = self._average, self.predict(xy, feedback=feedback)
        value, error = float(shares @ at_points.value), np.nan
        if np.isfinite(value) and at_points.std_error is not None:
            solver = _neighbourhood_solver(self._heaviest_solver)
            # The places with the largest errors count most, and if they lie together their errors cancel less.
            by_error = shares * at_points.std_error
            by_error = by_error / by_error.sum() if by_error.any() else shares
            point_variance = float(by_error @ solver.at_points(xy, False, True, feedback).variance)
            remaining = float(krige(solver, by_error).variance[0]) / point_variance if point_variance else 0.0
            error = float(np.sqrt(remaining * (shares @ at_points.std_error**2)))
        skewed = sum(weight for weight, each in zip(average.weights, average.members) if each.variable.scale.power < 1)
        found = average.mixture.of_mean(value, error, skewed > 0.5)
        if at_points.lower is not None and found.lower is not None:
            # All the places can lie at the floor at once, so towards it their errors do not cancel.
            found.lower[:] -= average.floor.weight * np.maximum(found.lower - shares @ at_points.lower, 0)
        return found

    def _effect_at(self, xy: Array, feedback: Feedback) -> tuple[Array | float, Array | float]:
        effect = self._average.effect
        if effect is None or self._drift is None:
            return 0.0, 0.0
        # Followed without end, a line on the logarithm would explode.
        bent = any(each.variable.scale.power != 1 for each in self._average.members if each.variable.offset is not None)
        return effect(read_drift(self._drift, xy)[:, effect.columns], feedback, bent or not effect.straight)

    def _held_out(self, rows: Indices, feedback: Feedback) -> tuple[list[Forecast], Array, Excess | None]:
        average, points = self._average, self._average.samples.points[rows]
        excess = average.extremes.at(points, feedback, rows) if average.extremes else None
        if average.held_out:
            return *average.held_out.take(rows), excess
        local = average.roughness.at(points, feedback, rows)
        found = {
            system: _neighbourhood_solver(each).leave_out(rows, feedback) for system, each in self._solvers.items()
        }
        forecasts = [
            held_out_forecast(each, each.place.own(found[each.place.system]), local, rows) for each in average.members
        ]
        return forecasts, average.weights[:, None], excess


def _neighbourhood_solver(solver: AnySolver) -> Solver:
    return solver.local if isinstance(solver, BridgingSolver) else solver


def average_of(surface: AdaptiveSurface) -> Average:
    return surface._average


def forecasts_of(surface: AdaptiveSurface, xy: Array, feedback: Feedback) -> tuple[list[Forecast], Excess | None]:
    """Each member's, and what the outliers nearby add to them."""
    return surface._forecasts(xy, True, feedback)


def held_out_of(surface: AdaptiveSurface, feedback: Feedback) -> tuple[list[Forecast], Array, Array]:
    """Forecasts and their weights at some kept samples, and those samples' values less any outlier's excess."""
    average = surface._average
    rows = subset(len(average.samples), _COVERAGE_SAMPLES)
    values = average.samples.values - (average.extremes.excess if average.extremes else 0.0)
    return *surface._held_out(rows, feedback)[:2], values[rows]
