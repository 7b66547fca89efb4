"""The fitted terrain: its patches, blended, and held by the shore and the contours."""

from __future__ import annotations

import threading

import numpy as np

from ..data.limits import Limits, fitted_freedom
from ..data.samples import Samples
from ..predictor import Prediction, Surface, Traits
from ..solver.global_system import GlobalSystem
from ..support.arrays import Array, ArrayLike, Indices, subset
from ..support.feedback import SILENT, Feedback
from ..support.messages import format_number, tr
from .basin import Basin, basin_of
from .fit import fit_model
from .model import Nodes
from .patch import Patch, correlation_of_errors
from .patchwork import Patchwork
from .survey import Survey

# Up to the first number of nodes make one system. More are divided into patches of the second.
_ONE_PATCH, _PATCH_NODES = 1000, 320
_KEPT_SYSTEMS = 100  # of about a megabyte each
# The errors within an area are correlated as if it had only so many nodes, at so many of its points.
_AREA_NODES, _AREA_POINTS = 1200, 700
# A local roughness is known about as well as a variance with so many degrees of freedom.
_FREEDOM = 20.0
# Factorising a patch starts OpenBLAS's threads. Two of ours doing so at once take twice as long as taking turns.
_turn = threading.Lock()


class TerrainSurface(Surface):
    """What `Terrain.fit` gives. Its `samples` are the points, then the nodes along the lines, in their `rows`.

    Attributes
    ----------
    smoothness : float
        The Matérn ν. At 0.5 the surface is like a linear spline, at 1 like a thin plate, and at 1.5 like a cubic one.
    """

    def __init__(self, survey: Survey, samples: Samples, limits: Limits, feedback: Feedback) -> None:
        self.survey, self.samples, self._limits = survey, samples, limits
        self._level = survey.shore.level if survey.shore else 0.0
        points, rows = survey.plane(samples.xy), samples.rows
        inland = np.maximum(self._inland(points), survey.resolution / 2)
        heights = samples.values - self._level
        self._nodes = Nodes(points, heights, inland, ~survey.is_contour[rows], survey.groups.take(rows))
        low, high = survey.extent
        margin, most = 0.03 * (high - low).max(), len(points) if len(points) <= _ONE_PATCH else _PATCH_NODES
        self._patchwork = Patchwork(points, (low - margin, high + margin), most, feedback)
        self.model = fit_model(survey, self._nodes, feedback)
        self.smoothness = self.model.smoothness
        self._quantile = limits.half_width(min(_FREEDOM, fitted_freedom(len(points) - 1)))
        self._patches: dict[int, Patch] = {}
        self._systems: dict[int, GlobalSystem] = {}
        self._tops: dict[int, float] = {}
        self._basin: Basin | None = None
        known = [self._level] if survey.shore else []
        if survey.bands:
            known += survey.bands.span
        self.traits = Traits(limits, True, True, on_contours=survey.bands is not None, known_values=known)

    def describe(self) -> dict[str, str]:
        model, survey = self.model, self.survey
        facts = {
            tr("Smoothness (1 is a thin-plate spline)"): format_number(model.smoothness, 2),
            tr("Range parameter"): format_number(model.range, 3),
        }
        if model.nugget:
            facts[tr("Noise of a measurement")] = format_number((model.nugget * model.sill) ** 0.5, 2)
        if survey.bands:
            facts[tr("Contour interval of the data")] = format_number(survey.bands.interval, 4)
        if survey.shore:
            width, power = (format_number(each, 2) for each in model.profiles[0])
            facts[tr("Value at the shore")] = format_number(self._level, 8)
            facts[tr("Profile at a distance d from the shore")] = f"(1 − exp(−d / {width}))^{power}"
        return {**facts, **self._limits.describe()}

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        shore = self.survey.shore
        wet = shore.holds(xy) if shore else np.ones(len(xy), dtype=bool)
        points = self.survey.plane(xy[wet])
        with _turn:
            value, signal, nugget, doubts = self._blended(points, error, feedback)
        low, high = self._ends(points, True)
        variance = signal + nugget + np.sum(doubts**2, axis=1)
        variance *= _left_by_band(variance, high - low)
        sample = self.samples.coincident(self.samples.space.embed(xy[wet]))
        hit = np.flatnonzero(sample < len(self.samples))
        hit = hit[self.survey.source[self.samples.rows[sample[hit]]] < 0]
        value[hit], variance[hit] = self.samples.values[sample[hit]], 0.0
        return self._read_out(value, variance if error else None, low, high).scatter(wet)

    def predict_mean(self, xy: ArrayLike, weights: ArrayLike, feedback: Feedback = SILENT) -> Prediction:
        places, shares, shore = np.asarray(xy, dtype=float), np.asarray(weights, dtype=float), self.survey.shore
        wet = shore.holds(places) if shore else np.ones(len(places), dtype=bool)
        if not wet.any():
            return Prediction(*np.full((4, 1), np.nan))
        points, shares = self.survey.plane(places[wet]), shares[wet] / shares[wet].sum()
        with _turn:
            value, signal, _, doubts = self._blended(points, True, feedback)
        low, high = self._ends(points, True)
        mean = shares @ np.clip(value, low, high)
        doubts *= np.sqrt(_left_by_band(np.sum(doubts**2, axis=1), high - low))[:, None]
        some = subset(len(points), _AREA_POINTS)
        system = self.model.system_of(self._nodes.take(self._patchwork.around(points, _AREA_NODES)))
        errors = (shares * np.sqrt(signal))[some] / shares[some].sum()
        variance = errors @ correlation_of_errors(system, points[some]) @ errors + np.sum((shares @ doubts) ** 2)
        return self._read_out(np.array([mean]), np.array([max(variance, 0.0)]), *self._ends(points[:1], False))

    def basin(self, feedback: Feedback = SILENT) -> Basin | None:
        """What lies within the shore.

        Parameters
        ----------
        feedback : Feedback
            Asked whether to cancel.

        Returns
        -------
        Basin or None
            None without a shore.
        """
        if self._basin is None and self.survey.shore:
            self._basin = basin_of(self, self.survey.shore, feedback)
        return self._basin

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Prediction:
        nodes = self._nodes.take(chosen)
        home, (residual, variance) = self._patchwork.homes(nodes.points), np.empty((2, len(chosen)))

        with _turn:
            for number in np.unique(home).tolist():
                feedback.check()
                patch, own = self._patch(number), home == number
                position = np.searchsorted(self._patchwork.boxes[number].nodes, chosen[own])
                residual[own], variance[own] = patch.residual[position], patch.held_out_variance(position)
        factor = self.model.factors(nodes.inland)[:, 0]
        value = self.samples.values[chosen] - residual * factor
        # The bands would give away the level that was left out.
        return self._read_out(value, variance * factor**2, *self._ends(nodes.points, False))

    def _blended(self, points: Array, error: bool, feedback: Feedback) -> tuple[Array, Array, Array, Array]:
        """The value; the variances of the signal and the nugget; and columns of errors that all the places share."""
        value, signal, nugget, doubts = self._kriged(points, error, feedback)
        if self.survey.bands:
            value, of_bands = self.survey.bands.held(points, value, self._top)
            doubts = np.hstack([doubts, of_bands])
        return value, signal, nugget, doubts

    def _top(self, number: int, point: Array) -> float:
        if number not in self._tops:
            self._tops[number] = float(self._kriged(point[None], False, SILENT)[0][0])
        return self._tops[number]

    def _kriged(self, points: Array, error: bool, feedback: Feedback) -> tuple[Array, Array, Array, Array]:
        factors = self.model.factors(self._inland(points))
        field, (signal, sill, total) = np.zeros(factors.shape), np.zeros((3, len(points)))
        for number, chosen, weights in self._patchwork.covering(points):
            feedback.check()
            patch = self._patch(number)
            field[chosen] += weights[:, None] * patch.values(points[chosen])
            total[chosen] += weights
            if error:
                own_signal, own_sill = patch.variances(self._system(number), points[chosen])
                signal[chosen] += weights * own_signal
                sill[chosen] += weights * own_sill
        values = field * factors / total[:, None]
        # Where there are contours, the map is of the ground that they describe.
        nugget = (
            (self.model.nugget * self._nodes.noisy.mean() + self.model.misplaced * factors[:, 0] ** 2) * sill / total
        )
        if self.survey.shore:
            nugget = np.minimum(nugget, values[:, 0] ** 2)
        # The other profiles come in pairs.
        doubts = (values[:, 1:] - values[:, :1]) / np.sqrt(2)
        return self._level + values[:, 0], signal / total * factors[:, 0] ** 2, nugget, doubts

    def _inland(self, points: Array) -> Array:
        return self.survey.shore.distance(points) if self.survey.shore else np.ones(len(points))

    def _ends(self, points: Array, banded: bool) -> tuple[Array, Array]:
        bands, shore = self.survey.bands, self.survey.shore
        low, high = bands.at(points) if bands and banded else np.outer([-np.inf, np.inf], np.ones(len(points)))
        if shore:
            low, high = ((np.maximum if shore.side > 0 else np.minimum)(end, shore.level) for end in (low, high))
        return self._limits.clip(low), self._limits.clip(high)

    def _read_out(self, value: Array, variance: Array | None, low: Array, high: Array) -> Prediction:
        value = np.clip(value, low, high)
        if variance is None:
            return Prediction(value)
        error = np.sqrt(variance)
        return Prediction(
            value, error, *(np.clip(value + sign * self._quantile * error, low, high) for sign in (-1, 1))
        )

    def _patch(self, number: int) -> Patch:
        if number not in self._patches:
            box, bands, guides, factors = self._patchwork.boxes[number], self.survey.bands, None, np.empty(0)
            if bands:
                guides = bands.guides.within(*box.reach)
                guides = guides._replace(low=guides.low - self._level, high=guides.high - self._level)
                factors = self.model.factors(self._inland(guides.points))
            self._patches[number] = Patch(self.model, self._nodes.take(box.nodes), box, guides, factors)
        return self._patches[number]

    def _system(self, number: int) -> GlobalSystem:
        if (system := self._systems.get(number)) is None:
            if len(self._systems) >= _KEPT_SYSTEMS:
                self._systems = {}
            system = self._systems[number] = self._patch(number).system()
        return system


def _left_by_band(variance: Array, width: Array) -> Array:
    """The share of a variance that remains, since within a band it is at most that of a uniform distribution."""
    return 1 / (1 + 12 * variance / np.maximum(width**2, 1e-100))
