"""Makes the members, and scores them on held-out samples."""

from __future__ import annotations

# Lower-ranked candidates repeat the shapes of the first few.
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...data.samples import Samples
from ...fitting.candidates import Candidate
from ...fitting.gap_validation import Trials, estimate_trials, gap_trials
from ...search.settings import SMALL_DATA, Search
from ...solver.solver import Solver
from ...solver.system import Estimate
from ...support.arrays import Array, Indices, batches, subset
from ...support.errors import DataError
from ...support.feedback import Feedback
from ...support.messages import tr
from ...support.parallel import map_threaded
from ...support.scoring import crps
from ...variogram.model import rescaled, rounded
from .correlations import fitted_correlations
from .member import Member, Place, Variable, z_scores
from .mixture import Forecast, Mixture
from .roughness import LocalVariance, Roughness
from .systems import kriged_columns, shared_solver

# Of large data, so many samples are left out in turn to calibrate a member.
_CALIBRATION_SAMPLES = 2000
# The roughness of large data needs a z-score at every sample, and this many neighbours give one.
_ROUGHNESS_NEIGHBOURS = 12


class ScoredMembers(NamedTuple):
    """Members, with their forecasts and scores at some held-out samples."""

    members: list[Member]
    roughness: Roughness
    rows: Indices
    forecasts: list[Forecast]
    scores: Array  # (members, rows)
    squares: Array  # of their errors

    @property
    def systems(self) -> Indices:
        return np.array([member.place.system for member in self.members])

    @property
    def deviances(self) -> Array:
        return np.array([member.deviance for member in self.members])


class Ensemble:
    """For `large` data the members are scored across gaps, otherwise by leave-one-out."""

    def __init__(self, samples: Samples, search: Search, anisotropy: str, large: bool, feedback: Feedback) -> None:
        self._samples, self._search, self._anisotropy = samples, search, anisotropy
        self._rows = subset(len(samples), _CALIBRATION_SAMPLES if large else len(samples))
        self.systems: list[list[Member]] = []  # the members of each, not yet calibrated
        self.solvers: list[Solver] = []  # one for each system
        self._members: list[Member] = []
        self._left_out: list[Estimate] = []
        self._held_out: list[Estimate] = []  # the same or, for large data, across gaps
        self._scores: list[Array] = []  # for each variable, z-scores at every sample
        self._gaps: Trials | None = gap_trials(samples, feedback) if large else None

    def add(self, variables: Sequence[Variable], feedback: Feedback) -> None:
        """The `variables` are the same values on several scales, the most nearly normal first."""
        groups = fitted_correlations(variables, self._anisotropy, feedback.part(0.0, 0.7))
        for number, group in enumerate(groups):
            self._add_sharing(*group, feedback.part(0.7, 1.0).part(number / len(groups), (number + 1) / len(groups)))

    def _add_sharing(
        self,
        variables: Sequence[Variable],
        ratios: Sequence[float],
        candidates: Sequence[Candidate],
        feedback: Feedback,
    ) -> None:
        quiet, everywhere = feedback.muted(), np.arange(len(self._samples))
        scores = defaultdict(list)
        for number, candidate in enumerate(self._affordable(candidates)):
            feedback.step(number, len(candidates))
            for members in self._new_systems(variables, ratios, candidate):
                left_out, rows = self._keep(members, quiet), self._rows
                if self._gaps and number:
                    continue
                if self._gaps:
                    nearby, rows = shared_solver(members, Search(_ROUGHNESS_NEIGHBOURS), quiet), everywhere
                    left_out = _leave_out(nearby, rows, quiet)
                for member in members:
                    scores[member.column].append(_z_scores(member, member.place.own(left_out), rows))
        for own in scores.values():
            squares = np.nan_to_num(np.square(own), nan=1.0)
            squares /= np.maximum(squares.mean(axis=1, keepdims=True), 1e-300)
            self._scores.append(np.sqrt(squares.mean(axis=0)))

    def _affordable(self, candidates: Sequence[Candidate]) -> Sequence[Candidate]:
        """From thousands of samples at once, a spherical model maps four times as slowly, and no better."""
        if self._search.max_points != len(self._samples) or len(self._samples) <= SMALL_DATA:
            return candidates
        return [each for each in candidates if all(term.family != "Sph" for term in each.model.terms)] or candidates[:1]

    def _new_systems(
        self, variables: Sequence[Variable], ratios: Sequence[float], candidate: Candidate
    ) -> list[list[Member]]:
        # The likelihood of large data is decided between adjacent samples, and says little about their gaps.
        deviance = 0.0 if self._gaps else candidate.score
        systems: list[list[Member]] = []
        for number, (variable, ratio) in enumerate(zip(variables, ratios)):
            # Stand-ins have errors of their own on each scale, and so other weights.
            if not number or variable.stand_ins:
                systems.append([])
            column = len(systems[-1])
            place = Place(len(self.systems) + len(systems) - 1, column, ratio if column else 1.0)
            model = rounded(rescaled(candidate.model, variance=ratio))
            systems[-1].append(Member(variable, len(self._scores) + number, model, deviance, place))
        return systems

    def _keep(self, members: list[Member], feedback: Feedback) -> Estimate:
        """Adds the members of one system, calibrated, and gives its leave-one-out estimates."""
        solver = shared_solver(members, self._search, feedback)
        self.systems.append(members)
        self.solvers.append(solver)
        held_out = left_out = _leave_out(solver, self._rows, feedback)
        if self._gaps:
            samples, size = members[0].variable.samples, self._search.max_points or len(self._samples)
            held_out = estimate_trials(samples, members[0].model, self._gaps, size, feedback, *kriged_columns(members))
        for member in members:
            own = member.place.own(left_out)
            self._members.append(member.calibrated(own, self._rows, self._samples.values[self._rows]))
            self._left_out.append(own)
            self._held_out.append(member.place.own(held_out))
        return left_out

    def trial(self, mixture: Mixture, feedback: Feedback) -> ScoredMembers:
        samples, members, gaps = self._samples, list(self._members), self._gaps
        roughness = Roughness(samples, np.column_stack(self._scores), feedback)
        rows = gaps.tested if gaps else self._rows
        local = roughness.from_pools(rows, gaps.pools) if gaps else roughness.at(samples.points[rows], feedback, rows)
        if members[0].variable.floor.weight:
            near = roughness.at(samples.points[self._rows], feedback, self._rows).factors if gaps else local.factors
            observed = samples.values[self._rows]
            members = [
                each.unbiased(found, self._rows, observed, near[:, each.column])
                for each, found in zip(members, self._left_out)
            ]
        if gaps:
            members = [each.calibrated_across_gaps(found, rows, local) for each, found in zip(members, self._held_out)]
        forecasts = [held_out_forecast(*pair, local, rows) for pair in zip(members, self._held_out)]
        scores = np.array([crps(partial(mixture.quantile, forecast), samples.values[rows]) for forecast in forecasts])
        if np.isfinite(scores).all(axis=0).sum() < 2:
            raise DataError(
                tr(
                    "Too few samples have neighbours within the search to weigh the models by. Raise RADIUS, or lower "
                    "MIN_POINTS."
                )
            )
        squares = np.square([mixture.limits.clip(forecast.mean) - samples.values[rows] for forecast in forecasts])
        return ScoredMembers(members, roughness, rows, forecasts, scores, squares)


def _leave_out(solver: Solver, rows: Indices, feedback: Feedback) -> Estimate:
    parts = map_threaded(lambda part: solver.leave_out(rows[part], feedback), batches(len(rows), 8192), feedback)
    return Estimate(*map(np.concatenate, zip(*parts)))


def _z_scores(member: Member, left_out: Estimate, rows: Indices) -> Array:
    return z_scores(member.variable.samples.values[rows] - left_out.value[:, 0], left_out.variance)


def held_out_forecast(member: Member, estimate: Estimate, local: LocalVariance, rows: Indices) -> Forecast:
    offset = member.variable.offset
    return member.forecast(estimate, local, 0.0 if offset is None else offset[rows], 0.0)
