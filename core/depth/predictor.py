"""Kriging in depth: chooses the scale, fits the model, and calibrates it on whole holes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..data.limits import Limits, fitted_freedom
from ..data.nondetects import Bounds
from ..data.samples import reaching_down_to
from ..data.scales import Scale
from ..data.transforms import Transform, make_transform
from ..fitting.one_fit import MIN_SAMPLES
from ..predictors.adaptive.mixture import Mixture
from ..search.settings import SMALL_DATA, Search
from ..solver.solver import check_size
from ..solver.stand_ins import StandIns
from ..solver.system import Estimate
from ..support.arrays import Array, Indices, subset
from ..support.errors import DataError, SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from .covariance import MIDDLE
from .fit import Likelihood, fitting_groups, with_best_smoothness
from .levels import round_levels
from .model import DepthVariogram
from .profiles import Profiles
from .readout import DepthReadout, ends_of
from .scale import likeliest_scale, refined_stand_ins
from .solver import DepthSolver
from .surface import DepthSurface

_FEWEST_HOLES = 3
# Under a fitted model, up to so many samples make one system. Each level of a map from more would take too long.
_ALL_SAMPLES = 250
_STEPS, _LATER_STEPS = 40, 15
_REFITS = 2  # to plausible values of the non-detects
_CALIBRATING, _MOST_FREEDOM = 3000, 100


@dataclass(frozen=True)
class DepthKriging:
    """`levels` are (n, 2) tops and bottoms. What is None is chosen, but a given variogram takes no transform."""

    levels: Array | None = None
    variogram: DepthVariogram | None = None
    transform: str | None = None
    search: Search = field(default_factory=Search)
    threshold: float | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    confidence: float = 0.95

    def __post_init__(self) -> None:
        Limits.of(self)
        if self.variogram and not self.variogram.sill:
            raise SettingsError(tr("The variogram's sills are all zero. Give it a sill, or leave it blank."))

    def fit(self, samples: Profiles, feedback: Feedback = SILENT) -> DepthSurface:
        check_size(self.search, samples)
        self._check_count(samples)
        groups, bounds = fitting_groups(samples), reaching_down_to(samples, self.lower_bound).bounds
        scale = self._scale(samples, groups, feedback)
        bounds = bounds.through(scale.forward) if bounds and bounds.usable else None
        values, is_fitted = scale.forward(samples.values), self.variogram is None and not samples.constant
        model, stand_ins = self._model(samples, groups, values, bounds, feedback.part(0.0, 0.85))
        blends = self.transform is None and scale != Scale() and not bounds
        columns = np.column_stack([stand_ins.values, *[samples.values] * blends])
        solver = self._solver(samples, model, feedback.part(0.85, 0.9), columns, stand_ins.noise)
        limits, freedom, readout = Limits.of(self), 1e12, DepthReadout(scale, usual_variance=np.inf)
        scores = np.full(len(samples), np.nan)
        if is_fitted:
            rows = subset(len(samples), _CALIBRATING)
            held_out = solver.leave_out(rows, True, feedback.muted())
            if (known := np.isfinite(held_out.value[:, 0])).any():
                rows, held_out = rows[known], Estimate(*(array[known] for array in held_out))
                depths, (low, high) = samples.located[rows, MIDDLE], ends_of(values, bounds)
                readout = replace(readout, usual_variance=float(held_out.variance.mean()))
                readout = readout.with_spread(
                    held_out, depths, low[rows], high[rows], len(np.unique(samples.stations[rows]))
                )
                readout = readout.with_mean(held_out, depths, samples.values[rows]) if blends else readout
                misses = np.clip(held_out.value[:, 0], low[rows], high[rows]) - held_out.value[:, 0]
                scores[rows] = misses / np.maximum(readout.forecast(held_out, depths).deviation, 1e-300)
            limits = limits.suited_to(samples.values, threshold=self.threshold)
            # The samples of one hole count for about two.
            freedom = min(fitted_freedom(min(len(samples), 2 * int(samples.stations.max() + 1))), _MOST_FREEDOM)
        mixture = Mixture(limits, freedom, self.threshold, float(np.ptp(samples.values)))
        levels = round_levels(samples.spans) if self.levels is None else self.levels
        return DepthSurface(samples, levels, model, solver, readout, mixture, bounds is not None, scores)

    def _check_count(self, samples: Profiles) -> None:
        holes = int(samples.stations.max()) + 1
        if self.variogram is None and (len(samples) < MIN_SAMPLES or holes < _FEWEST_HOLES):
            raise DataError(
                tr(
                    "A fit needs at least {samples} samples in {holes} holes, and there are {count} in {found}. Give a "
                    "VARIOGRAM.",
                    samples=MIN_SAMPLES,
                    holes=_FEWEST_HOLES,
                    count=len(samples),
                    found=holes,
                )
            )

    def _scale(self, samples: Profiles, groups: list[Indices], feedback: Feedback) -> Transform:
        if self.transform is not None:
            return make_transform(self.transform, samples.values, None, feedback) or Scale()
        return Scale() if self.variogram or samples.constant else likeliest_scale(samples, groups)

    def _solver(
        self, samples: Profiles, model: DepthVariogram, feedback: Feedback, values: Array, noise: Array
    ) -> DepthSolver:
        return DepthSolver(
            samples, values, noise, model, self.search, SMALL_DATA if self.variogram else _ALL_SAMPLES, feedback
        )

    def _model(
        self, samples: Profiles, groups: list[Indices], values: Array, bounds: Bounds | None, feedback: Feedback
    ) -> tuple[DepthVariogram, StandIns]:
        """With non-detects, fits alternate with draws of their values."""
        stand_ins = StandIns(values, values.var() * bounds.censored if bounds else np.zeros(len(values)))
        if self.variogram is None and samples.constant:
            return DepthVariogram(0.0, ()), stand_ins
        model, fit, rng = self.variogram or DepthVariogram(0.0, ()), None, np.random.default_rng(0)
        rounds = 1 + _REFITS * bool(bounds and self.variogram is None)
        for number in range(rounds):
            stage = feedback.part(number / rounds, (number + 1) / rounds)
            if self.variogram is None:
                likelihood = Likelihood(samples, groups, values)
                start, steps = (fit.model, _LATER_STEPS) if fit else (likelihood.guess, _STEPS)
                fit = likelihood.maximised(start, steps, stage.part(0.0, 0.5))
                fit = fit if number else with_best_smoothness(likelihood, fit, stage.part(0.5, 0.9))
                model = likelihood.completed(fit.model)
            if bounds:
                solver_of = partial(self._solver, samples, model, feedback.quiet().muted())
                stand_ins, mean, deviation = refined_stand_ins(stand_ins, bounds, solver_of, stage.part(0.9, 1.0))
                values = values.copy()
                values[bounds.censored] = np.nan_to_num(
                    mean + deviation * rng.normal(size=len(mean)), nan=values.mean()
                )
                values = np.clip(values, bounds.low, bounds.high)
        return model, stand_ins
