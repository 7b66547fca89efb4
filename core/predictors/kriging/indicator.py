"""Indicator kriging: the probability of lying at or below each of some thresholds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...data.samples import Samples
from ...fitting.gap_validation import Focus
from ...predictor import Prediction, Predictor, Surface
from ...search.settings import Search, describe
from ...support.arrays import Array
from ...support.errors import DataError, SettingsError
from ...support.feedback import SILENT, Feedback
from ...support.messages import tr
from ...variogram.model import Variogram
from .base import KrigingSurface
from .ordinary import OrdinaryKriging

MAX_THRESHOLDS = 50


@dataclass(frozen=True)
class IndicatorKriging(Predictor):
    """Predicts (n, thresholds) probabilities, by ascending threshold; none given means the quartiles.

    `variogram` serves them all, or is notations separated by semicolons, one each; None fits one each.
    """

    thresholds: Sequence[float] = ()
    above: bool = False
    variogram: Variogram | str | None = None
    search: Search = field(default_factory=Search)
    family: str | None = None
    filter_nugget: bool = False
    focus: Focus | None = field(default=None, compare=False, repr=False)

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> IndicatorSurface:
        thresholds = self._checked_thresholds(samples.values)
        models: list[Variogram | str | None] = [self.variogram]
        if isinstance(self.variogram, str):
            models = [*self.variogram.split(";")]
        expected = len(self.thresholds) or len(thresholds)
        if len(models) not in (1, expected):
            raise SettingsError(tr("Give one variogram, or one for each of the {count} thresholds.", count=expected))
        if len(models) > 1 and len(self.thresholds):
            models = [models[position] for position in np.unique(self.thresholds, return_index=True)[1]]
        parts = []
        for number, threshold in enumerate(thresholds):
            kriging = OrdinaryKriging(
                models[number % len(models)], self.search, self.family, self.filter_nugget, focus=self.focus
            )
            stage = feedback.part(number / len(thresholds), (number + 1) / len(thresholds))
            parts.append(kriging.fit(samples.with_values((samples.values <= threshold).astype(float)), stage))
        return IndicatorSurface(samples, thresholds, self.above, parts)

    def _checked_thresholds(self, values: Array) -> Array:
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
        for threshold in thresholds[~((thresholds >= low) & (thresholds < high))][:1]:
            raise DataError(
                tr(
                    "The threshold {threshold:g} lies outside the data, which run from {low:g} to {high:g}: all "
                    "samples are on one side of it. Choose thresholds with samples on both sides.",
                    threshold=threshold,
                    low=low,
                    high=high,
                )
            )
        return thresholds


class IndicatorSurface(Surface):
    """`thresholds` ascend, and `variograms` go with them."""

    def __init__(self, samples: Samples, thresholds: Array, above: bool, parts: list[KrigingSurface]) -> None:
        self.samples, self.thresholds, self._above, self.parts = samples, thresholds, above, parts
        self.variograms = [part.variogram for part in parts]
        self.labels = [f"P({'>' if above else '≤'} {threshold:g})" for threshold in thresholds]

    def describe(self) -> dict[str, str]:
        facts = {f"p_{n}: {label}": str(model) for n, (label, model) in enumerate(zip(self.labels, self.variograms), 1)}
        return {**facts, **describe(self.parts[0]._solver.search, len(self.samples))}

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        return self._in_order([part.evaluate(xy, False, feedback) for part in self.parts])

    def leave_out(self, chosen: Array, feedback: Feedback) -> Prediction:
        return self._in_order([part.leave_out(chosen, feedback) for part in self.parts])

    def observed(self) -> Array:
        return ((self.samples.values[:, None] <= self.thresholds) != self._above).astype(float)

    def _in_order(self, parts: list[Prediction]) -> Prediction:
        """The mean of an upward and a downward pass, each of which removes every reversal."""
        raw = np.clip(np.column_stack([part.value for part in parts]), 0, 1)
        below = (np.maximum.accumulate(raw, axis=1) + np.minimum.accumulate(raw[:, ::-1], axis=1)[:, ::-1]) / 2
        return Prediction(1 - below if self._above else below)
