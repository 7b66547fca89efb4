"""Fits the members, scores them on held-out samples, and keeps the best with their weights."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...data.samples import Samples
from ...data.trend import Trend
from ...fitting.candidates import Candidate
from ...fitting.gap_validation import Trials, estimate_trials, gap_trials
from ...fitting.one_fit import fit_kept
from ...fitting.settings import FitSettings
from ...search.settings import Search
from ...solver.from_variogram import ordinary_solver, stand_ins_under
from ...solver.system import Estimate
from ...support.arrays import Array, Indices, batches, subset
from ...support.errors import DataError
from ...support.feedback import Feedback
from ...support.messages import tr
from ...support.parallel import map_threaded
from ...support.scoring import crps
from .member import Member, Variable, z_scores
from .mixture import Forecast, Mixture
from .roughness import LocalVariance, Roughness

# Lower-ranked candidates repeat the shapes of the first few.
_CANDIDATES = 4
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
    def deviances(self) -> Array:
        return np.array([member.deviance for member in self.members])


class Ensemble:
    """Adds members one variable at a time. For `large` data they are scored across gaps, otherwise by leave-one-out."""

    def __init__(self, samples: Samples, search: Search, anisotropy: str, large: bool, feedback: Feedback) -> None:
        self._samples, self._search, self._anisotropy = samples, search, anisotropy
        self._rows = subset(len(samples), _CALIBRATION_SAMPLES if large else len(samples))
        self._members: list[Member] = []
        self._left_out: list[Estimate] = []
        self._held_out: list[Estimate] = []  # the same or, for large data, across gaps
        self._scores: list[Array] = []  # for each variable, z-scores at every sample
        self._gaps: Trials | None = gap_trials(samples, feedback) if large else None

    def add(self, variable: Variable, feedback: Feedback) -> None:
        samples, quiet = variable.samples, feedback.muted()
        constant, all_rows = Trend(samples.space, samples.xy), np.ones(len(samples), dtype=bool)
        fit = fit_kept(samples, constant, all_rows, FitSettings(anisotropy=self._anisotropy), quiet)
        candidates = _diverse_candidates(fit.candidates) or [Candidate("", fit.model, 0.0)]
        variable = variable._replace(stand_ins=stand_ins_under(samples, fit.model, constant, quiet))
        scores = []
        for number, (_, model, deviance) in enumerate(candidates):
            feedback.step(len(candidates) + number, 2 * len(candidates))
            # The likelihood of large data is decided between adjacent samples, and says little about their gaps.
            member = Member(variable, len(self._scores), model, 0.0 if self._gaps else deviance)
            held_out = self._leave_out(member, self._search, self._rows, quiet)
            self._members.append(member.calibrated(held_out, self._rows, self._samples.values[self._rows]))
            self._left_out.append(held_out)
            scores.append(z_scores(samples.values[self._rows] - held_out.value[:, 0], held_out.variance))
            if self._gaps:
                size = self._search.max_points or len(samples)
                held_out = estimate_trials(samples, model, self._gaps, size, quiet, variable.stand_ins)
            self._held_out.append(held_out)
        if self._gaps:
            search = Search(_ROUGHNESS_NEIGHBOURS)
            held_out = self._leave_out(self._members[-len(candidates)], search, np.arange(len(samples)), quiet)
            scores = [z_scores(samples.values - held_out.value[:, 0], held_out.variance)]
        squares = np.nan_to_num(np.square(scores), nan=1.0)
        self._scores.append(np.sqrt(np.mean(squares / np.maximum(squares.mean(axis=1, keepdims=True), 1e-300), axis=0)))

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

    def _leave_out(self, member: Member, search: Search, rows: Indices, feedback: Feedback) -> Estimate:
        solver = ordinary_solver(member.variable.samples, member.model, search, feedback, member.variable.stand_ins)
        parts = map_threaded(lambda part: solver.leave_out(rows[part], feedback), batches(len(rows), 8192), feedback)
        return Estimate(*map(np.concatenate, zip(*parts)))


def held_out_forecast(member: Member, estimate: Estimate, local: LocalVariance, rows: Indices) -> Forecast:
    offset = member.variable.offset
    return member.forecast(estimate, local, 0.0 if offset is None else offset[rows], 0.0)


def _diverse_candidates(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The likeliest few, and the likeliest single structure among them: nested ones can all be wrong far away."""
    chosen = list(candidates[:_CANDIDATES])
    single = next((each for each in candidates if len(each.model.structures) == 1), None)
    return chosen if single is None or single in chosen else [*chosen[:-1], single]
