"""Indicator kriging: the probability of lying at or below each of some thresholds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...data.nondetects import Bounds
from ...data.samples import Samples, refuse_known_errors
from ...data.trend import Trend
from ...fitting.completion import plausible_values
from ...fitting.gap_validation import Focus
from ...fitting.indicators import fit_indicators
from ...fitting.joint_fit import JointFit
from ...fitting.one_fit import ranked_models
from ...fitting.selection import ModelChoice, select_model
from ...fitting.settings import FitSettings
from ...predictor import Prediction, Predictor, Surface, Traits
from ...search.settings import Search, describe
from ...solver.from_variogram import variogram_solver
from ...solver.solver import check_size
from ...support.arrays import Array, Indices
from ...support.checks import check_choice
from ...support.errors import DataError, SettingsError
from ...support.feedback import SILENT, Feedback
from ...support.keywords import KEYWORD_ONLY, with_keyword_only_fields
from ...support.messages import tr
from ...variogram.model import Variogram
from .cokriging import Cokriging
from .disjunctive import disjunctive_indicators
from .ordinary import OrdinaryKriging
from .settings import choose_model
from .surface import KrigingSurface

MAX_THRESHOLDS = 50
_DRAWS = 64  # give a probability to within 0.06
INDICATOR_METHODS = ("ordinary", "simple", "probability", "disjunctive")


def indicator_method_names() -> dict[str, str]:
    names = (
        tr("Ordinary indicator kriging"),
        tr("Simple indicator kriging"),
        tr("Probability kriging"),
        tr("Disjunctive kriging"),
    )
    return dict(zip(INDICATOR_METHODS, names))


@with_keyword_only_fields
@dataclass(frozen=True)
class IndicatorKriging(Predictor):
    """Kriging of indicators (Journel, 1983). It predicts (n, thresholds) probabilities.

    Parameters
    ----------
    thresholds : sequence of float
        Up to 50, each with samples on both sides. They are sorted. Empty takes the quartiles.
    above : bool
        Gives the probability of exceeding each threshold, instead of lying at or below it.
    variogram : Variogram, str or None
        One model for all thresholds, or a notation for each, separated by semicolons. None fits one for each.
    search : Search
        Which samples each prediction uses. By default all of small data, and the nearest of large.
    family : str or None
        The family to fit, as in `FitSettings`. None compares several.
    filter_nugget : bool
        Treats the nugget as measurement error, so that the probability at a sample need not be 0 or 1.
    focus : Focus or None
        For large data, the places that the automatic choices should suit. None takes the samples' bounding box.
    anisotropy : str
        Of a fitted model: "auto" keeps it where the data show it, "none" never fits it and "fit" always does.
    method : str
        "ordinary"; "simple", around the share of the samples; "probability", which cokriges each indicator with the
        values' ranks and takes a variogram as `Cokriging` does; or "disjunctive", with one variogram of normal scores.

    Examples
    --------
    >>> samples = Samples([(0, 0), (100, 0)], [200, 900])
    >>> surface = IndicatorKriging([500], above=True, variogram="0.25 Sph(200)").fit(samples)
    >>> print(surface.predict([(0, 0), (50, 0), (100, 0)]).value[:, 0])
    [0.  0.5 1. ]
    """

    thresholds: Sequence[float] = ()
    above: bool = False
    variogram: Variogram | str | None = None
    search: Search = field(default_factory=Search)
    family: str | None = None
    filter_nugget: bool = False
    focus: Focus | None = field(default=None, compare=False, repr=False)
    anisotropy: str = field(default="auto", metadata=KEYWORD_ONLY)
    method: str = field(default="ordinary", metadata=KEYWORD_ONLY)

    def __post_init__(self) -> None:
        check_choice("method", self.method, INDICATOR_METHODS)

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> IndicatorSurface:
        refuse_known_errors(samples)
        thresholds, settings = self._checked_thresholds(samples), self._ordinary(None)
        if self.method == "disjunctive" and not samples.constant:
            if ";" in str(self.variogram):
                raise SettingsError(tr("Disjunctive kriging takes one variogram, that of the normal scores."))
            parts = [disjunctive_indicators(self._ordinary(self.variogram), samples, thresholds, feedback)]
            return IndicatorSurface(samples, thresholds, self.above, parts, self.method)
        filled, indicators = indicators_of(samples, thresholds, feedback)
        count, parts = len(indicators), []
        if self.variogram is None:
            check_size(self.search, samples)
            wanted = FitSettings(self.family, anisotropy=self.anisotropy)
            fits = fit_indicators(filled, indicators, wanted, feedback.part(0.0, 0.5))
        for number, (indicator, given) in enumerate(zip(indicators, self._given(count))):
            stage = feedback.part(0.5 + number / 2 / count, 0.5 + (number + 1) / 2 / count)
            constant, choice = Trend(samples.space, samples.xy), None
            if given is None:
                choice = select_model(
                    indicator, constant, ranked_models(next(fits)), self.search, self.focus, stage, systems=count
                )
            elif not (self.method == "probability" and "[" in str(given)):
                choice = choose_model(self._ordinary(given), indicator, constant, stage, systems=count)
            if choice is None or (self.method == "probability" and not samples.constant):
                parts.append(self._with_ranks(filled, indicator, given, choice, stage))
                continue
            mean = float(indicator.values.mean()) if self.method == "simple" else constant
            solver = variogram_solver(indicator, choice.variogram, mean, choice.search, stage)
            parts.append(KrigingSurface(settings, indicator, choice, solver))
        return IndicatorSurface(samples, thresholds, self.above, parts, self.method)

    def _ordinary(self, model: Variogram | str | None) -> OrdinaryKriging:
        return OrdinaryKriging(
            model, self.search, self.family, self.filter_nugget, focus=self.focus, anisotropy=self.anisotropy
        )

    def _given(self, count: int) -> Sequence[Variogram | str | None]:
        """A model for each of the `count` distinct thresholds, in ascending order."""
        # A semicolon between square brackets ends a row of a matrix.
        models = re.split(r";(?![^[]*\])", self.variogram) if isinstance(self.variogram, str) else []
        if len(models) < 2:
            return [self.variogram] * count
        expected = len(self.thresholds) or count
        if len(models) != expected:
            raise SettingsError(tr("Give one variogram, or one for each of the {count} thresholds.", count=expected))
        if not len(self.thresholds):
            return models
        return [models[position] for position in np.unique(self.thresholds, return_index=True)[1]]

    def _with_ranks(
        self,
        samples: Samples,
        indicator: Samples,
        given: Variogram | str | None,
        choice: ModelChoice | None,
        feedback: Feedback,
    ) -> KrigingSurface:
        """Probability kriging (Sullivan, 1984). Without a joint model, the indicator's own gives the shapes."""
        ranks = samples.with_values(
            np.searchsorted(np.sort(samples.values), samples.values, side="right") / len(samples)
        )
        if choice is not None:
            if not choice.variogram.bounded:
                raise SettingsError(
                    tr("Probability kriging needs a variogram with a sill. Use another family than Pow or Lin.")
                )
            if given is not None:
                feedback.info(tr("Probability kriging keeps the shapes of VARIOGRAM, and fits its matrices of sills."))
            given = str(JointFit([indicator, ranks], feedback).with_shapes_of(choice.variogram))
        joint = Cokriging(
            {tr("rank"): ranks}, variogram=str(given), search=self.search, filter_nugget=self.filter_nugget
        )
        return joint.fit(indicator, feedback.muted())

    def _checked_thresholds(self, samples: Samples) -> Array:
        # A limit makes a better quartile than its half does: it settles the indicator.
        values = samples.bounds.reported if samples.bounds and samples.bounds.usable else samples.values
        low, high = values.min(), values.max()
        if low == high and not len(self.thresholds):
            return values[:1]
        if len(self.thresholds):
            thresholds = np.unique(np.asarray(self.thresholds, dtype=float))
        else:
            quartiles = np.sort(values)[(np.array([0.25, 0.5, 0.75]) * (len(values) - 1)).astype(int)]
            thresholds = np.unique(np.where(quartiles < high, quartiles, low))
        if len(thresholds) > MAX_THRESHOLDS:
            raise SettingsError(tr("Give at most {limit} THRESHOLDS.", limit=MAX_THRESHOLDS))
        outside = thresholds[~((thresholds >= low) & (thresholds < high))]
        if len(outside) and samples.bounds and samples.bounds.usable:
            known = known_indicators(samples.bounds, outside)
            outside = outside[~((known == 0).any(axis=0) & (known == 1).any(axis=0))]
        if len(outside):
            raise DataError(
                tr(
                    "The threshold {threshold:g} lies outside the data, which run from {low:g} to {high:g}: all "
                    "samples are on one side of it. Choose thresholds with samples on both sides.",
                    threshold=outside[0],
                    low=low,
                    high=high,
                )
            )
        return thresholds


def known_indicators(bounds: Bounds, thresholds: Array) -> Array:
    """(n, thresholds): whether each sample is at or below each, and NaN where its bound allows either."""
    above = (bounds.low[:, None] > thresholds) | ((bounds.low[:, None] == thresholds) & bounds.censored[:, None])
    return np.where(bounds.high[:, None] <= thresholds, 1.0, np.where(above, 0.0, np.nan))


def indicators_of(samples: Samples, thresholds: Array, feedback: Feedback) -> tuple[Samples, list[Samples]]:
    """Also the samples with plausible values. A bound that does not settle an indicator gives it a probability."""
    bounds = samples.bounds
    if bounds is None or not bounds.usable:
        return samples, [samples.with_values((samples.values <= threshold).astype(float)) for threshold in thresholds]
    draws, known = plausible_values(samples, bounds, _DRAWS, feedback.muted()), known_indicators(bounds, thresholds)
    indicators = []
    for threshold, column in zip(thresholds, known.T):
        if count := np.isnan(column).sum():
            feedback.info(
                tr(
                    "The limits of {count:,} samples do not say on which side of {threshold:g} they lie. Each counts "
                    "by its chance, given its neighbours.",
                    count=count,
                    threshold=threshold,
                )
            )
        indicators.append(samples.with_values(np.where(np.isnan(column), (draws <= threshold).mean(axis=1), column)))
    return samples.with_values(draws[:, 0]), indicators


class IndicatorSurface(Surface):
    """A fitted indicator kriging model.

    Attributes
    ----------
    samples : Samples
        What it was fitted to.
    thresholds : ndarray
        In ascending order, which is that of the predictions' last axis.
    variograms : list of Variogram
        The model of each threshold's indicator or, in disjunctive kriging, of the normal scores.
    labels : list of str
        What each probability is of, such as "P(> 500)".
    """

    def __init__(
        self, samples: Samples, thresholds: Array, above: bool, parts: list[KrigingSurface], method: str
    ) -> None:
        """Disjunctive kriging has one of the `parts` for all the thresholds."""
        self.samples, self.thresholds, self._above, self.parts, self.method = samples, thresholds, above, parts, method
        self.variograms = [part.variogram for part in parts] * (len(thresholds) // len(parts))
        self.notations = [getattr(part, "coregionalisation", None) or str(part.variogram) for part in parts]
        self.labels = [f"P({'>' if above else '≤'} {text})" for text in _told_apart(thresholds)]
        self._bounds = samples.bounds if samples.bounds and samples.bounds.usable and method != "disjunctive" else None
        self.traits = Traits(holds_out_stations=True, events=self.labels, uses_bounds=self._bounds is not None)

    def approximate(self, tolerance: float) -> IndicatorSurface:
        parts = [part.approximate(tolerance) for part in self.parts]
        return IndicatorSurface(self.samples, self.thresholds, self._above, parts, self.method)

    def describe(self) -> dict[str, str]:
        models = self.notations * (len(self.labels) // len(self.parts))
        facts = {f"p_{n}: {label}": model for n, (label, model) in enumerate(zip(self.labels, models), 1)}
        if self.method != "ordinary":
            facts[tr("Method")] = indicator_method_names()[self.method]
        searches = [describe(part.search, len(self.samples)) for part in self.parts]
        if all(search == searches[0] for search in searches):
            return {**facts, **searches[0]}
        for label, search in zip(self.labels, searches):
            facts.update({f"{name}, {label}": text for name, text in search.items()})
        return facts

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        return self._in_order([part.evaluate(xy, False, feedback) for part in self.parts])

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Prediction:
        return self._in_order([part.leave_out(chosen, feedback) for part in self.parts])

    def observed(self) -> Array:
        if self._bounds:
            return np.abs(self._above - known_indicators(self._bounds, self.thresholds))
        return ((self.samples.values[:, None] <= self.thresholds) != self._above).astype(float)

    def _in_order(self, parts: list[Prediction]) -> Prediction:
        """The mean of an upward and a downward pass, each of which removes every reversal."""
        raw = np.clip(np.column_stack([part.value for part in parts]), 0, 1)
        below = (np.maximum.accumulate(raw, axis=1) + np.minimum.accumulate(raw[:, ::-1], axis=1)[:, ::-1]) / 2
        return Prediction(1 - below if self._above else below)


def _told_apart(thresholds: Array) -> list[str]:
    """With six digits, or as many more as it takes for no two to read the same."""
    for digits in range(6, 18):
        texts = [f"{threshold:.{digits}g}" for threshold in thresholds]
        if len(set(texts)) == len(texts):
            break
    return texts
