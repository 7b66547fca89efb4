"""Non-parametric kriging."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...data.samples import Samples
from ...predictor import Prediction, Predictor, Surface
from ...search.finder import Finder, typical_count
from ...search.settings import Search, describe, resolve
from ...support.arrays import Array
from ...support.checks import check_between, check_choice, check_positive
from ...support.errors import SettingsError
from ...support.feedback import SILENT, Feedback
from ...support.messages import tr
from .tuning import tune
from .weights import KERNELS, METHODS, WITH_VALUE_BANDWIDTH, KernelRule, Surroundings, combine

MAX_AVERAGED = 10_000
_USUAL_COUNTS = (8, 12)
_USUAL_SEARCH = 64


@dataclass(frozen=True)
class NonparametricKriging(Predictor):
    """`method` is "K1S", "K2IM", "K2ME", "K1M" or "K1A". What is None is chosen by cross-validation.

    `neighbours` is how many samples make a local median or Moran index; `search` picks those that are averaged.
    """

    method: str | None = None
    kernel: str = "gaussian"
    bandwidth: float | None = None
    value_bandwidth: float | None = None
    neighbours: int | None = None
    search: Search = field(default_factory=Search)

    def __post_init__(self) -> None:
        check_choice("method", self.method, (None, *METHODS))
        check_choice("kernel", self.kernel, KERNELS)
        check_positive(bandwidth=self.bandwidth, value_bandwidth=self.value_bandwidth)
        check_between("NEIGHBOURS", self.neighbours, 1, 100)

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> NonparametricSurface:
        search = resolve(self.search, len(samples), _USUAL_SEARCH)
        if typical_count(search, samples) > MAX_AVERAGED:
            raise SettingsError(
                tr(
                    "Averaging {count:,} samples for each cell would take hours; the limit is {limit:,}. Leave "
                    "MAX_POINTS blank or set it to about {usual}.",
                    count=typical_count(search, samples),
                    limit=MAX_AVERAGED,
                    usual=_USUAL_SEARCH,
                )
            )
        two_bandwidths = self.method in (None, *WITH_VALUE_BANDWIDTH)
        if self.value_bandwidth and not two_bandwidths:
            feedback.warn(tr("{method} does not use {name}.", method=self.method, name="VALUE_BANDWIDTH"))
        if self.neighbours and self.method == "K1S":
            feedback.warn(tr("{method} does not use {name}.", method=self.method, name="NEIGHBOURS"))
        counts = (self.neighbours,) if self.neighbours else _USUAL_COUNTS[: 1 if self.method == "K1S" else 2]
        if self.method and self.bandwidth and len(counts) == 1 and (self.value_bandwidth or not two_bandwidths):
            rule = KernelRule(self.method, self.kernel, self.bandwidth, self.value_bandwidth or 1.0, counts[0])
            return NonparametricSurface(samples, search, rule, [], feedback)
        # K1M's bandwidth is a distance times a value, so one that was given as a distance does not suit it.
        methods = [self.method] if self.method else [name for name in METHODS if name != "K1M" or not self.bandwidth]
        ranking = tune(samples, search, self.kernel, methods, counts, (self.bandwidth, self.value_bandwidth), feedback)
        return NonparametricSurface(samples, search, ranking[0][1], ranking, feedback)


class NonparametricSurface(Surface):
    """`rule` is in use; `ranking` has each method's best rule with its cross-validated mean absolute error."""

    def __init__(
        self,
        samples: Samples,
        search: Search,
        rule: KernelRule,
        ranking: list[tuple[float, KernelRule]],
        feedback: Feedback,
    ) -> None:
        self.samples, self.rule, self.ranking = samples, rule, ranking
        self._search, self._finder = search, Finder(samples, search)
        self._surroundings = Surroundings(samples, rule.neighbours, feedback)

    def describe(self) -> dict[str, str]:
        facts = {tr("Method"): self.rule.method, tr("Bandwidth"): f"{self.rule.bandwidth:.6g}"}
        if self.rule.method in WITH_VALUE_BANDWIDTH:
            facts[tr("Value bandwidth")] = f"{self.rule.value_bandwidth:.6g}"
        if self.rule.method != "K1S":
            facts[tr("Neighbours of each sample")] = str(self.rule.neighbours)
        return {**facts, **describe(self._search, len(self.samples))}

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        return self._weigh(self.samples.space.embed(xy), None, feedback)

    def leave_out(self, chosen: Array, feedback: Feedback) -> Prediction:
        return self._weigh(self.samples.points[chosen], chosen, feedback)

    def _weigh(self, points: Array, skip: Array, feedback: Feedback) -> Prediction:
        result = np.empty(len(points))
        for targets, index, squared, enough in self._finder.batches(points, feedback, skip):
            if skip is None:
                evidence = self._surroundings.evidence(points[targets], index, squared, feedback)
            else:
                evidence = self._surroundings.evidence_without(skip[targets], index, squared)
            result[targets] = np.where(enough, combine(self.rule, evidence), np.nan)
        return Prediction(result)
