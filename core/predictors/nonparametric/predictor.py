"""Non-parametric kriging."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...data.samples import Samples, refuse_known_errors
from ...predictor import Prediction, Predictor, Surface, Traits, by_refitting
from ...search.finder import Finder, typical_count
from ...search.settings import Search, describe, resolve
from ...support.arrays import Array, Indices
from ...support.checks import check_between, check_choice, check_positive
from ...support.errors import SettingsError
from ...support.feedback import REMARK, SILENT, Feedback
from ...support.messages import format_number, tr
from .tuning import tune
from .weights import KERNELS, METHODS, WITH_VALUE_BANDWIDTH, KernelRule, LocalStatistics, kernel_mean

MAX_AVERAGED = 10_000  # samples for each cell; more would take hours on a usual grid
_USUAL_COUNTS = (8, 12)  # the neighbours of a local median or Moran index that Lovatto (2022) tries
_USUAL_SEARCH = 64  # trades the time against cutting off a wide kernel

# Each fold holds out 5% of the stations, which is nearly as good as one at a time.
_STATION_FOLDS = 20


@dataclass(frozen=True)
class NonparametricKriging(Predictor):
    """Lovatto's (2022) kernel predictors: weighted means that need no variogram, and give no standard error.

    Below, K is the kernel and d the distance from a sample to the target. m is the gap between the medians of the
    samples around each of the two, and I is the sample's local Moran index. Settings left as None are chosen by
    the mean absolute error in five-fold cross-validation, which needs ten samples or more.

    Parameters
    ----------
    method : {"K1S", "K2IM", "K2ME", "K1M", "K1A"}, optional
        The weights, in that order: K(d/h), K(d/h)·K(exp(−I)), K(d/h)·K(m/g), K(d·m/h) and K(d/h + m/g).
    kernel : {"gaussian", "epanechnikov", "triangular", "uniform"}, default "gaussian"
        The shape of K. All but the Gaussian end at 1; where no sample has weight, the prediction is the mean of all.
    bandwidth : float, optional
        h, as a distance (metres for longitude and latitude). For "K1M" it is a distance times a value, so that
        method is not tried when this is given without a `method`.
    value_bandwidth : float, optional
        g, in the units of the values. Only "K2ME" and "K1A" use it.
    neighbours : int, optional
        How many samples make a local median or Moran index, from 1 to 100. By default the better of 8 and 12.
    search : Search, optional
        The samples to average. By default all up to 1,000 of them, and otherwise the 64 nearest.

    Examples
    --------
    >>> samples = Samples([(0, 0), (10, 0), (30, 0)], [1, 3, 50])
    >>> surface = NonparametricKriging("K1S", "triangular", bandwidth=10).fit(samples)
    >>> surface.predict([(2.5, 0)]).value.tolist()
    [1.5]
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
        refuse_known_errors(samples)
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
            feedback.record(
                tr("{method} does not use {parameter}.", method=self.method, parameter="VALUE_BANDWIDTH"), REMARK
            )
        if self.neighbours and self.method == "K1S":
            feedback.record(
                tr("{method} does not use {parameter}.", method=self.method, parameter="NEIGHBOURS"), REMARK
            )
        counts: tuple[int, ...] = _USUAL_COUNTS
        if self.neighbours:
            counts = (self.neighbours,)
        elif self.method == "K1S":
            counts = _USUAL_COUNTS[:1]  # it uses no neighbours, so any one count will do
        if self.method and self.bandwidth and len(counts) == 1 and (self.value_bandwidth or not two_bandwidths):
            rule = KernelRule(self.method, self.kernel, self.bandwidth, self.value_bandwidth or 1.0, counts[0])
            return NonparametricSurface(samples, search, rule, [], feedback)
        # K1M's bandwidth is a distance times a value, so one that was given as a distance does not suit it.
        methods = [self.method] if self.method else [name for name in METHODS if name != "K1M" or not self.bandwidth]
        ranking = tune(
            samples,
            search,
            self.kernel,
            methods,
            counts,
            feedback,
            bandwidth=self.bandwidth,
            value_bandwidth=self.value_bandwidth,
        )
        _, best = ranking[0]
        return NonparametricSurface(samples, search, best, ranking, feedback)


class NonparametricSurface(Surface):
    """What `NonparametricKriging` fits.

    Attributes
    ----------
    samples : Samples
        The data that it predicts from.
    rule : KernelRule
        The method and the settings in use.
    ranking : list of (float, KernelRule)
        For each method tried, its least cross-validated mean absolute error and the rule that gave it, best first.
        Empty if there was nothing to tune.
    """

    traits = Traits(holds_out_stations=True)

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
        self._statistics = LocalStatistics(samples, rule.neighbours, feedback)

    def describe(self) -> dict[str, str]:
        facts = {tr("Method"): self.rule.method, tr("Bandwidth"): format_number(self.rule.bandwidth, 6)}
        if self.rule.method in WITH_VALUE_BANDWIDTH:
            facts[tr("Value bandwidth")] = format_number(self.rule.value_bandwidth, 6)
        if self.rule.method != "K1S":
            facts[tr("Neighbours of each sample")] = str(self.rule.neighbours)
        return {**facts, **describe(self._search, len(self.samples))}

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        return self._weigh(self.samples.space.embed(xy), None, feedback)

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Prediction:
        if self.samples.stations is None:
            return self._weigh(self.samples.points[chosen], chosen, feedback)
        # A station's visits are in one another's medians, so the statistics are made afresh without them.
        return by_refitting(self.samples, partial(self._refitted, feedback=feedback), chosen, feedback, _STATION_FOLDS)

    def _refitted(self, samples: Samples, feedback: Feedback) -> NonparametricSurface:
        return type(self)(samples, resolve(self._search, len(samples)), self.rule, [], feedback)

    def _weigh(self, points: Array, skip: Indices | None, feedback: Feedback) -> Prediction:
        result = np.empty(len(points))
        for found in self._finder.batches(points, feedback, skip):
            targets, index, squared = found.targets, found.index, found.squared
            if skip is None:
                inputs = self._statistics.inputs(points[targets], index, squared, feedback)
            else:
                inputs = self._statistics.inputs_without(skip[targets], index, squared)
            result[targets] = np.where(found.enough, kernel_mean(self.rule, inputs), np.nan)
        return Prediction(result)
