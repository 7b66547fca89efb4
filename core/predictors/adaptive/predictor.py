"""Adaptive kriging's settings, and the order of its fit: outliers, scales, covariates, weights."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ...covariates.effect import Covariates, Effect, covariates_at
from ...data.limits import Limits, fitted_freedom
from ...data.outliers import SUSPECT, score_outliers
from ...data.samples import Samples, on_scale, reaching_down_to, refuse_known_errors
from ...data.scales import usable_scales
from ...data.stations import station_folds
from ...data.ties import Floor
from ...data.trend import Drift, Trend
from ...fitting.completion import completed
from ...fitting.one_fit import MIN_SAMPLES, check_count
from ...fitting.selection import ALL_SAMPLES
from ...fitting.settings import ANISOTROPY_RULES
from ...fitting.sharp_features import errors_along_a_feature
from ...predictor import Predictor
from ...search.settings import SMALL_DATA, USUAL_NEIGHBOURS, Search, resolve
from ...solver.solver import check_size
from ...support.arrays import Array
from ...support.checks import check_choice
from ...support.errors import DataError
from ...support.feedback import SILENT, Feedback
from ...support.keywords import KEYWORD_ONLY, with_keyword_only_fields
from ...support.messages import tr
from ..kriging.ordinary import OrdinaryKriging
from .bridging import Blocks, BridgingSolver
from .ensemble import Ensemble, ScoredMembers
from .extremes import Extremes
from .member import Variable, without_own_total
from .mixture import Mixture
from .surface import AdaptiveSurface, AnySolver, Average, HeldOut
from .symmetry import by_symmetry
from .systems import merged_where_alike
from .weights import Budget, cross_fitted_weights, member_weights

OUTLIER_RULES = ("auto", "keep", "screen")

# Up to each number of samples. A system costs as much as one ordinary kriging.

_BUDGETS = {100: Budget(6, 6), SMALL_DATA: Budget(3, 6), 400_000: Budget(2, 4), math.inf: Budget(1, 2)}
_FOLDS = 10
# Covariates must lower the score by this share, and by a standard error, or they are dropped.
_LEAST_GAIN = 0.01
# The local variance rests on a few dozen scores, so even with very many samples the intervals allow for its error.
_MOST_FREEDOM = 100
# At the edge of a wet area the errors are far larger than around it, which makes their tails heavy.
_FREEDOM_WITH_FLOOR = 4


@with_keyword_only_fields
@dataclass(frozen=True)
class AdaptiveKriging(Predictor):
    """An average of kriging models on several scales, with intervals that follow how rough the field is nearby.

    Parameters
    ----------
    search : Search
        Which samples each prediction uses. By default all up to 3,000; beyond that the nearest, and block means of all.
    drift : callable or None
        Takes (n, 2) coordinates and gives (n,) or (n, q) covariates, NaN where it has none. Threads call it at once.
        Their effect need not be linear, and they are dropped if they do not help. It may have `names` and `classes`, as
        in `UniversalKriging`.
    outliers : {"auto", "keep", "screen"}
        "auto" keeps every sample, marks the suspects in `edits`, and keeps their effect local. "keep" does
        not look for any, and "screen" leaves the suspects out.
    lower_bound, upper_bound : float or None
        Predictions and their intervals stay within these. A blank one is 0 for values of one sign, and 1 or 100
        for shares that stop there.
    confidence : float
        The probability that the interval holds the true value.
    threshold : float or None
        Gives each prediction the `probability` of exceeding this.
    anisotropy : str
        Of the models: "auto" keeps it where the data show it, "none" never fits it and "fit" always does.

    Examples
    --------
    >>> xy = np.random.default_rng(0).uniform(0, 100, (60, 2))
    >>> surface = AdaptiveKriging(threshold=2).fit(Samples(xy, np.exp(np.sin(xy[:, 0] / 15))))
    >>> found = surface.predict([(24, 50), (70, 50)])
    >>> print(found.value.round(1), found.probability.round(2))
    [2.7 0.4] [1. 0.]
    """

    search: Search = field(default_factory=Search, metadata=KEYWORD_ONLY)
    drift: Drift | None = field(default=None, metadata=KEYWORD_ONLY)
    outliers: str = field(default="auto", metadata=KEYWORD_ONLY)
    lower_bound: float | None = field(default=None, metadata=KEYWORD_ONLY)
    upper_bound: float | None = field(default=None, metadata=KEYWORD_ONLY)
    confidence: float = field(default=0.95, metadata=KEYWORD_ONLY)
    threshold: float | None = field(default=None, metadata=KEYWORD_ONLY)
    anisotropy: str = field(default="auto", metadata=KEYWORD_ONLY)

    def __post_init__(self) -> None:
        check_choice("outliers", self.outliers, OUTLIER_RULES)
        check_choice("anisotropy", self.anisotropy, ANISOTROPY_RULES)
        Limits.of(self)

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> AdaptiveSurface:
        refuse_known_errors(samples)
        _check_samples(samples, feedback)
        check_size(self.search, samples)
        covariates = covariates_at(samples, self.drift, feedback) if self.drift else None
        given = reaching_down_to(samples, self.lower_bound)
        samples = completed(given, feedback.part(0.0, 0.05))
        kept, excess, scores = np.ones(len(samples), dtype=bool), np.zeros(len(samples)), np.full(len(samples), np.nan)
        if self.outliers != "keep":
            excess, scores = self._outliers(samples, covariates, feedback.part(0.05, 0.1))
            if samples.bounds:
                # What replaces a limit is our own value, and no measurement to be doubted.
                scores[samples.bounds.censored] = np.nan
            if self.outliers == "screen" and np.sum(~(np.abs(scores) > SUSPECT)) >= MIN_SAMPLES:
                kept = ~(np.abs(scores) > SUSPECT)
        if covariates:
            covariates = covariates._replace(values=covariates.values[kept])
        rest = samples if kept.all() else samples.take(kept)
        average = self._average(rest, excess[kept], covariates, feedback.part(0.1, 1.0))
        if covariates and not average.effect:
            feedback.info(
                tr("The covariates do not predict held-out samples any better, so the map does not use them.")
            )
        return AdaptiveSurface(given, kept, scores, average, self.drift, replace(self, outliers="auto"), feedback)

    def _outliers(self, samples: Samples, covariates: Covariates | None, feedback: Feedback) -> tuple[Array, Array]:
        """Each sample's excess and its score."""
        found, quiet = score_outliers(samples, feedback, covariates.coded if covariates else None), feedback.quiet()
        errors = errors_along_a_feature(samples, found.expected, self.anisotropy, quiet) if found.excess.any() else None
        if errors is None:
            return found.excess, found.score
        contrasts = np.maximum(np.abs(samples.values - found.expected), np.abs(errors))
        return np.zeros(len(samples)), found.score * np.abs(errors) / np.where(contrasts > 0, contrasts, 1.0)

    def _average(self, observed: Samples, excess: Array, covariates: Covariates | None, feedback: Feedback) -> Average:
        samples, floor = on_scale(observed, lambda values: values - excess), Floor.of(observed.values)
        count, quiet = len(samples), feedback.muted()
        plain = self.search.max_points is None and self.search.radius is None and self.search.sectors == 1
        search = resolve(self.search, count, USUAL_NEIGHBOURS, ALL_SAMPLES if plain else SMALL_DATA)
        large = count > ALL_SAMPLES and search.max_points != count
        most = next(budget for limit, budget in _BUDGETS.items() if count <= limit)
        mixture, ensemble = self._mixture(observed, floor), Ensemble(samples, search, self.anisotropy, large, quiet)
        chosen_with_care = covariates.coded if covariates and covariates.few else None
        scales = by_symmetry(samples, usable_scales(samples.values), chosen_with_care)[: most.members // 2]
        variables = [Variable(scale, on_scale(samples, scale.forward), floor) for scale in scales]
        ensemble.add(variables, feedback.part(0.0, 0.4 if covariates else 0.8))
        trial, effect = ensemble.trial(mixture, quiet), None
        if covariates and len(covariates.columns) and not samples.constant:
            trial, effect = _with_covariates(ensemble, trial, covariates, mixture, feedback.part(0.4, 0.8))

        known = np.isfinite(trial.scores).all(axis=0)
        weights = member_weights(
            trial.scores[:, known], trial.squares[:, known], trial.deviances, trial.systems, most, large
        )
        weights = merged_where_alike(trial.members, weights, ensemble.solvers, quiet)
        chosen = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
        members = [trial.members[number] for number in chosen]
        solvers: dict[int, AnySolver] = {each.place.system: ensemble.solvers[each.place.system] for each in members}
        if large and plain:
            blocks = Blocks.covering(samples)
            for done, system in enumerate(solvers):
                feedback.part(0.8, 1.0).step(done, len(solvers))
                solvers[system] = BridgingSolver(ensemble.systems[system], search, blocks, quiet)
        effect = effect if any(member.variable.offset is not None for member in members) else None
        if effect and members[0].variable.scale.power == 1:
            mixture = self._mixture(observed, floor, extrapolates=True)
        held_out = None if large else _cross_fitted(samples, trial, most)
        extremes, above_floor = Extremes(samples, excess) if excess.any() else None, None
        if floor.weight and self.threshold is not None and self.threshold >= floor.value:
            indicator = samples.with_values((observed.values > floor.value).astype(float))
            above_floor = OrdinaryKriging(search=self.search, anisotropy=self.anisotropy).fit(indicator, quiet)
        return Average(
            observed,
            members,
            solvers,
            weights[chosen],
            trial.roughness,
            mixture,
            extremes,
            effect,
            held_out,
            above_floor,
        )

    def _mixture(self, samples: Samples, floor: Floor, extrapolates: bool = False) -> Mixture:
        tails = (1 - floor.weight) / _MOST_FREEDOM + floor.weight / _FREEDOM_WITH_FLOOR
        freedom = 1 / (1 / fitted_freedom(len(samples)) + tails)
        limits = Limits.of(self).suited_to(samples.values, extrapolates, self.threshold)
        return Mixture(limits, freedom, self.threshold, float(np.ptp(samples.values)))


def _check_samples(samples: Samples, feedback: Feedback) -> None:
    if len(samples) < MIN_SAMPLES and not (samples.constant and len(samples) > 2):
        raise DataError(
            tr(
                "Adaptive kriging needs at least {needed} points, and there are {count}. Use inverse distance "
                "weighting (IDW), or ordinary kriging with a known variogram.",
                needed=MIN_SAMPLES,
                count=len(samples),
            )
        )
    if (
        not (samples.constant or samples.bounds)
        and np.isin(samples.values, (samples.values.min(), samples.values.max())).all()
    ):
        feedback.warn(
            tr(
                "The field has only two values, so intervals mean little. Indicator kriging (indicatorkriging) maps "
                "the probability of either."
            )
        )
    check_count(samples, Trend(samples.space, samples.xy), feedback)


def _with_covariates(
    ensemble: Ensemble, plain: ScoredMembers, covariates: Covariates, mixture: Mixture, feedback: Feedback
) -> tuple[ScoredMembers, Effect | None]:
    """Adds members that krige what the covariates leave on the best scale, if one of them is clearly the best."""
    best = int(np.nanmean(plain.scores, axis=1).argmin())
    # A few covariates took part in ordering the scales. If they are straight lines on the values, those come first.
    on_values = covariates.few and plain.members[0].variable.scale.power == 1
    scale, samples, floor, *_ = plain.members[0 if on_values else best].variable
    effect = Effect(samples, covariates, feedback.part(0.0, 0.7))
    residuals = on_scale(samples, lambda values: values - effect.held_out)
    ensemble.add([Variable(scale, residuals, floor, effect.held_out)], feedback.part(0.7, 1.0))
    trial = ensemble.trial(mixture, feedback.muted())
    added = trial.scores[len(plain.members) :]
    gain = plain.scores[best] - added[np.nanmean(added, axis=1).argmin()]
    gain = gain[np.isfinite(gain)]
    helps = gain.mean() > max(gain.std() / math.sqrt(len(gain)), _LEAST_GAIN * np.nanmean(plain.scores[best]))
    return (trial, effect) if helps else (plain, None)


def _cross_fitted(samples: Samples, trial: ScoredMembers, most: Budget) -> HeldOut:
    folds = station_folds(samples.stations, len(samples), _FOLDS)
    forecasts = [
        without_own_total(each, samples.values, member.variable.base)
        for each, member in zip(trial.forecasts, trial.members)
    ]
    return HeldOut(
        forecasts, cross_fitted_weights(trial.scores, trial.squares, trial.deviances, trial.systems, most, folds)
    )
